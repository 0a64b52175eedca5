"""What must hold of any market result, worked out from the case's own tables."""

import numpy as np
from numpy.testing import assert_allclose

CLOSE = {"atol": 2e-3, "rtol": 1e-6}


def assert_sound(case, run, coupling="scenario"):
    """All of the laws below."""
    units = case["units"].set_index("unit").sort_index()
    output = run["dispatch"].output.to_pandas().astype(float)
    assert_energy(case, run, units, output)
    assert_water(case, run, units, output)
    assert_money(run)
    assert_limits(case, run, units, output, coupling)


def assert_energy(case, run, units, output):
    """Each zone's output less what it serves is its net position, and so are its net flows."""
    market = run["market"]
    zone = case["buses"].set_index("bus").zone
    wanted = case["demand"].set_index("time")
    for place, values in case["exchange"].drop(columns="time").items():
        wanted[zone.get(place, place)] += values[0]
    served = wanted - market.shed.values + market.surplus.values
    assert_allclose(_sums(run["dispatch"]["load"].to_pandas(), zone), served, **CLOSE)
    generated = _sums(output, units.bus.map(zone))
    assert_allclose(generated - served.values, market.net_position, **CLOSE)

    for name in ("trade", "border_flow"):
        flows = market[name].to_pandas()
        ends = flows.columns.str.split(">")
        net_export = _sums(flows, ends.str[0]) - _sums(flows, ends.str[1])
        assert_allclose(net_export, market.net_position, **CLOSE)


def assert_water(case, run, units, output):
    """Each level changes by what flows in and out, and stays within its reservoir."""
    level = run["market"].storage_level.to_pandas()
    spill = run["market"].spill.to_pandas()
    for name in level:
        unit = units.loc[name]
        flow = output[name].to_numpy()
        inflow = case["profiles"].river.to_numpy() * unit.capacity_mw * (unit.kind == "dam")
        charged = np.maximum(-flow, 0) * np.nan_to_num(unit.charge_efficiency)
        change = inflow + charged - np.maximum(flow, 0) / unit.discharge_efficiency - spill[name]
        assert_allclose(np.diff(level[name], prepend=unit.storage_mwh / 2), change, **CLOSE)
        assert level[name].between(0, unit.storage_mwh).all()


def assert_money(run):
    """What consumers pay goes to production, to producers and to the grid."""
    paid = run["market"].consumer_cost.sum("zone")
    cost = run["market"].production_cost.sum("zone")
    surplus = run["market"].producer_surplus.sum("zone")
    rent = run["market"].congestion_rent.sum("zone")
    assert_allclose(paid, cost + surplus + rent, atol=0.01)
    assert_allclose(run.derived("operating_cost").sum("unit"), cost, rtol=1e-5)


def assert_limits(case, run, units, output, coupling):
    """Units leave room for their reserves, reserves add up, and ATC trade is within the NTC."""
    market = run["market"]
    reserves = run.derived("hourly_reserves")
    profiles = case["profiles"].assign(always=1.0)
    availability = profiles[units.availability.fillna("always")].to_numpy()
    available = availability * units.capacity_mw.values
    floor = np.minimum(units.min_mw.fillna(0).values, available) - units.charge_mw.fillna(0).values
    highest = output.values + reserves.fcr.values + reserves.frr_up.values
    lowest = output.values - reserves.fcr.values - reserves.frr_down.values
    assert (highest <= available + 1e-3).all()
    assert (lowest >= floor - 1e-3).all()
    assert run.derived("day_ahead_volume").isel(unit=units.kind.values != "storage").min() >= -1e-3

    for border in case["borders"].itertuples():
        if coupling == "atc" or (coupling == "scenario" and border.coupling == "atc"):
            trade = market.trade.sel(border=f"{border.from_zone}>{border.to_zone}")
            assert trade.max() <= border.ntc_mw + 1e-6

    zone = units.index.str[0]  # a random case's units are named after their zone
    for product in ("fcr", "frr_up", "frr_down"):
        procured = _sums(run["dispatch"][product].to_pandas(), zone)
        required = case["zones"][f"{product}_mw"][0]
        assert_allclose(procured + market[f"{product}_shortfall"].values, required, **CLOSE)


def _sums(frame, groups):
    """The sums of each group of columns."""
    return frame.T.groupby(groups).sum().T
