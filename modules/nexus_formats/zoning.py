"""Completes imported tables with what a market needs: zones, borders and settings."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from nexus import InputError
from nexus_formats.converted import TOO_CHEAP, TOO_DEAR, UNLIMITED_MW, Converted
from nexus_formats.limits import FORMAT
from nexus_kit.grid import components
from nexus_kit.tables import Column, read_records, read_table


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
    _place_carriers(result)
    _warn_of_unplanned_grid(result)
    if result.co2_cap is not None:  # the zones that have a cap share it
        is_focus = result.tables["zones"].zone == result.settings["focus_zone"]
        result.tables["zones"]["co2_cap"] = result.co2_cap * is_focus
    result.tables = {
        key: frame
        for key, frame in result.tables.items()
        if len(frame)
        or key in ("branches", "borders", "units")
        or (key == "candidates" and result.plan)  # else the plan would take default ones
    }


def _place_carriers(result: Converted) -> None:
    """The tables carriers and stores get the zone of their `bus`."""
    if "carriers" not in result.tables:
        return
    zone_of = result.tables["buses"].set_index("bus").zone
    for name in ("carriers", "stores"):
        table = result.tables[name]
        result.tables[name] = table.assign(bus=table.bus.map(zone_of)).rename(
            columns={"bus": "zone"}
        )
    carriers = result.tables["carriers"].drop_duplicates(["carrier", "zone"]).reset_index(drop=True)
    imports = carriers.groupby("carrier")[["import_mw", "import_price"]].transform("first")
    is_unlimited = imports.import_mw >= UNLIMITED_MW
    carriers.update(imports[is_unlimited])
    result.tables["carriers"] = carriers
    result.warn(
        "carriers that serve several zones, and balance in each of them alone",
        carriers.carrier[carriers.carrier.duplicated() & ~is_unlimited].unique(),
        f"Their stores, loads and supply are in one zone, and nothing carries them on. {TOO_DEAR}",
    )


def _warn_of_unplanned_grid(result: Converted) -> None:
    if not result.plan:
        return
    buses = result.tables["buses"]
    at_home = buses.bus[buses.zone == result.settings["focus_zone"]]
    branches = result.tables["branches"]
    result.warn(
        "branches beyond the focus zone, whose flows the plan does not follow",
        branches.branch[~(branches.from_bus.isin(at_home) & branches.to_bus.isin(at_home))],
        f"{TOO_CHEAP}. With --zones, one zone can hold each synchronous area",
    )


def warn_of_slacks(result: Converted, slack_buses: pd.Series) -> None:
    """A power-flow tool holds the angle of each slack bus, and supplies only areas with one."""
    buses = result.tables["buses"].bus
    island = pd.Series(_islands(result), buses.to_numpy())
    of_slacks = island[island.index.isin(slack_buses)]
    result.warn(
        "slack buses that share a synchronous area, whose angles are free here",
        of_slacks.index[of_slacks.duplicated(keep=False)],
        TOO_CHEAP,
    )
    result.warn(
        "buses in a synchronous area without a slack",
        island.index[~island.isin(of_slacks)],
        "The source tool does not supply them. Here their demand is served or shed",
    )


def _zones_from(path: Path, result: Converted) -> pd.Series:
    problems: list[str] = []
    buses = result.tables["buses"]
    columns = {"bus": Column("text"), "zone": Column("text")}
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
    buses["zone"] = zone
    if zone.isin(set(buses.bus)).any():
        _prefix_zones(result)


def _prefix_zones(result: Converted) -> None:
    result.notes.append("zones have the prefix `zone`, as some share their name with a bus")
    result.tables["buses"]["zone"] = "zone " + result.tables["buses"].zone
    if "focus_zone" in result.settings:
        result.settings["focus_zone"] = f"zone {result.settings['focus_zone']}"
    if "reserves" in result.tables:
        reserves = result.tables["reserves"].set_index("time")
        result.tables["reserves"] = reserves.add_prefix("zone ").reset_index()


def _split_by_island(result: Converted, island: np.ndarray) -> None:
    buses = result.tables["buses"]
    tables = result.tables
    ends = [bus for end in ("from_bus", "to_bus") for bus in tables.get("links", {}).get(end, ())]
    sites = [
        *tables["units"].bus,
        *tables.get("candidates", {}).get("bus", ()),
        *tables.get("converters", {}).get("bus", ()),
        *tables["demand"].columns,
        *tables.get("exchange", ()),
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


def _capacity(frame: pd.DataFrame | None, zone: pd.Series) -> dict[tuple[str, str], float]:
    """The MW of these branches or links, with any potential, by direction between zones."""
    total: dict[tuple[str, str], float] = defaultdict(float)
    for row in () if frame is None else frame.itertuples():
        start = zone[row.from_bus]
        end = zone[row.to_bus]
        if start != end:
            most = row.rating_mw + np.nan_to_num(getattr(row, "potential_mw", 0))
            reverse = getattr(row, "reverse_rating_mw", np.nan)
            total[start, end] += most
            total[end, start] += most if np.isnan(reverse) else reverse
    return dict(total)


def _borders(result: Converted) -> pd.DataFrame:
    zone = result.tables["buses"].set_index("bus").zone
    branches = result.tables["branches"]
    ties = _capacity(branches.assign(rating_mw=branches.rating_mw.replace(0, UNLIMITED_MW)), zone)
    given = _capacity(result.transfer_limits, zone)
    links = _capacity(result.tables.get("links"), zone)
    result.note(
        "borders whose NTC is the sum of their tie lines' ratings, which overstates it",
        (f"{start}>{end}" for start, end in sorted(ties.keys() - given.keys())),
    )
    inside = {
        "NTC lines inside a zone, left out": result.transfer_limits,
        "links inside a zone, which only a nodal market uses": result.tables.get("links"),
    }
    for text, frame in inside.items():
        if frame is not None:
            result.note(text, frame.link[frame.from_bus.map(zone) == frame.to_bus.map(zone)])
    rows = [
        (*pair, (ties | given).get(pair, 0) + links.get(pair, 0))
        for pair in sorted(ties | given | links)
    ]
    if rows:
        result.notes.append("all borders are ATC-coupled, with no long-term capacity")
    borders = pd.DataFrame(rows, columns=["from_zone", "to_zone", "ntc_mw"])
    return borders.assign(ltc_mw=0, coupling="atc")
