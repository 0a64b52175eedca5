"""What the tables must agree on. Each check gives its faults, and runs if its tables could be read."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from nexus import warn
from nexus.errors import closest, listing, suggest
from nexus_interfaces.economy_base import sam_faults
from nexus_interfaces.fleet import wrong_rivers
from nexus_interfaces.market_design import PRODUCTS
from nexus_scenario.parsing import Scenario, relabel, spelt

Check = Callable[[Scenario], Iterator[str]]
_CHECKS: list[tuple[tuple[str, ...], Check]] = []
_KEYS = {"zones": "zone", "buses": "bus", "branches": "branch", "links": "link", "units": "unit"}
_KEYS |= {"candidates": "candidate", "tariffs": "region", "rooftops": "rooftop"}
_REFERENCES = [
    ("buses", "zone", "zones"),
    ("units", "bus", "buses"),
    ("units", "downstream", "units"),
    ("demand_bids", "zone", "zones"),
    ("candidates", "bus", "buses"),
    *((table, end, "buses") for table in ("branches", "links") for end in ("from_bus", "to_bus")),
    *(("borders", end, "zones") for end in ("from_zone", "to_zone")),
]


def check(scenario: Scenario) -> list[str]:
    return [fault for tables, function in _CHECKS if scenario.has(*tables) for fault in function(scenario)]


def needs(*tables: str) -> Callable[[Check], Check]:
    def register(function: Check) -> Check:
        _CHECKS.append((tables, function))
        return function

    return register


@needs()
def _keys_and_references(scenario: Scenario) -> Iterator[str]:
    records = scenario.records
    for table, key in _KEYS.items():
        if table in records:
            yield from records[table].repeated(key)
    for table, column, target in _REFERENCES:
        if scenario.has(table, target):
            yield from records[table].unknown(column, set(records[target][_KEYS[target]]), f"the table {target}")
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
    zones, focus = scenario.records["zones"], scenario.settings.focus_zone
    if focus and focus not in zones["zone"]:
        yield f"scenario.yaml: focus_zone {focus!r} is not in {zones.place}. {suggest(focus, zones['zone'])}"
    yield from zones.at(
        ~np.isin(zones["zone"], [*set(scenario.records["buses"]["zone"]), ""]), "zone {} has no bus", "zone"
    )
    yield from zones.at(np.array([">" in zone for zone in zones["zone"]]), "zone {} must not contain '>'", "zone")


@needs("borders")
def _borders(scenario: Scenario) -> Iterator[str]:
    borders = scenario.records["borders"]
    yield from borders.repeated("from_zone", "to_zone")
    pairs = list(zip(borders["from_zone"], borders["to_zone"], strict=True))
    coupling = dict(zip(pairs, borders["coupling"], strict=True))
    back = np.array([coupling.get((b, a)) for a, b in pairs], dtype=object)
    message = "there is no row for the way back to {}. Add one, with ntc_mw 0 if that way is closed"
    yield from borders.at(pd.isna(back), message, "from_zone")
    differs = ~pd.isna(back) & (back != borders["coupling"]) & (back != "") & (borders["coupling"] != "")
    yield from borders.at(differs, "coupling is {}, but the way back has the other", "coupling")


@needs("units")
def _units(scenario: Scenario) -> Iterator[str]:
    units = scenario.records["units"]
    kind = units["kind"]
    no_reservoir = np.isin(kind, ("thermal", "variable"))
    yield from units.at(units["start_year"] > units["end_year"], "unit {} ends before it starts", "unit")
    yield from units.at((kind == "storage") & (units["min_mw"] > 0), "storage {} cannot have a min_mw", "unit")
    yield from units.at(units["min_mw"] > units["capacity_mw"], "min_mw of {} exceeds its capacity_mw", "unit")
    misplaced = no_reservoir & ((units["storage_mwh"] > 0) | (units["inflow"] != ""))
    yield from units.at(misplaced, "unit {} has storage_mwh or inflow, so its kind must be dam or storage", "unit")
    pumps = (no_reservoir | (kind == "dam")) & (units["charge_mw"] > 0)
    yield from units.at(pumps, "unit {} has charge_mw, so its kind must be storage", "unit")
    idle = np.isin(kind, ("dam", "storage")) & (units["storage_mwh"] == 0) & (units["inflow"] == "")
    for text in units.at(
        idle & (units["capacity_mw"] > 0), "{} has no storage_mwh and no inflow, so it never runs", "unit"
    ):
        warn(text)
    for text in units.at(
        np.isin(kind, ("variable", "storage")) & (units["hedge_ratio"] > 0),
        "hedge_ratio of {} has no effect: only thermal units and dams sell futures",
        "unit",
    ):
        warn(text)


@needs("units")
def _ramps_and_rivers(scenario: Scenario) -> Iterator[str]:
    units = scenario.records["units"]
    ramped = ~np.isnan(units["ramp_mw"]) & ~np.isin(units["kind"], ("thermal", ""))
    yield from units.at(ramped, "unit {} has a ramp_mw, so its kind must be thermal", "unit")
    if (index := pd.Index(units["unit"])).is_unique:
        wrong = wrong_rivers(index, units["downstream"], units["kind"]) & (units["downstream"] != "")
        yield from units.at(wrong, "downstream {} must lead from reservoir to reservoir, and never back", "downstream")


@needs("demand_bids")
def _demand_bids(scenario: Scenario) -> Iterator[str]:
    bids = scenario.records["demand_bids"]
    yield from bids.repeated("zone", "price")
    yield from bids.at(
        bids.frame.groupby("zone").share.cumsum().to_numpy() > 1 + 1e-9, "the shares of {} pass 1", "zone"
    )


@needs("units", "profiles")
def _profiles(scenario: Scenario) -> Iterator[str]:
    units, profiles = scenario.records["units"], scenario.series["profiles"]
    named = {
        name
        for records in scenario.records.values()
        for column in ("availability", "inflow")
        if column in records.frame
        for name in records[column]
    }
    profiles.rename(columns=spelt(profiles.columns, named), inplace=True)
    for column in ("availability", "inflow"):
        yield from units.unknown(column, set(profiles.columns), profiles.attrs["place"])
    for name in sorted(set(units["availability"]) & set(profiles.columns)):
        if (profiles[name] > 1).any():
            worst = f"{profiles[name].max():g} at {profiles[name].idxmax():%Y-%m-%d %H:%M} UTC"
            yield f"{profiles.attrs['place']}: {name} is {worst}, but an availability is at most 1"


@needs("units", "fuel_prices")
def _fuels(scenario: Scenario) -> Iterator[str]:
    units, prices = scenario.records["units"], scenario.series["fuel_prices"]
    named = {name for records in scenario.records.values() if "fuel" in records.frame for name in records["fuel"]}
    prices.rename(columns=spelt(prices.columns, {*named, "co2"}), inplace=True)
    yield from units.unknown("fuel", set(prices.columns) - {"co2"}, prices.attrs["place"])
    if "co2" not in prices and units["co2_t_per_mwh"].any():
        if near := closest("co2", set(prices.columns) - named):
            yield f"{prices.attrs['place']}: no unit burns {near!r}. Did you mean 'co2'?"
        else:
            warn(f"{prices.attrs['place']} has no column co2, so emissions cost nothing")


@needs("units", "offers")
def _offers(scenario: Scenario) -> Iterator[str]:
    units, offers = scenario.records["units"], scenario.records["offers"]
    yield from offers.unknown(
        "unit", {*units["unit"], *units["technology"]}, "the table units, as a unit or technology"
    )
    yield from offers.repeated("unit", "up_to")
    rising = offers.frame.sort_values("up_to").groupby("unit")
    falls = (rising["markup"].diff() < 0).reindex(offers.frame.index).to_numpy()
    yield from offers.at(falls, "the markup of {} falls from its step before, but steps must rise", "unit")
    short = (offers.frame["up_to"] == rising["up_to"].transform("max").reindex(offers.frame.index)) & (
        offers["up_to"] < 1
    )
    for text in offers.at(
        short.to_numpy(), "the last step of {} ends below 1, so the rest is offered at its markup", "unit"
    ):
        warn(text)


@needs("zones", "reservoir_levels")
def _reservoir_levels(scenario: Scenario) -> Iterator[str]:
    levels = scenario.records["reservoir_levels"]
    yield from levels.repeated("month")
    yield from relabel(levels.frame, ["month", *scenario.records["zones"]["zone"]], levels.place, "a zone")
    if missing := sorted(set(range(1, 13)) - set(levels["month"])):
        warn(f"{levels.place} has no month {listing(missing, 12)}, so there the initial level is the target")


@needs("zones", "buses")
def _demand_and_exchange(scenario: Scenario) -> Iterator[str]:
    zones, buses = scenario.records["zones"]["zone"], scenario.records["buses"]
    members = buses.frame.groupby("zone")["bus"].agg(list)
    shares = buses.frame.groupby("zone")["demand_share"].sum()
    for frame in (scenario.series[name] for name in ("demand", "exchange") if name in scenario.series):
        place = frame.attrs["place"]
        frame.rename(
            columns={name: zone for name, zone in spelt(frame.columns, zones).items() if name not in buses["bus"]},
            inplace=True,
        )
        yield from relabel(frame, {*zones, *buses["bus"]}, place, "a zone or a bus")
        for zone in frame.columns.intersection(members.index):
            if zone in buses["bus"] and members[zone] != [zone]:
                yield f"{place}: the column {zone!r} is ambiguous, as it names both a zone and a bus. Rename one."
            elif not shares[zone] > 0 and len(members[zone]) > 1 and frame[zone].any():
                yield f"{place}: {zone} cannot be spread, as none of its buses has a demand_share in {buses.place}"
    if "demand" in scenario.series:
        served = {
            *scenario.series["demand"],
            *buses["zone"][buses.frame["bus"].isin(scenario.series["demand"].columns)],
        }
        if bare := sorted(set(zones) - served):
            warn(f"{scenario.series['demand'].attrs['place']} has no column for {listing(bare)}, so it has no demand")


@needs("borders", "ntc")
def _ntc(scenario: Scenario) -> Iterator[str]:
    borders, ntc = scenario.records["borders"], scenario.series["ntc"]
    yield from relabel(ntc, list(borders["from_zone"] + ">" + borders["to_zone"]), ntc.attrs["place"], "a border")


@needs("zones", "reserves")
def _reserves(scenario: Scenario) -> Iterator[str]:
    known = [f"{zone}:{product}" for zone in scenario.records["zones"]["zone"] for product in PRODUCTS]
    reserves = scenario.series["reserves"]
    yield from relabel(reserves, known, reserves.attrs["place"], "a zone and a product")


@needs("candidates", "buses", "profiles", "fuel_prices")
def _candidates(scenario: Scenario) -> Iterator[str]:
    table, series = scenario.records["candidates"], scenario.series
    yield from table.unknown("fuel", set(series["fuel_prices"]) - {"co2"}, series["fuel_prices"].attrs["place"])
    free = np.isnan(table["investment_cost"]) & np.isnan(table["annual_cost"])
    yield from table.at(free, "candidate {} needs an investment_cost or an annual_cost", "candidate")
    stores = table["kind"] == "storage"
    yield from table.at(
        stores != (table["storage_hours"] > 0), "{} must have storage_hours if, and only if, it is storage", "candidate"
    )
    abroad = np.isin(table["bus"], _buses_abroad(scenario))
    for text in table.at(abroad, "candidate {} lies outside the focus zone, so it is never built", "candidate"):
        warn(text)


@needs("tariffs", "rooftops", "buses")
def _consumers(scenario: Scenario) -> Iterator[str]:
    tariffs, rooftops, focus = scenario.records["tariffs"], scenario.records["rooftops"], scenario.settings.focus_zone
    regions = {focus, *scenario.records["buses"]["bus"]} - set(_buses_abroad(scenario)) | {focus}
    yield from tariffs.unknown("region", regions, "the focus zone, as its name or one of its buses")
    yield from rooftops.unknown("region", set(tariffs["region"]) if len(tariffs) else {focus}, "the table tariffs")
    yield from tariffs.at(tariffs["feed_in"] > tariffs["retail"], "feed_in of {} exceeds its retail", "region")


@needs("candidates", "rooftops", "profiles")
def _profiles_of_options(scenario: Scenario) -> Iterator[str]:
    profiles = scenario.series["profiles"]
    for table in (scenario.records["candidates"], scenario.records["rooftops"]):
        yield from table.unknown("availability", set(profiles), profiles.attrs["place"])
        above = np.isin(table["availability"], profiles.columns[profiles.max() > 1])
        yield from table.at(above, "availability {} exceeds 1", "availability")


@needs("sam")
def _sam(scenario: Scenario) -> Iterator[str]:
    table = scenario.records["sam"]
    yield from (repeats := table.repeated("account"))
    sam = table.frame.set_index("account").sort_index().sort_index(axis=1)
    for account, fault in sam_faults(sam) if not repeats and sam.notna().all().all() else ():
        yield from table.at(table["account"] == account, fault) if account else [f"{table.place}: {fault}"]


def _buses_abroad(scenario: Scenario) -> np.ndarray:
    buses = scenario.records["buses"]
    return buses["bus"][buses["zone"] != scenario.settings.focus_zone]
