"""Tables with a time column, brought to whole hours."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus_kit.tables.numbers import Numbers
from nexus_kit.tables.table import Table, faults_at, keyword
from nexus_kit.tables.times import HOUR, read_times, time_columns

_MOST_FAULTS = 12


@dataclass
class Notation:
    """How a set of files writes what could be read in two ways."""

    timezone: str
    decimal: str | None = None
    day_first: bool | None = None


@dataclass
class Series:
    """Rows in order of time. A wrong cell is NaN."""

    place: str
    times: np.ndarray
    rows: np.ndarray
    names: list[str]
    values: np.ndarray

    def at(self, wrong: np.ndarray, message: str, values: np.ndarray | None = None) -> list[str]:
        """The message for the wrong rows, with each one's value in place of {}."""
        return faults_at(self.place, self.rows, wrong, message, values)


def read_series(
    table: Table, notation: Notation, problems: list[str], blanks: Collection[str] | None = None
) -> Series | None:
    """A table's times and values, or None if the times cannot be read.

    With `blanks`, such cells and empty ones stand for no value. Faults are added to `problems`.
    """
    try:
        if not len(table.rows):
            raise InputError(f"{table.place}: has no rows")
        table = _widened(table)
        positions = [at for at in range(len(table.header)) if at not in time_columns(table)]
        values = _values(table, positions, notation, problems, blanks)
        times, notation.day_first = read_times(table, notation.timezone, notation.day_first)
    except InputError as error:
        problems += error.problems
        return None
    order = np.argsort(times, kind="stable")
    series = Series(
        table.place,
        times[order],
        table.rows[order],
        [table.header[at] for at in positions],
        values[order],
    )
    again = np.append(False, np.diff(series.times) == np.timedelta64(0))
    if again.any():
        problems += series.at(
            again, "the time {} UTC is in an earlier row too", _texts(series.times)
        )
        return None
    return series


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
    if names.has_duplicates:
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
    if series.times[0] > hours.values[0]:
        first, needed = _texts(np.array([series.times[0], hours.values[0]]))
        raise InputError(
            f"{series.place} row {series.rows[0]}: starts at {first} UTC, "
            f"but is needed from {needed} UTC"
        )
    end = hours.values[-1] + HOUR
    _warn_of_holes(series, hours.values[0], end)
    edges = np.union1d(
        hours.values, series.times[(series.times > hours.values[0]) & (series.times < end)]
    )
    values = series.values[np.searchsorted(series.times, edges, side="right") - 1]
    if len(edges) == len(hours):
        return values
    weights = np.diff(edges, append=end) / HOUR
    return np.add.reduceat(values * weights[:, None], np.searchsorted(edges, hours.values), axis=0)


def _warn_of_holes(series: Series, start: np.datetime64, end: np.datetime64) -> None:
    """Holding a value is the rule, but in a regular series a long hold is likely a lost row."""
    steps = np.diff(series.times, append=max(end, series.times[-1]))
    needed = (series.times < end) & (series.times + steps > start)
    if len(steps) > 2:
        usual = np.median(steps[:-1])
        holes = needed & (steps > 1.5 * usual)
        if 0 < holes.mean() <= 0.5:
            message = "its values hold for {} hours, longer than the others. Is a row missing?"
            warn(series.at(holes, message, steps / HOUR)[0])
    elif len(steps) == 2 and steps[0] <= HOUR < steps[1]:
        warn(f"{series.place} row {series.rows[-1]}: its values hold to the end. Is a row missing?")
