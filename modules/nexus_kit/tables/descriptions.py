"""What a downloaded series says of itself: its time zone, its units, and where its data is."""

import re
from dataclasses import dataclass
from zoneinfo import available_timezones

import numpy as np

from nexus_kit.tables.intervals import end_columns
from nexus_kit.tables.table import Table, bare
from nexus_kit.tables.times import time_columns
from nexus_kit.tables.units import split_unit

_ZONES = {
    "CET": "Europe/Berlin",
    "MEZ": "Europe/Berlin",
    "EET": "Europe/Helsinki",
    "WET": "Europe/Lisbon",
}
# Beside the time column that is read, these say the same in another way.
_OTHER_TIMES = ("cet_cest_timestamp", "local_time")


@dataclass
class Described:
    """A table of only its times and its data, with what it has said of them."""

    table: Table
    timezone: str | None
    units: list[str]  # by column; "" where none is stated
    capacity_kw: float | None = None  # of the plant whose output it is


def described(table: Table) -> Described:
    """From its header, a row of units below that, and the comments above it."""
    columns = enumerate(zip(table.header, table.columns, strict=True))
    table = table.without([at for at, column in columns if _is_another_time(*column)])
    times = time_columns(table)
    units = [split_unit(title)[1] or _unit_in(table.preamble, title) for title in table.header]
    below = _row_of_units(table, times)
    if below:
        units = [own or said for own, said in zip(units, below, strict=True)]
        table = table.only(np.arange(len(table.rows)) > 0)

    timezone = _timezone(table, times)
    if timezone:  # ENTSO-E leaves an empty row for the hour that the clocks skip
        data = table.without([*times, *end_columns(table)]).columns
        filled = [cells != "" if cells.dtype == object else ~np.isnan(cells) for cells in data]
        table = table.only(np.any(filled, axis=0)) if data else table
    capacity = re.search(r'(?is)renewables\.ninja.*capacity"?:\s*"?([\d.]+)', table.preamble)
    return Described(table, timezone, units, float(capacity[1]) if capacity else None)


def _is_another_time(title: str, cells: np.ndarray) -> bool:
    return bare(title) in _OTHER_TIMES and len(cells) > 0 and ":" in str(cells[-1])


def _unit_in(preamble: str, title: str) -> str:
    """From a comment such as `Units: time in UTC, electricity in kW`."""
    said = re.search(rf"Units:.*\b{re.escape(title)} in ([^\s,]+)", preamble)
    return split_unit(f"[{said[1]}]")[1] if said else ""


def _row_of_units(table: Table, times: list[int]) -> list[str] | None:
    """The units by column, if the first row has no time and states some."""
    if not len(table.rows) or any(re.search(r"\d", str(table.columns[at][0])) for at in times):
        return None
    cells = [str(column[0]) for column in table.columns]
    units = [split_unit(cell)[1] or split_unit(f"[{cell}]")[1] for cell in cells]
    return units if any(units) else None


def _timezone(table: Table, times: list[int]) -> str | None:
    titles = " ".join(table.header[position] for position in times)
    comment = re.search(rf"\b{re.escape(titles)} in ([^\s,]+)", table.preamble)
    said = f"{titles} {comment[1] if comment else ''}"
    if offset := re.search(r"(?:UTC|GMT)\s*([-+]\d\d?)(?::00)?\b(?!:)", said):
        return f"Etc/GMT{-int(offset[1]):+d}"  # these names have the opposite sign
    if re.search(r"(?i)\b(utc|gmt)(?![a-z+-])", said):
        return "UTC"
    if named := re.search(r"[A-Z][a-z]+/[A-Z]\w+", said):
        return named[0] if named[0] in available_timezones() else None
    return next((zone for name, zone in _ZONES.items() if re.search(rf"\b{name}\b", said)), None)
