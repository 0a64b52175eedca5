"""What the tables must agree on.

Each check gives its faults, and runs if its tables could be read.
"""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import closest, listing, suggest
from nexus_interfaces.fleet import wrong_rivers
from nexus_interfaces.market_design import PRODUCTS
from nexus_kit.tables import relabel, spelt
from nexus_scenario import (
    adequacy,
    block_bids,
    cycling,
    economy,
    imbalances,
    prospect_checks,
    sector_checks,
    water,
)
from nexus_scenario.scenario import SHAPES, Scenario
from nexus_scenario.timed import further_columns

Check = Callable[[Scenario], Iterator[str]]
_CHECKS: list[tuple[tuple[str, ...], Check]] = []
_KEYS = {
    "zones": "zone",
    "buses": "bus",
    "branches": "branch",
    "links": "link",
    "units": "unit",
    "candidates": "candidate",
    "loads": "load",
    "converters": "converter",
    "stores": "store",
    "tariffs": "region",
    "rooftops": "rooftop",
    "households": "group",
}
# (table, column, the table that it refers to)
_REFERENCES = [
    ("buses", "zone", "zones"),
    ("units", "bus", "buses"),
    ("units", "downstream", "units"),
    ("demand_bids", "zone", "zones"),
    ("hydro_reserves", "zone", "zones"),
    ("candidates", "bus", "buses"),
    ("carriers", "zone", "zones"),
    ("converters", "bus", "buses"),
    ("stores", "zone", "zones"),
    ("branches", "from_bus", "buses"),
    ("branches", "to_bus", "buses"),
    ("links", "from_bus", "buses"),
    ("links", "to_bus", "buses"),
    ("borders", "from_zone", "zones"),
    ("borders", "to_zone", "zones"),
]


_ROUNDED_AVAILABILITY = 1.01  # up to here, a share above 1 comes of rounding
_LEAST_PREMIUM = 0.1  # points: a smaller one was hardly meant so


def check(scenario: Scenario) -> list[str]:
    """The faults of all checks whose tables could be read."""
    faults: list[str] = []
    for tables, function in _CHECKS:
        if scenario.has(*tables):
            faults += function(scenario)
    return faults


def needs(*tables: str) -> Callable[[Check], Check]:
    """Register a check, with the tables that it reads."""

    def register(function: Check) -> Check:
        _CHECKS.append((tables, function))
        return function

    return register


def _warn_of(texts: list[str]) -> None:
    for text in texts:
        warn(text)


@needs()
def _keys_and_references(scenario: Scenario) -> Iterator[str]:
    records = scenario.records
    for table, key in _KEYS.items():
        if table in records:
            yield from records[table].repeated(key)
    for table, column, target in _REFERENCES:
        if scenario.has(table, target):
            known = set(records[target][_KEYS[target]])
            yield from records[table].unknown(column, known, f"the table {target}")
    for table, start, end in [
        ("branches", "from_bus", "to_bus"),
        ("links", "from_bus", "to_bus"),
        ("borders", "from_zone", "to_zone"),
    ]:
        if table in records:
            looped = (records[table][start] == records[table][end]) & (records[table][start] != "")
            yield from records[table].at(looped, "starts and ends at {}", start)


@needs("zones", "buses")
def _zones(scenario: Scenario) -> Iterator[str]:
    zones = scenario.records["zones"]
    focus = scenario.settings.focus_zone
    if focus and focus not in zones["zone"]:
        hint = suggest(focus, zones["zone"])
        yield f"scenario.yaml: focus_zone {focus!r} is not in {zones.place}. {hint}"
    with_buses = [*set(scenario.records["buses"]["zone"]), ""]  # a blank is reported already
    yield from zones.at(~np.isin(zones["zone"], with_buses), "zone {} has no bus", "zone")
    is_tiny = (zones["risk_premium"] > 0) & (zones["risk_premium"] < _LEAST_PREMIUM)
    _warn_of(
        zones.at(is_tiny, "risk_premium of {} is in percentage points. Is it a share?", "zone")
    )
    like_borders = np.array([">" in zone for zone in zones["zone"]])
    yield from zones.at(like_borders, "zone {} must not contain '>'", "zone")


@needs("buses")
def _reactive_data(scenario: Scenario) -> Iterator[str]:
    buses = scenario.records["buses"]
    is_inverted = buses["q_min_mvar"] > buses["q_max_mvar"]
    yield from buses.at(is_inverted, "q_min_mvar of {} exceeds its q_max_mvar", "bus")
    yield from buses.at(buses["voltage_pu"] < 0.5, "voltage_pu of {} is below 0.5", "bus")


@needs("units", "candidates")
def _names_in_settings(scenario: Scenario) -> Iterator[str]:
    settings = scenario.settings
    known = scenario.named_in("technology")
    for key, names in (("renewables", settings.renewables), ("weather", settings.weather)):
        for name in sorted(set(names or ()) - known):
            hint = suggest(name, known)
            warn(f"scenario.yaml: {key} names {name!r}, which is no technology. {hint}")
    fuels = [name for name in scenario.series.get("fuel_prices", ()) if name != "co2"]
    if settings.gas is not None and settings.gas not in fuels:
        hint = suggest(settings.gas, fuels)
        yield f"scenario.yaml: gas {settings.gas!r} is not in the table fuel_prices. {hint}"


@needs("borders")
def _borders(scenario: Scenario) -> Iterator[str]:
    borders = scenario.records["borders"]
    yield from borders.repeated("from_zone", "to_zone")
    pairs = list(zip(borders["from_zone"], borders["to_zone"], strict=True))
    message = "there is no row for the way back to {}. Add one, with ntc_mw 0 if that way is closed"
    yield from borders.at(np.array([(b, a) not in pairs for a, b in pairs]), message, "from_zone")
    for column in ("coupling", "allocation"):
        own = dict(zip(pairs, borders[column], strict=True))
        back = np.array([own.get((b, a), "") for a, b in pairs], dtype=object)
        differs = (back != borders[column]) & (back != "") & (borders[column] != "")
        yield from borders.at(differs, f"{column} is {{}}, but the way back has another", column)


@needs("zones", "expected_prices")
def _expected_prices(scenario: Scenario) -> Iterator[str]:
    prices = scenario.series["expected_prices"]
    yield from relabel(
        prices, list(scenario.records["zones"]["zone"]), prices.attrs["place"], "a zone"
    )


needs("zones", "demand", "imbalances")(imbalances.faults)


@needs("units")
def _units(scenario: Scenario) -> Iterator[str]:
    units = scenario.records["units"]
    kind = units["kind"]
    no_reservoir = np.isin(kind, ("thermal", "variable"))
    holds_water = (units["storage_mwh"] > 0) | (units["inflow"] != "")
    rules = {
        "unit {} ends before it starts": units["start_year"] > units["end_year"],
        "storage {} cannot have a min_mw": (kind == "storage") & (units["min_mw"] > 0),
        "min_mw of {} exceeds its capacity_mw": units["min_mw"] > units["capacity_mw"],
        "unit {} has storage_mwh or inflow, so its kind must be dam or storage": (
            no_reservoir & holds_water
        ),
        "unit {} has a forecast, so its kind must be variable": (
            np.isin(units["forecast"], ("wind", "solar")) & ~np.isin(kind, ("variable", ""))
        ),
        "unit {} has a feed_in_tariff, so its kind must be variable": (
            (np.nan_to_num(units["feed_in_tariff"]) != 0) & ~np.isin(kind, ("variable", ""))
        ),
        "variable unit {} cannot have an outage_rate: its forecast has the errors": (
            (units["outage_rate"] > 0) & (kind == "variable")
        ),
        "unit {} has charge_mw, so its kind must be storage": (
            (no_reservoir | (kind == "dam")) & (units["charge_mw"] > 0)
        ),
    }
    for message, wrong in rules.items():
        yield from units.at(wrong, message, "unit")

    dry = (units["storage_mwh"] == 0) & (units["inflow"] + units["unregulated_inflow"] == "")
    idle = np.isin(kind, ("dam", "storage")) & dry & (units["capacity_mw"] > 0)
    _warn_of(units.at(idle, "{} has no storage_mwh and no inflow, so it never runs", "unit"))
    hedged = np.isin(kind, ("variable", "storage")) & (units["hedge_ratio"] > 0)
    message = "hedge_ratio of {} has no effect: only thermal units and dams sell futures"
    _warn_of(units.at(hedged, message, "unit"))


@needs("units")
def _ramps_and_rivers(scenario: Scenario) -> Iterator[str]:
    units = scenario.records["units"]
    ramped = ~np.isnan(units["ramp_mw"]) & ~np.isin(units["kind"], ("thermal", ""))
    yield from units.at(ramped, "unit {} has a ramp_mw, so its kind must be thermal", "unit")
    index = pd.Index(units["unit"])
    if index.is_unique:
        wrong = wrong_rivers(index, units["downstream"], units["kind"])
        message = "downstream {} must lead from reservoir to reservoir, and never back"
        yield from units.at(wrong & (units["downstream"] != ""), message, "downstream")


needs("units", "turbine_segments")(water.faults)
needs("units", "candidates", "links", "hydro_reserves", "buses", "carriers")(adequacy.faults)
needs("units", "start_costs")(cycling.faults)
needs("zones", "demand", "block_bids")(block_bids.faults)


@needs("units", "outcomes")
def _outcomes(scenario: Scenario) -> Iterator[str]:
    outcomes = scenario.records["outcomes"]
    yield from outcomes.repeated("sample", "time")
    units = scenario.records["units"]
    known = set(units["availability"][units["kind"] == "variable"]) - {""}
    for name in sorted(set(further_columns(outcomes, "outcomes")) - known):
        hint = suggest(name, known)
        yield f"{outcomes.place}: {name!r} is no variable unit's availability. {hint}"


@needs("demand_bids")
def _demand_bids(scenario: Scenario) -> Iterator[str]:
    bids = scenario.records["demand_bids"]
    yield from bids.repeated("zone", "price")
    total = bids.frame.groupby("zone").share.cumsum().to_numpy()
    yield from bids.at(total > 1 + 1e-9, "the shares of {} pass 1", "zone")


@needs("units", "profiles")
def _profiles(scenario: Scenario) -> Iterator[str]:
    units = scenario.records["units"]
    profiles = scenario.series["profiles"]
    named = scenario.named_in(*SHAPES)
    profiles.rename(columns=spelt(profiles.columns, named), inplace=True)
    for name in sorted(named - set(profiles.columns)):
        if number := re.fullmatch(r"(\d*[.,]?\d+)\s*(%?)", name):  # a constant needs no profile
            profiles[name] = float(number[1].replace(",", ".")) / (100 if number[2] else 1)
    for column in ("availability", "inflow", "unregulated_inflow"):
        yield from units.unknown(column, set(profiles.columns), profiles.attrs["place"])

    for name in sorted(scenario.named_in("availability") & set(profiles.columns)):
        highest = profiles[name].max()
        if not highest > 1:  # NaN if the horizon could not be read
            continue
        worst = f"{highest:g} at {profiles[name].idxmax():%Y-%m-%d %H:%M} UTC"
        fault = f"{profiles.attrs['place']}: {name} is {worst}, but an availability is at most 1"
        if highest <= _ROUNDED_AVAILABILITY:
            warn(f"{fault}, so it is cut there")
            profiles[name] = profiles[name].clip(upper=1)
        elif name in units["availability"]:
            yield fault


@needs("units", "buses", "carriers", "fuel_prices")
def _fuels(scenario: Scenario) -> Iterator[str]:
    units = scenario.records["units"]
    prices = scenario.series["fuel_prices"]
    named = scenario.named_in("fuel")
    prices.rename(columns=spelt(prices.columns, {*named, "co2"}), inplace=True)
    yield from prospect_checks.of_fuels(scenario, "units")
    if "co2" not in prices and units["co2_t_per_mwh"].any():
        if near := closest("co2", set(prices.columns) - named):
            yield f"{prices.attrs['place']}: no unit burns {near!r}. Did you mean 'co2'?"
        else:
            warn(f"{prices.attrs['place']} has no column co2, so emissions cost nothing")


@needs("units", "offers")
def _offers(scenario: Scenario) -> Iterator[str]:
    units = scenario.records["units"]
    offers = scenario.records["offers"]
    known = {*units["unit"], *units["technology"]}
    yield from offers.unknown("unit", known, "the table units, as a unit or technology")
    yield from offers.repeated("unit", "up_to")

    curves = offers.frame.sort_values("up_to").groupby("unit")
    rise = curves["markup"].diff().reindex(offers.frame.index).to_numpy()
    message = "the markup of {} falls from its step before, but steps must rise"
    yield from offers.at(rise < 0, message, "unit")

    end = curves["up_to"].transform("max").reindex(offers.frame.index).to_numpy()
    message = "the last step of {} ends below 1, so the rest is offered at its markup"
    _warn_of(offers.at((offers["up_to"] == end) & (end < 1), message, "unit"))


@needs("zones", "units", "reservoir_levels")
def _reservoir_levels(scenario: Scenario) -> Iterator[str]:
    levels = scenario.records["reservoir_levels"]
    yield from levels.repeated("month")
    known = {"month", *scenario.named_in("zone"), *scenario.records["units"]["unit"]}
    yield from relabel(levels.frame, known, levels.place, "a zone or a unit")
    if missing := sorted(set(range(1, 13)) - set(levels["month"])):
        warn(
            f"{levels.place} has no month {listing(missing, 12)}, "
            "so there the initial level is the target"
        )


@needs("zones", "buses")
def _demand_and_exchange(scenario: Scenario) -> Iterator[str]:
    zones = scenario.records["zones"]["zone"]
    buses = scenario.records["buses"]
    members = buses.frame.groupby("zone")["bus"].agg(list)
    shares = buses.frame.groupby("zone")["demand_share"].sum()
    for table in ("demand", "exchange"):
        if table not in scenario.series:
            continue
        frame = scenario.series[table]
        place = frame.attrs["place"]
        # A header that could be a zone or a bus, but for its spelling, is the zone.
        as_zones = spelt(frame.columns, zones)
        renamed = {name: zone for name, zone in as_zones.items() if name not in buses["bus"]}
        frame.rename(columns=renamed, inplace=True)
        yield from relabel(frame, {*zones, *buses["bus"]}, place, "a zone or a bus")
        for zone in frame.columns.intersection(members.index):
            if zone in buses["bus"] and members[zone] != [zone]:
                yield (
                    f"{place}: the column {zone!r} is ambiguous, "
                    "as it names both a zone and a bus. Rename one."
                )
            elif not shares[zone] > 0 and len(members[zone]) > 1 and frame[zone].any():
                yield (
                    f"{place}: {zone} cannot be spread, "
                    f"as none of its buses has a demand_share in {buses.place}"
                )

    if "demand" in scenario.series:
        demand = scenario.series["demand"]
        served = {*demand, *buses["zone"][buses.frame["bus"].isin(demand.columns)]}
        if bare := sorted(set(zones) - served):
            warn(f"{demand.attrs['place']} has no column for {listing(bare)}, so it has no demand")


@needs("borders", "ntc", "base_exchange")
def _by_border(scenario: Scenario) -> Iterator[str]:
    borders = scenario.records["borders"]
    known = list(borders["from_zone"] + ">" + borders["to_zone"])
    for series in (scenario.series["ntc"], scenario.series["base_exchange"]):
        yield from relabel(series, known, series.attrs["place"], "a border")


@needs("zones", "reserves")
def _reserves(scenario: Scenario) -> Iterator[str]:
    zones = scenario.records["zones"]["zone"]
    known = [f"{zone}:{product}" for zone in zones for product in (*PRODUCTS, "spinning")]
    reserves = scenario.series["reserves"]
    yield from relabel(reserves, known, reserves.attrs["place"], "a zone and a product")


needs("candidates", "buses", "carriers", "fuel_prices")(prospect_checks.of_candidates)
needs("tariffs", "rooftops", "buses")(prospect_checks.of_consumers)
needs("candidates", "rooftops", "converters", "profiles")(prospect_checks.of_profiles)
needs("loads", "carriers", "converters", "stores")(sector_checks.of_rows)
needs("loads", "buses")(sector_checks.of_places)
needs("loads", "carriers", "converters", "stores", "buses")(sector_checks.of_carriers)
needs("loads", "units", "profiles")(sector_checks.of_shapes)
needs("converters", "stores", "links", "borders")(sector_checks.of_enlargements)


needs("sam")(economy.of_accounts)
needs("loads")(economy.of_answers)
