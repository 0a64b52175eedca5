"""From checked tables to the typed datasets. Labels are sorted, so that the order of rows never matters."""

import numpy as np
import pandas as pd

from nexus import InputError
from nexus_interfaces import Demand, EconomyBase, Fleet, Grid, MarketDesign
from nexus_interfaces.arrays import share
from nexus_interfaces.market_design import PRODUCTS
from nexus_scenario.parsing import Scenario


def sorted_by(scenario: Scenario, table: str, key: str) -> pd.DataFrame:
    return scenario.records[table].frame.set_index(key).sort_index()


def grid(scenario: Scenario) -> Grid:
    buses, branches = sorted_by(scenario, "buses", "bus"), sorted_by(scenario, "branches", "branch")
    links, counts = sorted_by(scenario, "links", "link"), buses.groupby("zone").size()
    placed = buses.dropna(subset=["lon", "lat"])
    return Grid.build(
        {
            "zone": counts.index,
            "bus": buses.index,
            "place": placed.index,
            "branch": branches.index,
            "link": links.index,
        },
        focus_zone=scenario.settings.focus_zone,
        zone_buses=counts,
        bus_zone=buses.zone,
        kv=buses.kv,
        lon=placed.lon,
        lat=placed.lat,
        **{name: branches[name] for name in ("from_bus", "to_bus", "x_pu", "r_pu", "b_pu", "circuits")},
        branch_kind=branches.kind,
        rating=branches.rating_mw,
        tap=branches.tap.replace(0, 1),
        phase_shift=branches.shift_deg,
        length=branches.length_km,
        critical=branches.critical.fillna(0) if branches.critical.notna().any() else None,
        link_from=links.from_bus,
        link_to=links.to_bus,
        link_rating=links.rating_mw,
        link_reverse_rating=links.reverse_rating_mw.fillna(links.rating_mw),
    )


def fleet(scenario: Scenario) -> Fleet:
    units = sorted_by(scenario, "units", "unit")
    units = units[(units.start_year <= scenario.year) & (scenario.year <= units.end_year)]
    if units.empty:
        raise InputError(f"{scenario.records['units'].place}: no unit is in service in {scenario.year}")
    profiles, prices = (scenario.series[name].sort_index(axis=1) for name in ("profiles", "fuel_prices"))
    fuels = prices.drop(columns="co2", errors="ignore")
    up_to, markup = _offer_steps(units, scenario.records["offers"].frame)
    same_name = ("technology", "kind", "cost", "fixed_cost", "efficiency", "availability", "hedge_ratio", "inflow")
    return Fleet.build(
        {"unit": units.index, "step": np.arange(1, up_to.shape[1] + 1), "month": np.arange(1, 13)}
        | {"time": scenario.hours, "profile": profiles.columns, "fuel": fuels.columns},
        currency=scenario.settings.currency,
        year=scenario.year,
        **{name: units[name] for name in (*same_name, "initial_level", "charge_efficiency", "discharge_efficiency")},
        unit_bus=units.bus,
        capacity=units.capacity_mw,
        added=units.start_year > scenario.series_year,
        unit_fuel=units.fuel,
        co2=units.co2_t_per_mwh,
        min_output=units.min_mw,
        ramp=units.ramp_mw.fillna(0) if units.ramp_mw.notna().any() else None,
        **_rivers(units),
        offer_up_to=up_to,
        offer_markup=markup,
        storage_capacity=units.storage_mwh,
        charge_capacity=units.charge_mw,
        reservoir_target=_reservoir_targets(scenario, units),
        profiles=profiles,
        fuel_price=fuels,
        co2_price=prices.get("co2", 0.0),
    )


def _rivers(units: pd.DataFrame) -> dict[str, pd.Series]:
    """Water for a unit that is not in service is lost."""
    below = units.downstream.where(units.downstream.isin(units.index), "")
    return {"downstream": below, "downstream_ratio": units.downstream_ratio} if (below != "").any() else {}


def _offer_steps(units: pd.DataFrame, offers: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """A unit's own steps win over its technology's. Shorter curves are filled up with steps of no width."""
    curves = {
        name: steps[["up_to", "markup"]].to_numpy() for name, steps in offers.sort_values("up_to").groupby("unit")
    }
    chosen = [curves.get(unit, curves.get(technology)) for unit, technology in units.technology.items()]
    shape = len(units), max((len(curve) for curve in chosen if curve is not None), default=1)
    up_to, markup = np.ones(shape), np.zeros(shape)
    for unit, curve in enumerate(chosen):
        if curve is not None:
            up_to[unit, : len(curve) - 1] = curve[:-1, 0]
            markup[unit] = curve[-1, 1]
            markup[unit, : len(curve)] = curve[:, 1]
    return up_to, markup


def _reservoir_targets(scenario: Scenario, units: pd.DataFrame) -> np.ndarray:
    initial = np.tile(units.initial_level.to_numpy(), (12, 1))
    if "reservoir_levels" not in scenario.records:
        return initial
    zones = sorted_by(scenario, "buses", "bus").zone[units.bus]
    given = sorted_by(scenario, "reservoir_levels", "month").reindex(index=range(1, 13), columns=zones).to_numpy(float)
    return np.where(np.isnan(given) | (units.kind != "dam").to_numpy(), initial, given)


def demand(scenario: Scenario) -> Demand:
    buses, zones = sorted_by(scenario, "buses", "bus"), sorted_by(scenario, "zones", "zone").index
    weights = buses.demand_share.where(buses.groupby("zone").zone.transform("size") > 1, 1.0)
    coords = {"time": scenario.hours, "zone": zones, "bus": buses.index}
    values: dict[str, pd.DataFrame] = {}
    for name in ("demand", "exchange"):
        frame = scenario.series[name]
        at_buses = frame[sorted(frame.columns.difference(zones))]
        coords[f"{name}_bus"] = at_buses.columns
        values |= {f"zone_{name}": frame.reindex(columns=zones, fill_value=0.0), f"bus_{name}": at_buses}
    totals = weights.groupby(buses.zone).transform("sum")
    return Demand.build(coords, demand_share=share(weights.to_numpy(), totals.to_numpy()), **values)


def market_design(scenario: Scenario) -> MarketDesign:
    zones, buses = sorted_by(scenario, "zones", "zone"), sorted_by(scenario, "buses", "bus")
    borders = scenario.records["borders"].frame.sort_values(["from_zone", "to_zone"])
    borders.index = pd.Index(
        [f"{a}>{b}" for a, b in zip(borders.from_zone, borders.to_zone, strict=True)], dtype=object
    )
    requirements = {
        f"{product}_requirement": _overridden(
            zones[f"{product}_mw"].add_suffix(f":{product}"), scenario.series["reserves"]
        )
        for product in PRODUCTS
    }
    bids = scenario.records["demand_bids"].frame.sort_values(["zone", "price"])
    return MarketDesign.build(
        {
            "time": scenario.hours,
            "zone": zones.index,
            "bus": buses.index,
            "border": borders.index,
            "bid": np.arange(len(bids)) + 1,
        },
        **({f"bid_{name}": bids[name] for name in bids} if len(bids) else {}),
        currency=scenario.settings.currency,
        timezone=scenario.settings.timezone,
        **{name: borders[name] for name in ("from_zone", "to_zone", "coupling")},
        ntc=_overridden(borders.ntc_mw, scenario.series["ntc"]),
        ltc=borders.ltc_mw,
        load_hedge_ratio=buses.hedge_ratio.fillna(buses.zone.map(zones.hedge_ratio)),
        **requirements,
    )


def _overridden(constants: pd.Series, series: pd.DataFrame) -> np.ndarray:
    hourly = series.reindex(columns=constants.index).to_numpy(float)
    return np.where(np.isnan(hourly), constants.to_numpy(float), hourly)


def economy_base(scenario: Scenario) -> EconomyBase:
    settings = scenario.settings
    sam = sorted_by(scenario, "sam", "account").sort_index(axis=1) if "sam" in scenario.records else None
    coords = {} if sam is None else {"account": sam.index, "payer": sam.columns}
    return EconomyBase.build(
        coords, currency=settings.currency, reference_supply_cost=settings.reference_supply_cost, sam=sam
    )
