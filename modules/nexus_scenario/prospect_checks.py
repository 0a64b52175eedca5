"""The faults of the tables that say what might be built."""

from collections.abc import Iterator

import numpy as np

from nexus import warn
from nexus_interfaces.sector_data import ELECTRICITY
from nexus_scenario.scenario import Scenario
from nexus_scenario.schema import OF_CUSTOMER_GROUPS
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


def of_customers(scenario: Scenario) -> Iterator[str]:
    """Tariffs, customer groups and their loads, in the year studied."""
    if not scenario.has("tariffs", "rooftops", "loads", "buses"):
        return
    tariffs, rooftops, loads = (scenario.records[name] for name in ("tariffs", "rooftops", "loads"))
    yield from tariffs.at(
        tariffs["feed_in"] > tariffs["retail"], "feed_in of {} exceeds its retail", "region"
    )
    is_too_high = (tariffs["grid_fee"] > 0) & (tariffs["grid_fee"] > tariffs["retail"])
    yield from tariffs.at(is_too_high, "grid_fee of {} exceeds the retail it is in", "region")

    roofs = rooftops.frame
    is_group = roofs.demand_share > 0
    in_region = roofs.assign(loads_share=roofs.loads_share.fillna(roofs.demand_share))
    so_far = in_region.groupby("region")[["demand_share", "loads_share"]].cumsum()
    of_region = tariffs.frame.drop_duplicates("region").set_index("region").reindex(roofs.region)
    own = roofs[["retail", "feed_in"]].fillna(of_region.set_axis(roofs.index))
    is_given = roofs[list(OF_CUSTOMER_GROUPS)].replace("", None).notna()
    rules = {
        "{} has a pace, so it needs a start_year": roofs.pace.notna() & (roofs.start_year == 0),
        "{} needs a demand_share, as others in its region have one": (
            ~is_group & is_group.groupby(roofs.region).transform("any")
        ),
        "{} has a demand_share, so it needs the table tariffs": is_group & (not len(tariffs)),
        "feed_in of {} exceeds its retail": is_group & (own.feed_in > own.retail),
    }
    for name in so_far:
        rules[f"with {{}}, the {name}s of its region pass 1"] = so_far[name] > 1 + 1e-9
    for name in is_given:
        rules[f"{{}} has a {name}, so it needs a demand_share"] = is_given[name] & ~is_group
    for message, wrong in rules.items():
        yield from rooftops.at(wrong.to_numpy(bool), message, "rooftop")

    is_behind = loads["behind_meter"] > 0
    is_at_home = scenario.zones_of("loads") == scenario.settings.focus_zone
    is_odd = is_behind & ~(is_at_home & (loads["carrier"] == ELECTRICITY))
    message = "{} is behind_meter, so it must use electricity in the focus zone"
    yield from loads.at(is_odd, message, "load")
    if is_behind.any() and not is_group.any():
        warn(f"{loads.place}: behind_meter has no effect, as no rooftop has a demand_share")


def of_profiles(scenario: Scenario) -> Iterator[str]:
    """Those that candidates, roofs and converters name."""
    profiles = scenario.series["profiles"]
    for table in map(scenario.records.__getitem__, ("candidates", "rooftops", "converters")):
        yield from table.unknown("availability", set(profiles), profiles.attrs["place"])
        above = np.isin(table["availability"], profiles.columns[profiles.max() > 1])
        yield from table.at(above, "availability {} exceeds 1", "availability")
    rooftops = scenario.records["rooftops"]
    yield from rooftops.unknown("demand_profile", set(profiles), profiles.attrs["place"])
