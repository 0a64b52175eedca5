"""What a book's rows must obey among each other."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import listing, suggest
from nexus_auction.periods import time_faults
from nexus_auction.tables import Tables
from nexus_kit.tables import MAX_ZONES, Records

_SAME_IN_A_BLOCK = ("zone", "side", "price", "min_ratio", "parent", "group")


def faults(tables: Tables, floor: float, cap: float) -> Iterator[str]:
    """Each with its file and row. What is odd but may be meant is a warning."""
    records = tables.records
    for name, table in records.items():
        yield from time_faults(table, name)
    if (zones := len(zone_names(tables))) > MAX_ZONES:
        yield f"the book has {zones:,} zones, more than the limit of {MAX_ZONES:,}"
    for name in ("orders", "blocks"):
        if name in records:
            yield from _prices(records[name], floor, cap)
    currencies = {one for table in records.values() for one in table.currencies.values()}
    if len(currencies) > 1:
        yield f"the headers state prices in {listing(sorted(currencies))}. A book has one currency"
    if "orders" in records:
        yield from _slopes(records["orders"])
    if "blocks" in records:
        yield from _blocks(records["blocks"])
    if "borders" in records:
        yield from _borders(records["borders"])
    if not tables.problems:  # or a table that could not be read would seem to be missing
        yield from _coupling(tables)


def _prices(table: Records, floor: float, cap: float) -> Iterator[str]:
    for column in ("price", "price_end"):
        if column in table.frame:
            price = table[column]
            yield from table.at(
                price < floor, f"{column} is {{}}, below the floor {floor:g}", column
            )
            yield from table.at(price > cap, f"{column} is {{}}, above the cap {cap:g}", column)


def _slopes(orders: Records) -> Iterator[str]:
    rise = orders["price_end"] - orders["price"]
    for side, is_wrong, way in (("sell", rise < 0, "fall"), ("buy", rise > 0, "rise")):
        message = f"price_end is {{}}, but the price of an order to {side} cannot {way}"
        yield from orders.at(is_wrong & (orders["side"] == side), message, "price_end")


def _blocks(blocks: Records) -> Iterator[str]:
    frame = blocks.frame
    by_block = frame.groupby("block")
    for column in _SAME_IN_A_BLOCK:
        differs = (frame[column] != by_block[column].transform("first")) & frame[column].notna()
        message = f"block {{}} has another {column} than in its first row"
        yield from blocks.at(differs.to_numpy(), message, "block")
    is_first = ~frame.block.duplicated().to_numpy()
    is_empty = by_block.quantity_mw.transform(lambda quantity: (quantity == 0).all())
    yield from blocks.at(is_first & is_empty.to_numpy(bool), "block {} has no MW at all", "block")
    yield from blocks.unknown("parent", set(frame.block), "the column block")

    parent = by_block.parent.first()
    is_circular = frame.block.map({name: _is_own_ancestor(name, parent) for name in parent.index})
    message = "block {} is its own parent, or that of one of its ancestors"
    yield from blocks.at(is_first & is_circular.to_numpy(bool), message, "block")


def _is_own_ancestor(name: str, parent: pd.Series) -> bool:
    seen = set()
    ancestor = parent[name]
    while ancestor and ancestor in parent.index and ancestor not in seen:
        seen.add(ancestor)
        ancestor = parent[ancestor]
    return name in seen


def _borders(borders: Records) -> Iterator[str]:
    frame = borders.frame
    is_flow_based = borders["coupling"] == "fb"
    to_itself = (borders["from_zone"] == borders["to_zone"]) & (borders["to_zone"] != "")
    is_again = frame.duplicated(["from_zone", "to_zone", "time"]).to_numpy()
    rules = {
        "leads from a zone to itself": to_itself,
        "this direction is in an earlier row too": is_again & frame.time.isna().to_numpy(),
        "ntc_mw is empty": ~borders.is_given("ntc_mw") & (borders["coupling"] == "atc"),
        "loss is 1, so nothing would arrive": borders["loss"] == 1,
        "a flow-based border cannot have a loss": is_flow_based & (borders["loss"] > 0),
    }
    for message, is_wrong in rules.items():
        yield from borders.at(is_wrong, message)
    if (is_flow_based & borders.is_given("ntc_mw")).any():
        warn(f"{borders.place}: the domain alone limits a flow-based border, and not its ntc_mw")


def _coupling(tables: Tables) -> Iterator[str]:
    """The domain has a column for each zone of a flow-based border, and for no stranger."""
    borders = tables.records.get("borders")
    domain = tables.records.get("domain")
    ends = ["from_zone", "to_zone"]
    coupled = (
        set() if borders is None else set(borders.frame.query("coupling == 'fb'")[ends].stack())
    )
    if domain is None or not len(domain):
        if borders is not None:
            message = "coupling is fb, but the book has no domain (domain.csv)"
            yield from borders.at(borders["coupling"] == "fb", message)
        return
    if not coupled:
        yield f"{domain.place}: no border has the coupling fb, so the domain would limit nothing"
        return
    for zone in sorted(coupled - set(tables.ptdf_zones)):
        yield f"{domain.place}: has no column for the zone {zone!r}. Write 0 for a slack"
    known = zone_names(tables)
    for zone in np.setdiff1d(tables.ptdf_zones, known).tolist():
        yield f"{domain.place}: the column {zone!r} is no zone. {suggest(zone, known)}"


def zone_names(tables: Tables) -> list[str]:
    """All that have an order, a block or a border."""
    names = set()
    for table in tables.records.values():
        for column in {"zone", "from_zone", "to_zone"} & set(table.frame):
            names |= set(table[column])
    return sorted(names)
