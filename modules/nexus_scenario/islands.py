"""Refuses a grid whose islands could not carry what the market schedules."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nexus_kit.grid import components
from nexus_scenario.scenario import Scenario


def island_faults(scenario: Scenario) -> Iterator[str]:
    """Buses, borders and links that are cut off from the main island of their zone."""
    if not scenario.has("buses", "branches", "links", "units", "borders", "demand", "exchange"):
        return
    buses = scenario.records["buses"]
    branches = scenario.records["branches"]
    index = pd.Index(buses["bus"])
    if index.has_duplicates:
        return
    starts = index.get_indexer(branches["from_bus"])
    ends = index.get_indexer(branches["to_bus"])
    if (starts < 0).any() or (ends < 0).any():  # reported already, and the cause of any island
        return

    island = components(len(index), starts, ends)
    active = _active(scenario, index)
    zone = buses["zone"]
    table = pd.DataFrame({"zone": zone, "island": island, "active": active})
    counts = table.groupby(["zone", "island"])["active"].sum()
    main_island = {name: group.idxmax()[1] for name, group in counts.groupby("zone")}
    cut_off = island != np.array([main_island[name] for name in zone])

    yield from buses.at(
        active & cut_off,
        "bus {} has demand or units, but lies in an island, cut off from the rest of its zone, "
        f"and so cannot balance. Connect it in {branches.place}, "
        "or give the island a zone of its own",
        "bus",
    )
    yield from _border_faults(scenario, main_island, dict(zip(index, zone, strict=True)))
    yield from _link_faults(scenario, index[cut_off])


def _active(scenario: Scenario, index: pd.Index) -> np.ndarray:
    """Whether each bus has demand, exchange, a unit or a candidate."""
    buses = scenario.records["buses"]
    units = scenario.records["units"]
    in_service = (units["start_year"] <= scenario.year) & (scenario.year <= units["end_year"])
    has_capacity = units["capacity_mw"] + units["charge_mw"] > 0
    named = [*scenario.series["demand"], *scenario.series["exchange"]]
    for table in filter(scenario.has, ("candidates", "loads", "converters")):
        named += list(scenario.records[table]["bus"])
    shares_demand = buses.frame["zone"].isin(named).to_numpy() & (buses["demand_share"] > 0)
    return shares_demand | index.isin([*named, *units["bus"][in_service & has_capacity]])


def _border_faults(
    scenario: Scenario, main_island: dict[str, int], zone_of: dict[str, str]
) -> Iterator[str]:
    borders = scenario.records["borders"]
    links = scenario.records["links"]
    linked = {
        frozenset((zone_of.get(start), zone_of.get(end)))
        for start, end in zip(links["from_bus"], links["to_bus"], strict=True)
    }
    for row, start, end in borders.frame[["from_zone", "to_zone"]].itertuples():
        if start >= end or not {start, end} <= main_island.keys():  # each pair once
            continue
        if main_island[start] != main_island[end] and frozenset((start, end)) not in linked:
            yield (
                f"{borders.place} row {row}: {start}, {end} lie in separate islands of the grid, "
                "so their trade could not flow and neither would balance. "
                "Add a branch or a link, or remove the border"
            )


def _link_faults(scenario: Scenario, cut_off: pd.Index) -> Iterator[str]:
    links = scenario.records["links"]
    for end in ("from_bus", "to_bus"):
        stranded = links.frame[end].isin(cut_off).to_numpy()
        message = f"{end} {{}} lies in an island, cut off from the rest of its zone"
        yield from links.at(stranded, message, end)
