"""The faults of the tables that say what might be built."""

from collections.abc import Iterator

import numpy as np

from nexus import warn
from nexus_scenario.scenario import Scenario


def of_candidates(scenario: Scenario) -> Iterator[str]:
    """Their fuels, costs and storage."""
    table = scenario.records["candidates"]
    prices = scenario.series["fuel_prices"]
    yield from table.unknown("fuel", set(prices) - {"co2"}, prices.attrs["place"])
    free = np.isnan(table["investment_cost"]) & np.isnan(table["annual_cost"])
    message = "candidate {} needs an investment_cost or an annual_cost"
    yield from table.at(free, message, "candidate")
    mismatched = (table["kind"] == "storage") != (table["storage_hours"] > 0)
    message = "{} must have storage_hours if, and only if, it is storage"
    yield from table.at(mismatched, message, "candidate")
    abroad = np.isin(table["bus"], _buses_abroad(scenario))
    message = "candidate {} lies outside the focus zone, so it is never built"
    for text in table.at(abroad, message, "candidate"):
        warn(text)


def of_consumers(scenario: Scenario) -> Iterator[str]:
    """The tariffs' regions, and the roofs'."""
    tariffs = scenario.records["tariffs"]
    rooftops = scenario.records["rooftops"]
    focus = scenario.settings.focus_zone
    at_home = set(scenario.records["buses"]["bus"]) - set(_buses_abroad(scenario))
    what = "the focus zone, as its name or one of its buses"
    yield from tariffs.unknown("region", at_home | {focus}, what)
    regions = set(tariffs["region"]) or {focus}
    yield from rooftops.unknown("region", regions, "the table tariffs")
    inverted = tariffs["feed_in"] > tariffs["retail"]
    yield from tariffs.at(inverted, "feed_in of {} exceeds its retail", "region")


def of_profiles(scenario: Scenario) -> Iterator[str]:
    """Those that candidates and roofs name."""
    profiles = scenario.series["profiles"]
    for table in (scenario.records["candidates"], scenario.records["rooftops"]):
        yield from table.unknown("availability", set(profiles), profiles.attrs["place"])
        above = np.isin(table["availability"], profiles.columns[profiles.max() > 1])
        yield from table.at(above, "availability {} exceeds 1", "availability")


def _buses_abroad(scenario: Scenario) -> np.ndarray:
    buses = scenario.records["buses"]
    return buses["bus"][buses["zone"] != scenario.settings.focus_zone]
