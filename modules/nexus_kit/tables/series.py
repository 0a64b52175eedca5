"""Tables with a time column."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.messages import listing
from nexus_kit.tables.descriptions import described
from nexus_kit.tables.intervals import end_columns, read_stamps
from nexus_kit.tables.numbers import Numbers
from nexus_kit.tables.steps import since_the_last, until_the_next
from nexus_kit.tables.table import Table, faults_at, keyword
from nexus_kit.tables.times import time_columns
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
    stated_lengths: np.ndarray | None = None  # by row; NaT where the file states no interval

    @property
    def is_stated(self) -> np.ndarray:
        """Whether each row states its interval."""
        if self.stated_lengths is None:
            return np.zeros(len(self.times), bool)
        return ~np.isnat(self.stated_lengths)

    @property
    def lengths(self) -> np.ndarray:
        """Of each row's interval: as it is stated, or else as the stamps around it tell."""
        told = until_the_next(self.times)
        if self.stated_lengths is None:
            return told
        return np.where(self.is_stated, self.stated_lengths, told)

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
        times_at = [*time_columns(table), *end_columns(table)]
        positions = [at for at in range(len(table.header)) if at not in times_at]
        positions = _picked(table, positions, columns) if columns else _data(table, positions)
        timezone = notation.timezone if notation.overrules else said.timezone or notation.timezone
        values = _values(table, positions, notation, problems, blanks)
        stamps = read_stamps(table, timezone, notation.day_first, notation.ends)
    except InputError as error:
        problems += error.problems
        return None
    notation.day_first = stamps.day_first
    order = np.argsort(stamps.times, kind="stable")
    series = Series(
        table.place,
        stamps.times[order],
        table.rows[order],
        list(columns or [table.header[at] for at in positions]),
        values[order],
        [said.units[at] for at in positions],
        said.capacity_kw,
        stamps.lengths[order],
    )
    if faults := _overlaps(series):
        problems += faults
        return None
    if notation.ends and not series.is_stated.any():
        series.stated_lengths = since_the_last(series.times)
        series.times = series.times - series.stated_lengths
    return series


def _overlaps(series: Series) -> list[str]:
    """A fault for each row that begins with the one before it, or inside its interval."""
    steps = np.diff(series.times)
    is_early = steps == np.timedelta64(0)
    if series.stated_lengths is not None:
        is_early |= steps < series.stated_lengths[:-1]
    if not is_early.any():
        return []
    message = "the time {} UTC is in an earlier row too"
    return series.at(np.append(False, is_early), message, as_texts(series.times))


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


def as_texts(times: np.ndarray) -> np.ndarray:
    """For a message."""
    return np.char.replace(np.datetime_as_string(times, "m"), "T", " ").astype(object)
