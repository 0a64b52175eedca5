"""The faults of the tables that say what might be built."""

from collections.abc import Iterator

import numpy as np

from nexus import warn
from nexus_scenario.scenario import Scenario
from nexus_scenario.sectors import balances_burnt


def of_fuels(scenario: Scenario, table: str) -> Iterator[str]:
    """A plant's fuel has a price, or is a carrier of its zone."""
    plants = scenario.records[table]
    prices = scenario.series["fuel_prices"]
    priced = set(prices) - {"co2"}
    carriers = scenario.records["carriers"]
    yield from plants.unknown("fuel", priced | set(carriers["carrier"]), prices.attrs["place"])
    is_only_carrier = np.isin(plants["fuel"], list(set(carriers["carrier"]) - priced))
    is_cut_off = is_only_carrier & (balances_burnt(scenario, table) == "")
    message = (
        f"fuel {{}} has no price, so this must be a thermal plant in a zone that has it as a "
        f"carrier in {scenario.year}. See {carriers.place}"
    )
    yield from plants.at(is_cut_off & scenario.in_service(table), message, "fuel")


def of_candidates(scenario: Scenario) -> Iterator[str]:
    """Their fuels, costs and storage."""
    table = scenario.records["candidates"]
    yield from of_fuels(scenario, "candidates")
    free = np.isnan(table["investment_cost"]) & np.isnan(table["annual_cost"])
    message = "candidate {} needs an investment_cost or an annual_cost"
    yield from table.at(free, message, "candidate")
    mismatched = (table["kind"] == "storage") != (table["storage_hours"] > 0)
    message = "{} must have storage_hours if, and only if, it is storage"
    yield from table.at(mismatched, message, "candidate")
    is_too_large = (table["block_mw"] > table["potential_mw"]) & (table["potential_mw"] > 0)
    message = "block_mw of {} exceeds its potential_mw, so it is never built"
    for text in table.at(is_too_large, message, "candidate"):
        warn(text)


def of_consumers(scenario: Scenario) -> Iterator[str]:
    """The tariffs' regions, and the roofs'."""
    tariffs = scenario.records["tariffs"]
    rooftops = scenario.records["rooftops"]
    focus = scenario.settings.focus_zone
    buses = scenario.records["buses"].frame
    at_home = buses[buses.zone == focus]
    what = "the focus zone, as its name or one of its buses, or as their region"
    yield from tariffs.unknown("region", {focus, *at_home.bus, *at_home.region} - {""}, what)
    regions = set(tariffs["region"]) or {focus}
    yield from rooftops.unknown("region", regions, "the table tariffs")
    inverted = tariffs["feed_in"] > tariffs["retail"]
    yield from tariffs.at(inverted, "feed_in of {} exceeds its retail", "region")


def of_profiles(scenario: Scenario) -> Iterator[str]:
    """Those that candidates, roofs and converters name."""
    profiles = scenario.series["profiles"]
    for table in map(scenario.records.__getitem__, ("candidates", "rooftops", "converters")):
        yield from table.unknown("availability", set(profiles), profiles.attrs["place"])
        above = np.isin(table["availability"], profiles.columns[profiles.max() > 1])
        yield from table.at(above, "availability {} exceeds 1", "availability")
