"""Completes imported tables with what a market needs: zones, borders and settings."""

from pathlib import Path

import numpy as np
import pandas as pd

from nexus import InputError
from nexus_kit.grid import components
from nexus_kit.tables import read_records, read_table
from nexus_scenario.formats.converted import Converted
from nexus_scenario.schema import FORMAT, NAME

_UNLIMITED_MW = 1e6


def complete(result: Converted, name: str, zone_table: Path | None) -> None:
    """Add zones, borders and settings. `zone_table` is the user's own zone for each bus."""
    buses = result.tables["buses"] = result.tables["buses"].reset_index(drop=True)
    mean_demand = result.tables["demand"].drop(columns="time").mean()
    buses["demand_share"] = buses.bus.map(mean_demand).fillna(0).clip(lower=0)
    if zone_table:
        buses["zone"] = _zones_from(zone_table, result)
    island = _islands(result)
    _settle_transfer_limits(result, dict(zip(buses.bus, island, strict=True)))
    _fill_zones(result, island)
    _split_by_island(result, island)
    result.tables["zones"] = pd.DataFrame({"zone": sorted(set(buses.zone))})
    result.tables["borders"] = _borders(result)
    for zone in sorted(set(buses.zone) - set(buses.zone[buses.bus.isin(mean_demand.index)])):
        result.tables["demand"][zone] = 0.0
    largest = buses.groupby("zone").demand_share.sum().idxmax()
    if result.settings.get("focus_zone") not in set(buses.zone):
        result.settings.pop("focus_zone", None)
    assumed = {"focus_zone": largest, "timezone": "UTC", "currency": "EUR"}
    said = ", ".join(
        f"{key} {value}" for key, value in assumed.items() if key not in result.settings
    )
    result.notes.append(f"assumed in scenario.yaml: {said}")
    result.settings = {"format": FORMAT, "name": name} | assumed | result.settings
    result.tables = {
        key: frame
        for key, frame in result.tables.items()
        if len(frame) or key in ("branches", "borders")
    }


def _zones_from(path: Path, result: Converted) -> pd.Series:
    problems: list[str] = []
    buses = result.tables["buses"]
    columns = {"bus": NAME, "zone": NAME}
    if (table := read_records(read_table(path, columns), columns, None, problems)) is not None:
        problems += table.repeated("bus") + table.unknown(
            "bus", {*buses.bus, *result.fused}, "the imported grid"
        )
    if problems or table is None:
        raise InputError(*problems)
    given = buses.bus.map(
        {
            result.fused.get(bus, bus): zone
            for bus, zone in zip(table["bus"], table["zone"], strict=True)
        }
    )
    result.note(
        f"buses that {path.name} does not list, which keep the file's zone", buses.bus[given.isna()]
    )
    return given.fillna(buses.zone)


def _islands(result: Converted) -> np.ndarray:
    index = pd.Index(result.tables["buses"].bus)
    branches = result.tables["branches"]
    if index.has_duplicates:
        raise ValueError(f"bus {index[index.duplicated()][0]} comes twice")
    starts = index.get_indexer(branches.from_bus)
    ends = index.get_indexer(branches.to_bus)
    if (unknown := (starts < 0) | (ends < 0)).any():
        raise ValueError(
            f"branch {branches.branch[unknown].iloc[0]} ends at a bus that does not exist"
        )
    return components(len(index), starts, ends)


def _settle_transfer_limits(result: Converted, island: dict[str, int]) -> None:
    """Between separate areas, such a limit can only be a link.

    Inside one, it is the NTC of its border.
    """
    if (limits := result.transfer_limits) is not None:
        apart = limits.from_bus.map(island) != limits.to_bus.map(island)
        result.note(
            "NTC lines between separate synchronous areas, which became links", limits.link[apart]
        )
        result.tables["links"] = pd.concat([result.tables["links"], limits[apart]])
        result.transfer_limits = limits[~apart]


def _fill_zones(result: Converted, island: np.ndarray) -> None:
    """A bus without a zone joins the commonest one of its synchronous area."""
    buses = result.tables["buses"]
    zone = buses.zone.fillna("").str.replace(">", "-")
    result.note(
        "buses without a zone, which join their synchronous area's main one; see --zones",
        buses.bus[zone == ""],
    )
    common = zone[zone != ""].groupby(island[zone != ""]).agg(lambda names: names.mode().iloc[0])
    zone = zone.mask(zone == "", pd.Series(island).map(common)).fillna("system")
    clashes = zone.isin(set(buses.bus)).any()
    result.notes += ["zones have the prefix `zone`, as some share their name with a bus"] * bool(
        clashes
    )
    buses["zone"] = "zone " + zone if clashes else zone


def _split_by_island(result: Converted, island: np.ndarray) -> None:
    buses = result.tables["buses"]
    tables = result.tables
    ends = [bus for end in ("from_bus", "to_bus") for bus in tables.get("links", {}).get(end, ())]
    sites = [
        *tables["units"].bus,
        *tables.get("candidates", {}).get("bus", ()),
        *tables["demand"].columns,
        *ends,
    ]
    active = buses.assign(island=island)[buses.bus.isin(sites)]
    ranking = (
        active.groupby(["zone", "island"])
        .demand_share.agg(["sum", "size"])
        .sort_values(["sum", "size"], ascending=False)
    )
    rank = ranking.groupby("zone").cumcount()
    renamed = {key: f"{key[0]} island {number}" for key, number in rank.items() if number}
    buses["zone"] = [renamed.get(key, key[0]) for key in zip(buses.zone, island, strict=True)]
    result.note("synchronous areas that became zones of their own", renamed.values())


def _borders(result: Converted) -> pd.DataFrame:
    zone = result.tables["buses"].set_index("bus").zone

    def capacity(frame: pd.DataFrame | None) -> dict[tuple[str, str], float]:
        total: dict[tuple[str, str], float] = {}
        for row in () if frame is None else frame.itertuples():
            if (a := zone[row.from_bus]) != (b := zone[row.to_bus]):
                back = getattr(row, "reverse_rating_mw", row.rating_mw)
                total[a, b], total[b, a] = (
                    total.get((a, b), 0) + row.rating_mw,
                    total.get((b, a), 0) + back,
                )
        return total

    branches = result.tables["branches"]
    ties = capacity(branches.assign(rating_mw=branches.rating_mw.replace(0, _UNLIMITED_MW)))
    given = capacity(result.transfer_limits)
    links = capacity(result.tables.get("links"))
    guessed = [f"{a}>{b}" for a, b in sorted(ties.keys() - given.keys())]
    result.note(
        "borders whose NTC is the sum of their tie lines' ratings, which overstates it", guessed
    )
    if (limits := result.transfer_limits) is not None:
        result.note(
            "NTC lines inside a zone, left out",
            limits.link[limits.from_bus.map(zone) == limits.to_bus.map(zone)],
        )
    if (frame := result.tables.get("links")) is not None:
        result.note(
            "links inside a zone, which only a nodal market uses",
            frame.link[frame.from_bus.map(zone) == frame.to_bus.map(zone)],
        )
    rows = [
        (*pair, (ties | given).get(pair, 0) + links.get(pair, 0))
        for pair in sorted(ties | given | links)
    ]
    result.notes += ["all borders are ATC-coupled, with no long-term capacity"] * bool(rows)
    return pd.DataFrame(rows, columns=["from_zone", "to_zone", "ntc_mw"]).assign(
        ltc_mw=0, coupling="atc"
    )
