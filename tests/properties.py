"""What must hold of any market result, worked out from the case's own tables."""

import numpy as np
from numpy.testing import assert_allclose

CLOSE = {"atol": 2e-3, "rtol": 1e-6}


def assert_sound(case, run, coupling="scenario"):
    units = case["units"].set_index("unit").sort_index()
    output = run["dispatch"].output.to_pandas().astype(float)
    assert_energy(case, run, units, output)
    assert_water(case, run, units, output)
    assert_money(run)
    assert_limits(case, run, units, output, coupling)


def assert_energy(case, run, units, output):
    market, zone = run["market"], case["buses"].set_index("bus").zone
    wanted = case["demand"].set_index("time")
    for name, values in case["exchange"].drop(columns="time").items():
        wanted = wanted.assign(**{zone.get(name, name): wanted[zone.get(name, name)] + values[0]})
    served = wanted - market.shed.values + market.surplus.values
    assert_allclose(run["dispatch"]["load"].to_pandas().T.groupby(zone).sum().T, served, **CLOSE)
    assert_allclose(output.T.groupby(units.bus.map(zone)).sum().T - served.values, market.net_position, **CLOSE)
    for name in ("trade", "border_flow"):
        flows = market[name].to_pandas().T
        ends = [flows.groupby(flows.index.str.split(">").str[end]).sum().T for end in (0, 1)]
        assert_allclose(ends[0] - ends[1], market.net_position, **CLOSE)


def assert_water(case, run, units, output):
    level, spill = run["market"].storage_level.to_pandas(), run["market"].spill.to_pandas()
    for name in level:
        unit, flow = units.loc[name], output[name].to_numpy()
        inflow = case["profiles"].river.to_numpy() * unit.capacity_mw * (unit.kind == "dam")
        charged = np.maximum(-flow, 0) * np.nan_to_num(unit.charge_efficiency)
        change = inflow + charged - np.maximum(flow, 0) / unit.discharge_efficiency - spill[name]
        assert_allclose(np.diff(level[name], prepend=unit.storage_mwh / 2), change, **CLOSE)
        assert level[name].between(0, unit.storage_mwh).all()


def assert_money(run):
    total = run["market"][["consumer_cost", "production_cost", "producer_surplus", "congestion_rent"]].sum("zone")
    assert_allclose(
        total.consumer_cost, total.production_cost + total.producer_surplus + total.congestion_rent, atol=0.01
    )
    assert_allclose(run.derived("operating_cost").sum("unit"), total.production_cost, rtol=1e-5)


def assert_limits(case, run, units, output, coupling):
    market, held = run["market"], run.derived("hourly_reserves")
    available = case["profiles"].assign(all=1.0)[units.availability.fillna("all")].to_numpy() * units.capacity_mw.values
    assert (output + held.fcr.values + held.frr_up.values <= available + 1e-3).all().all()
    floor = np.minimum(units.min_mw.fillna(0).values, available) - units.charge_mw.fillna(0).values
    assert (output - held.fcr.values - held.frr_down.values >= floor - 1e-3).all().all()
    assert run.derived("day_ahead_volume").isel(unit=units.kind.values != "storage").min() >= -1e-3
    for border in case["borders"].itertuples():
        if coupling == "atc" or (coupling == "scenario" and border.coupling == "atc"):
            assert market.trade.sel(border=f"{border.from_zone}>{border.to_zone}").max() <= border.ntc_mw + 1e-6
    for product in ("fcr", "frr_up", "frr_down"):
        procured = run["dispatch"][product].to_pandas().T.groupby(units.index.str[0]).sum().T
        assert_allclose(procured + market[f"{product}_shortfall"].values, case["zones"][f"{product}_mw"][0], **CLOSE)
