"""Each row's interval, as far as its table states it."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus import InputError
from nexus_kit.tables.table import Table, bare
from nexus_kit.tables.times import (
    HOUR,
    clock_readings,
    in_utc,
    localised,
    localised_ends,
    time_columns,
)

_END_NAMES = ("end", "ende", "end_date", "end_time", "datum_bis")
_BETWEEN = re.compile(r" [-–] |(?<=[\dZ])/(?=\d{4}-\d\d-)")  # the second is ISO 8601's
_TIME_OF_DAY = re.compile(r"(?i)\d\d?(:\d\d)*(\s*[AP]M)?(\s*([-+]\d\d:?\d\d|Z|UTC|CES?T))?")
_ZERO = np.timedelta64(0, "ns")
_NO_LENGTH = np.timedelta64("NaT", "ns")


@dataclass
class Stamps:
    """A table's times, in UTC."""

    times: np.ndarray
    lengths: np.ndarray  # NaT where a row states no end
    day_first: bool | None  # as dates such as 01/02/2019 have turned out


def end_columns(table: Table) -> list[int]:
    """The position of a column that holds the end of each row's interval, if there is one."""
    named = [at for at, title in enumerate(table.header) if bare(title) in _END_NAMES]
    return [at for at in named if any(":" in text for text in table.text(at))][:1]


def read_stamps(
    table: Table,
    timezone: str,
    day_first: bool | None,
    are_ends: bool = False,
    in_order: bool = True,
) -> Stamps:
    """With `are_ends`, a stamp that stands alone marks the end of its interval.

    Rows that are not `in_order` cannot lie in autumn's double hour without a UTC offset.
    """
    starts, ends = _texts(table)
    clock, offsets, day_first = clock_readings(table, starts, day_first)
    times = clock - np.nan_to_num(offsets).astype("timedelta64[m]")
    naive = np.isnan(offsets)
    has_end = ends != ""
    if naive.any() and are_ends and not has_end.any():
        times[naive] = localised_ends(table.only(naive), clock[naive], starts[naive], timezone)
    elif naive.any():
        times[naive] = localised(table.only(naive), clock[naive], starts[naive], timezone, in_order)

    lengths = np.full(len(times), _NO_LENGTH)
    if has_end.any():
        start = _Start(times[has_end], clock[has_end], offsets[has_end])
        lengths[has_end] = _lengths(table.only(has_end), start, ends[has_end], timezone, day_first)
    return Stamps(times, lengths, day_first)


def _texts(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Each row's start and its end, or "". A cell may be as `01.01.2019 00:00 - 01.01.2019 01:00`.

    An end that is only a date is left out, as it may or may not belong to the interval.
    """
    columns = [_halves(table.text(position)) for position in time_columns(table)]
    starts, ends = columns[-1]
    if len(columns) == 2:
        starts = columns[0][0] + " " + starts
    for position in end_columns(table):
        ends = _halves(table.text(position))[0]
    if ends.any():
        ends = np.array([text * (":" in text or text.isdigit()) for text in ends], object)
    return starts, ends


def _halves(texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and the end in each cell; and `(CET)` without its brackets."""
    together = "\n".join(texts)
    if "(" not in together and not _BETWEEN.search(together):
        return texts, np.full(len(texts), "", object)
    position, distinct = pd.factorize(texts)
    plain = [re.sub(r"\s*\(\w+/\w+\)|[()]", "", text) for text in distinct]
    halves = np.array([[*_BETWEEN.split(text, maxsplit=1), ""][:2] for text in plain], object)
    return halves[position, 0], halves[position, 1]


@dataclass
class _Start:
    time: np.ndarray  # in UTC
    clock: np.ndarray
    offset: np.ndarray


def _lengths(
    table: Table, start: _Start, texts: np.ndarray, timezone: str, day_first: bool | None
) -> np.ndarray:
    """Where the clocks change, files read an end off either clock. The nearest meaning holds."""
    lacks_date = np.array([bool(_TIME_OF_DAY.fullmatch(text)) for text in texts])
    dates = np.datetime_as_string(start.clock, "D").astype(object)
    dated = np.where(lacks_date, dates + " " + texts, texts)
    clock, offset, _ = clock_readings(table, dated, day_first, "the interval's end")
    clock = _exclusive(clock)

    candidates = []
    for end in (clock, clock + lacks_date * np.timedelta64(1, "D")):
        on_the_clock = end - start.clock
        # A zone after the end alone is a remark on both.
        ahead = np.nan_to_num(offset - start.offset).astype("timedelta64[m]")
        is_plain = ~np.isnan(start.offset) | ((on_the_clock > _ZERO) & (on_the_clock <= HOUR))
        local = in_utc(end, timezone, "shift_forward") - start.time
        candidates += list(np.where(is_plain, on_the_clock - ahead, local))
    lengths = np.fmin.reduce(np.where(np.array(candidates) > _ZERO, candidates, _NO_LENGTH))
    if np.isnat(lengths).any():
        message = "the interval ends at {}, which is not after its start"
        raise InputError(*table.at(np.isnat(lengths), message, texts))
    return lengths


def _exclusive(ends: np.ndarray) -> np.ndarray:
    """An interval that is said to end at 00:59, or at 00:14:59, includes that minute or second."""
    rounded = pd.DatetimeIndex(ends).ceil("5min").values
    return np.where(rounded - ends <= np.timedelta64(1, "m"), rounded, ends)
