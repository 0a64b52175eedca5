"""From checked tables to the typed datasets.

Labels are sorted, so that the order of rows never matters.
"""

from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError
from nexus_interfaces import Demand, Fleet, Grid, MarketDesign
from nexus_interfaces.arrays import local, share
from nexus_interfaces.market_design import PRODUCTS
from nexus_scenario.adequacy import outages_of, reserves_of
from nexus_scenario.block_bids import blocks_of
from nexus_scenario.cycling import cycling_of
from nexus_scenario.imbalances import imbalances_of
from nexus_scenario.scenario import Scenario
from nexus_scenario.schema import REACTIVE
from nexus_scenario.sectors import sectors_of
from nexus_scenario.timed import samples_of
from nexus_scenario.water import water_of


def sorted_by(scenario: Scenario, table: str, key: str) -> pd.DataFrame:
    """A table, indexed and sorted by its key."""
    return scenario.records[table].frame.set_index(key).sort_index()


def columns_of(table: pd.DataFrame, *names: str) -> dict[str, Any]:
    """The columns that a dataset has under the same name."""
    return {name: table[name] for name in names}


def grid(scenario: Scenario) -> Grid:
    """The buses, branches and links."""
    buses = sorted_by(scenario, "buses", "bus")
    branches = sorted_by(scenario, "branches", "branch")
    links = sorted_by(scenario, "links", "link")
    counts = buses.groupby("zone").size()
    placed = buses.dropna(subset=["lon", "lat"])
    reactive = {name: buses[column].dropna() for column, name in REACTIVE.items()}
    reactive = {name: values for name, values in reactive.items() if len(values)}
    return Grid.build(
        {
            **{f"{name}_bus": values.index for name, values in reactive.items()},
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
        **reactive,
        lon=placed.lon,
        lat=placed.lat,
        **columns_of(branches, "from_bus", "to_bus", "x_pu", "r_pu", "b_pu", "circuits"),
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
        link_loss=links.loss if links.loss.any() else None,
        **outages_of(links, "link_"),
    )


def fleet(scenario: Scenario) -> Fleet:
    """The units that are in service in the year studied."""
    units = sorted_by(scenario, "units", "unit")
    units = units[(units.start_year <= scenario.year) & (scenario.year <= units.end_year)]
    if units.empty:
        raise InputError(
            f"{scenario.records['units'].place}: no unit is in service in {scenario.year}"
        )
    profiles = scenario.series["profiles"].sort_index(axis=1)
    prices = scenario.series["fuel_prices"].sort_index(axis=1)
    fuels = prices.drop(columns="co2", errors="ignore")
    up_to, markup = _offer_steps(units, scenario.records["offers"].frame)
    coords = {
        "unit": units.index,
        "step": np.arange(1, up_to.shape[1] + 1),
        "month": np.arange(1, 13),
        "time": scenario.hours,
        "profile": profiles.columns,
        "fuel": fuels.columns,
    }
    named = _named_technologies(scenario)
    coords["named_technology"] = named.index
    final_level = units.final_level[units.kind.isin(["dam", "storage"])].dropna()
    coords["ending_unit"] = final_level.index
    is_cyclic = (units.cyclic == 1) & units.kind.isin(["dam", "storage"])
    is_ageing = (units.kind == "thermal") & np.isfinite(units.start_year) & np.isinf(units.end_year)
    of_some = {  # each with its own dimension
        ("outage_rate", "failing_unit"): units.outage_rate.dropna(),
        ("feed_in_tariff", "supported_unit"): units.feed_in_tariff.dropna(),
        ("first_year", "ageing_unit"): units.start_year[is_ageing],
    }
    coords |= {dim: values.index for (_, dim), values in of_some.items()}
    water_labels, water = water_of(scenario, units)
    cycling_labels, cycling = cycling_of(scenario, units)
    sector_labels, sectors = sectors_of(scenario, units)
    reserve_labels, reserves = reserves_of(scenario, units)
    outcomes = None
    if "outcomes" in scenario.records:
        coords["outcome"], coords["uncertain_profile"], outcomes = samples_of(scenario, "outcomes")
    return Fleet.build(
        coords | water_labels | cycling_labels | sector_labels | reserve_labels,
        currency=scenario.settings.currency,
        year=scenario.year,
        **columns_of(units, "technology", "kind", "cost", "fixed_cost", "efficiency"),
        **columns_of(units, "availability", "hedge_ratio", "inflow", "initial_level"),
        **water,
        **cycling,
        **outages_of(units),
        **reserves,
        **{name: values for (name, _), values in of_some.items() if len(values)},
        forecast=units.forecast if (units.forecast != "").any() else None,
        outcomes=outcomes,
        charge_efficiency=units.charge_efficiency,
        unit_bus=units.bus,
        capacity=units.capacity_mw,
        added=units.start_year > scenario.series_year,
        **sectors,
        co2=units.co2_t_per_mwh,
        min_output=units.min_mw,
        ramp=units.ramp_mw.fillna(0) if units.ramp_mw.notna().any() else None,
        **_rivers(units),
        offer_up_to=up_to,
        offer_markup=markup,
        storage_capacity=units.storage_mwh,
        charge_capacity=units.charge_mw,
        reservoir_target=_reservoir_targets(scenario, units),
        final_level=final_level if len(final_level) else None,
        cyclic=is_cyclic if is_cyclic.any() else None,
        profiles=profiles,
        fuel_price=fuels,
        co2_price=prices.get("co2", 0.0),
        eur_rate=scenario.settings.eur_rate,
        gas_fuel=scenario.settings.gas,
        **columns_of(named, *named.columns),
    )


def _named_technologies(scenario: Scenario) -> pd.DataFrame:
    """What scenario.yaml says of technologies, with a column for each thing that it says."""
    settings = scenario.settings
    names = sorted({*(settings.renewables or ()), *(settings.weather or {})})
    table = pd.DataFrame(index=pd.Index(names, dtype=object))
    if settings.renewables is not None:
        table["renewable"] = table.index.isin(settings.renewables)
    if settings.weather:
        table["weather"] = [settings.weather.get(name, "") for name in names]
    return table


def _rivers(units: pd.DataFrame) -> dict[str, pd.Series]:
    """Water for a unit that is not in service is lost."""
    below = units.downstream.where(units.downstream.isin(units.index), "")
    if (below == "").all():
        return {}
    return {"downstream": below, "downstream_ratio": units.downstream_ratio}


def _offer_steps(units: pd.DataFrame, offers: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Where each step ends, and its markup, by (unit, step).

    A unit's own steps win over its technology's. Shorter curves end in steps of no width.
    """
    curves = dict(list(offers.sort_values("up_to").groupby("unit")))
    chosen = {}  # by the unit's position
    for position, (unit, technology) in enumerate(units.technology.items()):
        if unit in curves or technology in curves:
            chosen[position] = curves[unit if unit in curves else technology]

    steps = max((len(curve) for curve in chosen.values()), default=1)
    up_to = np.ones((len(units), steps))
    markup = np.zeros((len(units), steps))
    for position, curve in chosen.items():
        last = len(curve) - 1
        up_to[position, :last] = curve.up_to.values[:last]
        markup[position, :last] = curve.markup.values[:last]
        markup[position, last:] = curve.markup.values[last]
    return up_to, markup


def _reservoir_targets(scenario: Scenario, units: pd.DataFrame) -> np.ndarray:
    """By (month, unit): its own column, or a dam's zone's, or on the way to its final level."""
    initial = units.initial_level.to_numpy()
    month = local(scenario.hours, scenario.settings.timezone).month
    hours_gone = pd.Series(np.arange(1, len(month) + 1)).groupby(month).max()
    way = hours_gone.reindex(range(1, 13), fill_value=len(month)).to_numpy() / len(month)
    target = initial + np.outer(way, units.final_level.fillna(units.initial_level) - initial)
    if "reservoir_levels" not in scenario.records:
        return target.clip(0, 1)

    levels = sorted_by(scenario, "reservoir_levels", "month").reindex(range(1, 13))
    zones = sorted_by(scenario, "buses", "bus").zone
    of_zone = levels.reindex(columns=zones[units.bus]).to_numpy(float)
    target = np.where(np.isnan(of_zone) | (units.kind != "dam").to_numpy(), target, of_zone)
    own = levels.drop(columns=set(zones), errors="ignore").reindex(columns=units.index)
    return np.where(own.isna(), target, own.to_numpy(float)).clip(0, 1)


def demand(scenario: Scenario) -> Demand:
    """Demand and fixed exchange, by zone and at single buses."""
    buses = sorted_by(scenario, "buses", "bus")
    zones = sorted_by(scenario, "zones", "zone").index
    alone = buses.groupby("zone").zone.transform("size") == 1
    weights = buses.demand_share.mask(alone, 1.0)
    coords = {"time": scenario.hours, "zone": zones, "bus": buses.index}
    values: dict[str, pd.DataFrame] = {}
    for name in ("demand", "exchange"):
        frame = scenario.series[name]
        at_buses = frame[sorted(frame.columns.difference(zones))]
        coords[f"{name}_bus"] = at_buses.columns
        values[f"zone_{name}"] = frame.reindex(columns=zones, fill_value=0.0)
        values[f"bus_{name}"] = at_buses
    totals = weights.groupby(buses.zone).transform("sum")
    return Demand.build(coords, demand_share=share(weights.to_numpy(), totals.to_numpy()), **values)


def market_design(scenario: Scenario) -> MarketDesign:
    """Borders, reserve requirements, hedging and demand bids."""
    zones = sorted_by(scenario, "zones", "zone")
    buses = sorted_by(scenario, "buses", "bus")
    borders = scenario.records["borders"].frame.sort_values(["from_zone", "to_zone"])
    borders.index = pd.Index(
        [f"{a}>{b}" for a, b in zip(borders.from_zone, borders.to_zone, strict=True)], dtype=object
    )
    requirements = {}
    for product in (*PRODUCTS, "spinning"):
        constants = zones[f"{product}_mw"].add_suffix(f":{product}")
        required = _overridden(constants, scenario.series["reserves"])
        if product in PRODUCTS or required.any():
            requirements[f"{product}_requirement"] = required
    base_exchange = _overridden(0 * borders.ntc_mw, scenario.series["base_exchange"])
    block_labels, blocks = blocks_of(scenario)
    expected = scenario.series["expected_prices"].sort_index(axis=1)
    bids = scenario.records["demand_bids"].frame.sort_values(["zone", "price"])
    return MarketDesign.build(
        {
            "time": scenario.hours,
            "zone": zones.index,
            "bus": buses.index,
            "border": borders.index,
            "bid": np.arange(len(bids)) + 1,
            "expecting_zone": expected.columns,
            "quarter": np.arange(4) + 1,
            **block_labels,
        },
        **({f"bid_{name}": bids[name] for name in bids} if len(bids) else {}),
        currency=scenario.settings.currency,
        timezone=scenario.settings.timezone,
        **columns_of(borders, "from_zone", "to_zone", "coupling"),
        ntc=_overridden(borders.ntc_mw, scenario.series["ntc"]),
        ltc=borders.ltc_mw,
        base_exchange=base_exchange if base_exchange.any() else None,
        allocation=borders.allocation if (borders.allocation != "implicit").any() else None,
        expected_price=expected if expected.shape[1] else None,
        imbalance=imbalances_of(scenario, zones.index),
        risk_premium=zones.risk_premium if zones.risk_premium.any() else None,
        co2_cap=zones.co2_cap.sum() if zones.co2_cap.notna().any() else None,
        capped_zone=zones.co2_cap.notna() if zones.co2_cap.notna().any() else None,
        **blocks,
        load_hedge_ratio=buses.hedge_ratio.fillna(buses.zone.map(zones.hedge_ratio)),
        **requirements,
    )


def _overridden(constants: pd.Series, series: pd.DataFrame) -> np.ndarray:
    """Values by (hour, label): a label's series if it has one, or else its constant."""
    hourly = series.reindex(columns=constants.index).to_numpy(float)
    return np.where(np.isnan(hourly), constants.to_numpy(float), hourly)
