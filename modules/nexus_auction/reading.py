"""From a folder to a book."""

from pathlib import Path

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.messages import listing
from nexus_auction.book import NONE, Book, periods_of
from nexus_auction.checks import faults, zone_names
from nexus_auction.periods import by_period, period_minutes
from nexus_auction.tables import COLUMNS, Tables, read_tables
from nexus_kit.tables import keyword, no_records


def read_book(folder: Path, floor: float, cap: float) -> Book:
    """Raises one InputError with all its faults."""
    tables = read_tables(folder)
    problems = [*tables.problems, *faults(tables, floor, cap)]
    if problems:
        raise InputError(*problems)
    frames = [_frame(tables, name) for name in COLUMNS]
    if not any(map(len, frames[:2])):
        raise InputError(f"{folder}: has no order and no block")
    minutes = period_minutes(*frames)
    orders, blocks, borders, domain = (by_period(frame, minutes) for frame in frames)
    time = pd.DatetimeIndex(np.union1d(orders.time, blocks.time), name="time")
    zones = pd.Index(zone_names(tables), name="zone")

    paths, border_names = _paths(borders, time, zones)
    ptdf_columns = domain.rename(columns={keyword(zone): zone for zone in tables.ptdf_zones})
    rows, ptdf = _domain(ptdf_columns, time, zones)
    book = Book(
        time,
        zones,
        _orders(orders, time, zones),
        *_blocks(blocks, time, zones),
        paths,
        border_names,
        rows,
        ptdf,
        minutes,
    )
    _warn_of_gaps(book)
    return book


def _frame(tables: Tables, name: str) -> pd.DataFrame:
    if name in tables.records:
        return tables.records[name].frame
    return no_records(name, COLUMNS[name]).frame.assign(time=pd.DatetimeIndex([]), minutes=0.0)


def _orders(table: pd.DataFrame, time: pd.Index, zones: pd.Index) -> pd.DataFrame:
    columns = {
        "row": table.row,
        "period": time.get_indexer(table.time),
        "zone": zones.get_indexer(table.zone),
        "sign": np.where(table.side == "sell", 1, -1),
        "quantity": table.quantity_mw,
        "price": table.price,
        "price_end": table.price_end.fillna(table.price),
    }
    return pd.DataFrame(columns, table.index)


def _blocks(
    table: pd.DataFrame, time: pd.Index, zones: pd.Index
) -> tuple[pd.DataFrame, np.ndarray]:
    """The blocks, and their profiles."""
    first = table.groupby("block").first()
    groups = pd.Index(sorted(set(first.group) - {""}))
    columns = {
        "zone": zones.get_indexer(first.zone),
        "sign": np.where(first.side == "sell", 1, -1),
        "price": first.price,
        "min_ratio": first.min_ratio,
        "parent": first.index.get_indexer(first.parent),
        "group": groups.get_indexer(first.group),
    }
    profiles = np.zeros((len(first), len(time)))
    profiles[first.index.get_indexer(table.block), time.get_indexer(table.time)] = table.quantity_mw
    return pd.DataFrame(columns, first.index), profiles


def _in_periods(table: pd.DataFrame, time: pd.Index, name: str) -> pd.DataFrame:
    """With `period`. A row without a time comes once for each period, and before those with one."""
    always = table[table.time.isna()].merge(pd.DataFrame({"period": range(len(time))}), how="cross")
    timed = table[table.time.notna()]
    timed = timed.assign(period=time.get_indexer(timed.time))
    if idle := (timed.period == NONE).groupby(timed.row).all().sum():
        warn(f"{idle:,} rows of {name} are for times without any order, and are not used")
    parts = [part for part in (always, timed[timed.period != NONE]) if len(part)]
    return pd.concat(parts or [always], ignore_index=True)


def _paths(table: pd.DataFrame, time: pd.Index, zones: pd.Index) -> tuple[pd.DataFrame, pd.Index]:
    """The paths, and the borders' names."""
    table = table.assign(
        source=zones.get_indexer(table.from_zone), target=zones.get_indexer(table.to_zone)
    )
    table["border"] = table.groupby(["source", "target"]).ngroup()
    each = table.drop_duplicates("border").sort_values("border")
    names = [f"{row.from_zone}>{row.to_zone}" for row in each.itertuples()]

    paths = _in_periods(table, time, "borders").drop_duplicates(["period", "border"], keep="last")
    paths = paths.sort_values(["period", "border"], ignore_index=True)
    paths["is_flow_based"] = paths.coupling == "fb"
    paths["ntc"] = paths.ntc_mw.mask(paths.is_flow_based, np.inf)
    kept = ["period", "border", "source", "target", "ntc", "loss", "is_flow_based"]
    return paths[kept], pd.Index(names, name="border", dtype=object)


def _domain(
    table: pd.DataFrame, time: pd.Index, zones: pd.Index
) -> tuple[pd.DataFrame, np.ndarray]:
    """Its rows, and their PTDFs. One with a time replaces that of its name and direction."""
    rows = _in_periods(table, time, "the domain")
    ptdf = rows.reindex(columns=zones, fill_value=0).to_numpy(float)

    keys = rows[["period", "branch"]].reset_index()
    pairs = keys[rows.time.isna()].merge(keys[rows.time.notna()], on=["period", "branch"])
    # Only differences between zones tell a direction, as the slack may be any.
    in_region = zones.isin(table.columns)
    tilt = ptdf[:, in_region] - ptdf[:, in_region][:, :1]
    is_same_way = (tilt[pairs.index_x] * tilt[pairs.index_y]).sum(axis=1) >= 0
    kept = np.setdiff1d(rows.index, pairs.index_x[is_same_way])

    keys_in_order = [*ptdf[kept].T, rows.ram_mw.to_numpy(float)[kept], rows.period.to_numpy()[kept]]
    kept = kept[np.lexsort(keys_in_order)]  # so that the order of the file's rows decides nothing
    columns = {"period": rows.period[kept], "ram": rows.ram_mw[kept], "counts_relief": True}
    return pd.DataFrame(columns).reset_index(drop=True), ptdf[kept]


def _warn_of_gaps(book: Book) -> None:
    """What may be meant, and may as well be a slip."""
    trading = np.union1d(book.orders.zone, book.blocks.zone).astype(int)
    if len(idle := book.zones.delete(trading)):
        warn(f"only borders name {listing(idle)}, so power can only pass through there")
    joined = np.union1d(book.paths.source, book.paths.target).astype(int)
    if len(joined) and len(alone := book.zones.delete(joined)):
        warn(f"no border joins {listing(alone)} to any other zone")
    unlimited = np.setdiff1d(book.paths.period[book.paths.is_flow_based], book.domain.period)
    if len(unlimited):
        first = book.time[unlimited[0]]
        warn(
            f"the domain has no row for {len(unlimited):,} {periods_of(book.minutes)}, the first "
            f"{first:%Y-%m-%d %H:%M} UTC, so flow-based trade has no limit in them"
        )
