"""Refuses a grid whose islands could not carry what the market schedules."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nexus_grid.topology import components
from nexus_scenario.parsing import Scenario


def island_faults(scenario: Scenario) -> Iterator[str]:
    if not scenario.has("buses", "branches", "links", "units", "borders", "demand", "exchange"):
        return
    buses, branches = scenario.records["buses"], scenario.records["branches"]
    index = pd.Index(buses["bus"])
    if index.has_duplicates:
        return
    starts, ends = index.get_indexer(branches["from_bus"]), index.get_indexer(branches["to_bus"])
    if (starts < 0).any() or (ends < 0).any():  # reported already, and the cause of any island
        return
    island, active, zone = components(len(index), starts, ends), _active(scenario, index), buses["zone"]
    ranked = (
        pd.DataFrame({"zone": zone, "island": island, "active": active}).groupby(["zone", "island"])["active"].sum()
    )
    home = {name: group.idxmax()[1] for name, group in ranked.groupby("zone")}
    cut_off = active & (island != np.array([home[name] for name in zone]))
    yield from buses.at(
        cut_off,
        "bus {} has demand or units, but lies in an island, cut off from the rest of its zone, and so cannot balance. "
        f"Connect it in {branches.place}, or give the island a zone of its own",
        "bus",
    )
    yield from _border_faults(scenario, home, dict(zip(index, zone, strict=True)))
    yield from _link_faults(scenario, index, island != np.array([home[name] for name in zone]))


def _active(scenario: Scenario, index: pd.Index) -> np.ndarray:
    buses, units = scenario.records["buses"], scenario.records["units"]
    in_service = (units["start_year"] <= scenario.year) & (scenario.year <= units["end_year"])
    named = [name for table in ("demand", "exchange") for name in scenario.series[table]]
    named += list(scenario.records["candidates"]["bus"]) if scenario.has("candidates") else []
    spread = buses.frame["zone"].isin(named).to_numpy() & (buses["demand_share"] > 0)
    return spread | index.isin([*named, *units["bus"][in_service & (units["capacity_mw"] + units["charge_mw"] > 0)]])


def _border_faults(scenario: Scenario, home: dict[str, int], zone_of: dict[str, str]) -> Iterator[str]:
    borders, links = scenario.records["borders"], scenario.records["links"]
    linked = {
        frozenset((zone_of.get(a), zone_of.get(b))) for a, b in zip(links["from_bus"], links["to_bus"], strict=True)
    }
    for row, a, b in borders.frame[["from_zone", "to_zone"]].itertuples():
        if a < b and a in home and b in home and home[a] != home[b] and frozenset((a, b)) not in linked:
            yield (
                f"{borders.place} row {row}: {a}, {b} lie in separate islands of the grid, so their trade "
                "could not flow and neither would balance. Add a branch or a link, or remove the border"
            )


def _link_faults(scenario: Scenario, index: pd.Index, away: np.ndarray) -> Iterator[str]:
    links = scenario.records["links"]
    for end in ("from_bus", "to_bus"):
        stranded = links.frame[end].isin(index[away]).to_numpy()
        yield from links.at(stranded, f"{end} {{}} lies in an island, cut off from the rest of its zone", end)
