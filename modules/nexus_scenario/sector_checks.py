"""The faults of the tables `loads`, `carriers`, `converters` and `stores`."""

from collections.abc import Iterator

import numpy as np

from nexus import warn
from nexus.messages import suggest
from nexus_interfaces import Fleet
from nexus_interfaces.sector_data import ELECTRICITY
from nexus_interfaces.shifting import ShiftLimits
from nexus_scenario.scenario import Scenario
from nexus_scenario.schema import LOAD_SHAPES
from nexus_scenario.sectors import balances_of

_WINDOWS = (24, 168)
_KEYS = {"loads": "load", "carriers": "carrier", "converters": "converter", "stores": "store"}


def of_rows(scenario: Scenario) -> Iterator[str]:
    """What is wrong with a row whatever the other tables hold."""
    loads, carriers, converters, stores = (scenario.records[name] for name in _KEYS)
    yield from carriers.repeated("carrier", "zone")
    has_output = converters["output"] != ""
    rules = {
        "loads": {
            "window_h of {} must be 24 or 168": ~np.isin(loads["window_h"], _WINDOWS),
        },
        "carriers": {
            "{} needs no row: its trade is in borders and exchange": (
                carriers["carrier"] == ELECTRICITY
            ),
            "carrier {} must not contain ':'": np.array([":" in c for c in carriers["carrier"]]),
        },
        "converters": {
            "converter {} has an output, so it needs an efficiency above 0": (
                has_output & ~(converters["efficiency"] > 0)
            ),
            "converter {} gives the carrier that it takes": (
                has_output & (converters["output"] == converters["input"])
            ),
        },
        "stores": {
            "store {} holds electricity. For that, write a unit of the kind storage": (
                stores["carrier"] == ELECTRICITY
            ),
            "store {} has a final_level, so it needs an initial_level": (
                np.isnan(stores["initial_level"]) & ~np.isnan(stores["final_level"])
            ),
        },
    }
    for table, key in _KEYS.items():
        records = scenario.records[table]
        ends_early = records["start_year"] > records["end_year"]
        for message, wrong in (rules[table] | {"{} ends before it starts": ends_early}).items():
            yield from records.at(wrong, message, key)

    is_fixed = (loads["min_profile"] == "") & (loads["max_profile"] == "")
    has_limits = np.any([loads.is_given(name) for name in ("ahead_h", "behind_h", "max_shift")], 0)
    notes = [
        *loads.at(is_fixed & has_limits, "{} never shifts without a min_profile", "load"),
        *carriers.at(
            (carriers["import_mw"] == 0) & (carriers["import_price"] != 0),
            "import_price of {} has no effect while its import_mw is 0",
            "carrier",
        ),
        *carriers.at(
            (carriers["import_mw"] > 0) & ~carriers.is_given("import_price"),
            "{} has an import_mw and no import_price, so its imports are free",
            "carrier",
        ),
    ]
    for note in notes:
        warn(note)


def of_places(scenario: Scenario) -> Iterator[str]:
    """A load is at a bus, or in a zone that can spread it."""
    loads = scenario.records["loads"]
    buses = scenario.records["buses"].frame
    yield from loads.unknown("bus", {*buses.bus, *buses.zone}, "the table buses, as a bus or zone")
    by_zone = buses.groupby("zone").agg(size=("bus", "size"), shares=("demand_share", "sum"))
    several = by_zone[by_zone["size"] > 1]
    is_ambiguous = np.isin(loads["bus"], several.index.intersection(buses.bus))
    yield from loads.at(is_ambiguous, "{} names both a zone and a bus. Rename one", "bus")
    is_lost = np.isin(loads["bus"], several.index[several.shares == 0])
    message = "it cannot be spread over {}, as none of its buses has a demand_share"
    yield from loads.at(is_lost & (loads["carrier"] == ELECTRICITY), message, "bus")


def of_carriers(scenario: Scenario) -> Iterator[str]:
    """Every carrier that is used in the year studied balances in that zone."""
    carriers = scenario.records["carriers"]
    known = balances_of(scenario).index
    listed = {ELECTRICITY, *carriers["carrier"]}
    for table, column in [
        ("loads", "carrier"),
        ("converters", "input"),
        ("converters", "output"),
        ("stores", "carrier"),
    ]:
        records = scenario.records[table]
        names = records[column]
        is_known = np.isin(scenario.zones_of(table) + ":" + names, known)
        wrong = scenario.in_service(table) & ~is_known & ~np.isin(names, ("", ELECTRICITY))
        message = f"{column} {{}} has no row for this zone and {scenario.year} in {carriers.place}"
        for fault, name in zip(records.at(wrong, message, column), names[wrong], strict=False):
            yield fault if name in listed else f"{fault}. {suggest(name, listed)}"


def of_shapes(scenario: Scenario) -> Iterator[str]:
    """The profiles that loads name."""
    profiles = scenario.series["profiles"]
    for column in LOAD_SHAPES:
        yield from scenario.records["loads"].unknown(column, set(profiles), profiles.attrs["place"])


def of_enlargements(scenario: Scenario) -> Iterator[str]:
    """What may be enlarged needs a cost."""
    keys = {"converters": "converter", "stores": "store", "links": "link", "borders": "from_zone"}
    for table, key in keys.items():
        records = scenario.records[table]
        column = "potential_mwh" if table == "stores" else "potential_mw"
        is_free = np.isnan(records["investment_cost"]) & np.isnan(records["annual_cost"])
        message = f"{{}} has a {column}, so it needs an investment_cost or an annual_cost"
        yield from records.at((records[column] > 0) & is_free, message, key)


def impossible_loads(scenario: Scenario, fleet: Fleet) -> Iterator[str]:
    """Those whose limits leave no way to use their energy within some window."""
    if "load_size" not in fleet:
        return
    loads = scenario.records["loads"]
    is_impossible = ShiftLimits(fleet).is_impossible()
    for position in np.flatnonzero(is_impossible.any(axis=0)):
        hour = fleet.labels("time")[is_impossible[:, position].argmax()]
        message = (
            f"load {{}} cannot use its energy within its limits, in the window that holds "
            f"{hour:%Y-%m-%d %H:%M} UTC. See its min_profile, max_profile, ahead_h, behind_h "
            "and max_shift"
        )
        yield from loads.at(loads["load"] == fleet.labels("sector_load")[position], message, "load")
