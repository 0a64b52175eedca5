"""Tables with a time column, brought to whole hours."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.messages import listing
from nexus_kit.tables.descriptions import described
from nexus_kit.tables.numbers import Numbers
from nexus_kit.tables.table import Table, faults_at, keyword
from nexus_kit.tables.times import HOUR, read_times, time_columns
from nexus_kit.tables.units import split_unit

_MOST_FAULTS = 12


@dataclass
class Notation:
    """How a set of files writes what could be read in two ways."""

    timezone: str
    decimal: str | None = None
    day_first: bool | None = None
    overrules: bool = False  # whether this time zone holds even where a file states its own
    ends: bool = False  # whether a stamp marks the end of its interval


@dataclass
class Series:
    """Rows in order of time. A wrong cell is NaN."""

    place: str
    times: np.ndarray
    rows: np.ndarray
    names: list[str]
    values: np.ndarray
    units: list[str] = field(default_factory=list)  # by name, as the file states them, or ""
    capacity_kw: float | None = None  # of the plant whose output it is, if the file says

    def at(self, wrong: np.ndarray, message: str, values: np.ndarray | None = None) -> list[str]:
        """The message for the wrong rows, with each one's value in place of {}."""
        return faults_at(self.place, self.rows, wrong, message, values)


def read_series(
    table: Table,
    notation: Notation,
    problems: list[str],
    blanks: Collection[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> Series | None:
    """A table's times and values, or None if the times cannot be read.

    With `blanks`, such cells and empty ones stand for no value. `columns` picks some, each by its
    title or a part of it, and gives them names. Faults are added to `problems`.
    """
    try:
        if not len(table.rows):
            raise InputError(f"{table.place}: has no rows")
        said = described(_widened(table))
        table = said.table
        times_at = time_columns(table)
        positions = [at for at in range(len(table.header)) if at not in times_at]
        positions = _picked(table, positions, columns) if columns else _data(table, positions)
        timezone = notation.timezone if notation.overrules else said.timezone or notation.timezone
        values = _values(table, positions, notation, problems, blanks)
        times, notation.day_first = read_times(table, timezone, notation.day_first, notation.ends)
    except InputError as error:
        problems += error.problems
        return None
    order = np.argsort(times, kind="stable")
    series = Series(
        table.place,
        times[order],
        table.rows[order],
        list(columns or [table.header[at] for at in positions]),
        values[order],
        [said.units[at] for at in positions],
        said.capacity_kw,
    )
    again = np.append(False, np.diff(series.times) == np.timedelta64(0))
    if again.any():
        problems += series.at(
            again, "the time {} UTC is in an earlier row too", _texts(series.times)
        )
        return None
    return series


def _picked(table: Table, positions: list[int], columns: Mapping[str, str]) -> list[int]:
    """The column with each of these titles, or else the only one that holds it."""
    picked = []
    for said in columns.values():
        wanted = keyword(said)
        titles = {at: table.header[at] for at in positions}
        same = [at for at, title in titles.items() if wanted in _spellings(title)]
        found = same or [at for at, title in titles.items() if wanted in keyword(title)]
        if len(found) != 1:
            fault = "several columns are" if found else "no column is"
            known = listing((repr(titles[at]) for at in found or titles), 30)
            raise InputError(f"{table.place}: {fault} called {said!r}. It has {known}")
        picked += found
    return picked


def _spellings(title: str) -> tuple[str, str]:
    return keyword(title), keyword(split_unit(title)[0])


def _data(table: Table, positions: list[int]) -> list[int]:
    """Without the columns of remarks: those that have words, and no cell that is a number."""
    remarks = []
    for at in positions:
        cells = set(table.columns[at]) if table.columns[at].dtype == object else set()
        has_words = any(re.search(r"[^\W\d_]{2}", cell) for cell in cells)
        if has_words and not any(re.fullmatch(r"[-+−]?[\d\s.,'’eE+-]*\d", cell) for cell in cells):
            remarks.append(at)
    if len(remarks) == len(positions):
        return positions  # they were meant as data, and each gets its error
    for at in remarks:
        warn(f"{table.place}: the column {table.header[at]!r} has no number, so it is not used")
    return [at for at in positions if at not in remarks]


def _widened(table: Table) -> Table:
    """A table of `time`, `name` and `value`, as databases prefer, gets a column for each name."""
    names = [keyword(name) for name in table.header]
    if sorted(names) != ["name", "time", "value"]:
        return table
    row, times = pd.factorize(table.text(names.index("time")))
    column, labels = pd.factorize(table.text(names.index("name")))
    again = pd.Index(row * len(labels) + column).duplicated()
    if again.any():
        raise InputError(*table.at(again, "this time and name are in an earlier row too"))
    values = table.columns[names.index("value")]
    cells = np.full(
        (len(labels), len(times)), "" if values.dtype == object else np.nan, values.dtype
    )
    cells[column, row] = values
    rows = table.rows[np.unique(row, return_index=True)[1]]
    return Table(table.place, ["time", *labels], [times, *cells], rows, table.point_is_decimal)


def _values(
    table: Table,
    positions: list[int],
    notation: Notation,
    problems: list[str],
    blanks: Collection[str] | None,
) -> np.ndarray:
    names = pd.Index([table.header[at] for at in positions])
    if "" in names:
        raise InputError(f"{table.place}: a column has no name")
    if names.has_duplicates and len(set(positions)) == len(positions):
        repeated = names[names.duplicated()][0]
        raise InputError(f"{table.place}: a column called {repeated!r} comes twice")
    numbers = Numbers(table, positions, notation.decimal)
    values = np.empty((len(table.rows), len(positions)))
    faults: list[str] = []
    for column, at in enumerate(positions):
        values[:, column], wrong = numbers.column(at, blanks=blanks or ())
        faults += wrong
        if blanks is None and np.isnan(values[:, column]).any():
            cells = table.columns[at]
            empty = cells == "" if cells.dtype == object else np.isnan(cells)
            faults += table.at(empty, f"{names[column]} is empty")
    problems += faults[:_MOST_FAULTS]
    if len(faults) > _MOST_FAULTS:
        problems.append(f"{table.place}: {len(faults) - _MOST_FAULTS:,} more such faults")
    return values


def _texts(times: np.ndarray) -> np.ndarray:
    return np.char.replace(np.datetime_as_string(times, "m"), "T", " ").astype(object)


def whole_hours(series: Series) -> pd.DatetimeIndex:
    """The hours that a series covers. It must have no gap."""
    steps = np.diff(series.times)
    step = HOUR
    if len(steps):
        step = min(pd.Series(steps).mode().iloc[0].to_timedelta64(), HOUR)
    gaps = np.append(False, steps != step)
    if gaps.any():
        expected = _texts(np.append(series.times[:1], series.times[:-1] + step))
        fault = "a gap" if (steps >= step).all() else "uneven steps"
        message = f"{fault} in the series; the row for {{}} UTC should come here"
        raise InputError(*series.at(gaps, message, expected))

    span = len(series.times) * step
    # Some time zones are half an hour off UTC.
    starts_inside = step < HOUR and pd.Timestamp(series.times[0]).minute % 30
    if HOUR % step or span % HOUR or starts_inside:
        raise InputError(
            f"{series.place} row {series.rows[-1]}: the series does not cover whole hours"
        )
    return pd.date_range(series.times[0], periods=span // HOUR, freq="h", name="time")


def hourly(series: Series, hours: pd.DatetimeIndex) -> np.ndarray:
    """Each hour's mean, where a value holds until the next row."""
    end = hours.values[-1] + HOUR
    first, last, needed, until = _texts(np.append(series.times[[0, -1]], hours.values[[0, -1]]))
    ranges = f"Its rows go from {first} to {last}, and the horizon from {needed} to {until} UTC"
    if series.times[0] > hours.values[0]:
        raise InputError(
            f"{series.place} row {series.rows[0]}: starts at {first} UTC, "
            f"but is needed from {needed} UTC. {ranges}"
        )
    if _ends_early(series, end):
        warn(
            f"{series.place} row {series.rows[-1]}: the series does not cover the horizon, "
            f"so this row's values hold to its end. {ranges}"
        )
    _warn_of_holes(series, hours.values[0], end)
    edges = np.union1d(
        hours.values, series.times[(series.times > hours.values[0]) & (series.times < end)]
    )
    values = series.values[np.searchsorted(series.times, edges, side="right") - 1]
    if len(edges) == len(hours):
        return values
    weights = np.diff(edges, append=end) / HOUR
    return np.add.reduceat(values * weights[:, None], np.searchsorted(edges, hours.values), axis=0)


def _ends_early(series: Series, end: np.datetime64) -> bool:
    """Whether the last row holds for longer than the series' steps suggest.

    One row holds for good, and so may the last of a few irregular ones.
    """
    steps = np.diff(series.times)
    if not len(steps) or (len(steps) == 1 and steps[0] > HOUR):
        return False
    return bool(end - series.times[-1] > 1.5 * np.median(steps))


def _warn_of_holes(series: Series, start: np.datetime64, end: np.datetime64) -> None:
    """Holding a value is the rule, but in a regular series a long hold is likely a lost row."""
    steps = np.diff(series.times, append=series.times[-1])
    if len(steps) > 2:
        needed = (series.times < end) & (series.times + steps > start)
        holes = needed & (steps > 1.5 * np.median(steps[:-1]))
        if 0 < holes.mean() <= 0.5:
            message = "its values hold for {} hours, longer than the others. Is a row missing?"
            warn(series.at(holes, message, steps / HOUR)[0])
