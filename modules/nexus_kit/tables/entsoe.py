"""Downloads from ENTSO-E's Transparency Platform, in its earlier layout and its present one.

The earlier one names the zone in the header. The present one has a column `Area`, and may hold
several areas, types of production and auctions, one below the other.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.messages import listing
from nexus_kit.tables.series import Notation, Series, read_series
from nexus_kit.tables.table import Table, bare, keyword

_VALUES = re.compile(r"(?i)day-ahead price|actual total load|^generation \(")
_KEYS = ("area", "production_type")
_COUPLED = re.compile(r"(?i)(sequence )*1|without sequence|")  # the others are local auctions
_Part = tuple[Table, Mapping[str, str] | None]  # rows, and the columns to take of them


def entsoe_columns(table: Table) -> dict[str, str] | None:
    """In a file of one zone's prices or load, that zone with its column."""
    titles = [title for title in table.header if _VALUES.search(title)]
    if _is_present_layout(table):
        zones = list(_names(table))
    else:
        in_header = re.findall(r"(?:BZN|CTY|CTA)\|([\w-]+)", " ".join(table.header))
        zones = [zone.removesuffix("-LU") for zone in in_header]
    if len(set(zones)) != 1 or len(titles) != 1:
        return None
    return {zones[0]: titles[0]}


def read_all_series(
    table: Table,
    notation: Notation,
    problems: list[str],
    blanks: Collection[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> list[Series]:
    """As `read_series`, but a file of ENTSO-E gives a series for each area that it holds."""
    try:
        parts: list[_Part] = [(table, columns or entsoe_columns(table))]
        if _is_present_layout(table) and len(table.rows):
            parts = _by_name(_coupled_auction(table), columns)
            notation = replace(notation, day_first=True)
    except InputError as error:
        problems += error.problems
        return []
    found = [read_series(part, notation, problems, blanks, own) for part, own in parts]
    return [series for series in found if series]


def _positions(table: Table, *names: str) -> list[int]:
    titles = [bare(title) for title in table.header]
    return [titles.index(name) for name in names if name in titles]


def _is_present_layout(table: Table) -> bool:
    return len(_positions(table, "mtu", "area")) == 2


def _names(table: Table) -> np.ndarray:
    """Each row's zone, or its `zone:type of production`."""
    area, *kinds = (table.text(position) for position in _positions(table, *_KEYS))
    zones = pd.Series(area).map({text: _zone(text) for text in set(area)}).to_numpy(object)
    return zones + ":" + kinds[0] if kinds else zones


def _zone(area: str) -> str:
    """From `BZN|DE-LU`, or from `Germany (DE)`."""
    country = re.fullmatch(r"[^|]* \((\w+)\)", area)
    return country[1] if country else area.split("|")[-1].removesuffix("-LU")


def _coupled_auction(table: Table) -> Table:
    """Without the rows of any other auction, and without the column that tells them."""
    positions = _positions(table, "sequence")
    if not positions:
        return table
    sequence = table.text(positions[0])
    others = sorted(text for text in set(sequence) if not _COUPLED.fullmatch(text))
    is_coupled = ~np.isin(sequence, others)
    if not is_coupled.any():
        raise InputError(f"{table.place}: has no row of sequence 1, which is the coupled auction")
    if others:
        warn(f"{table.place}: {listing(others)} is not the coupled auction, and is not used")
    return table.only(is_coupled).without(positions)


def _by_name(table: Table, columns: Mapping[str, str] | None) -> list[_Part]:
    """A table for each name, with the columns to take. The user's may pick among several names."""
    names = _names(table)
    values = table.without(_positions(table, *_KEYS))
    parts = {name: values.only(names == name) for name in dict.fromkeys(names)}
    titles = [title for title in table.header if _VALUES.search(title)]
    if len(parts) == 1 and (columns or len(titles) != 1) and ":" not in names[0]:
        return [(values, columns)]
    if len(titles) != 1:
        raise InputError(f"{table.place}: has rows for {listing(parts)}. Keep those of one")
    if not columns:
        return [(part, {name: titles[0]}) for name, part in parts.items()]
    return [
        (parts[_meant(said, list(parts), table)], {name: titles[0]})
        for name, said in columns.items()
    ]


def _meant(said: str, names: list[str], table: Table) -> str:
    """The one name that is this zone, this type of production, or both."""
    wanted = keyword(_zone(said))
    found = [name for name in names if wanted in map(keyword, [name, *name.split(":")])]
    if len(found) != 1:
        raise InputError(f"{table.place}: {said!r} is not one of {listing(names, 30)}")
    return found[0]
