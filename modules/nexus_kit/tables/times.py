"""Times as people write them, brought to naive UTC."""

import re
import warnings
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.messages import suggest
from nexus_kit.tables.table import Table, bare

DATE_NAMES = ("date", "datum", "day", "start_date", "datum_von")
TIME_NAMES = (
    "time",
    "datetime",
    "date_time",
    "timestamp",
    "snapshot",
    "time_of_day",
    "uhrzeit",
    "anfang",
    "start",
    "mtu",  # ENTSO-E's market time unit
    "utc_timestamp",
    "zeitstempel",
)
TIME_COLUMNS = (*DATE_NAMES, *TIME_NAMES)
"""The names by which a series' header is found."""
HOUR = np.timedelta64(1, "h")

_CLOCK = (
    r"(?:(?:[T\s]+|,\s*)(?P<hour>\d{1,2})"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]0+)?)?)?"
    r"\s*(?P<half>[AP]M)?)?"
    r"\s*(?P<zone>Z|UTC|GMT|CES?T|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?"
)
_NUMERIC = re.compile(
    r"(?P<a>\d{4}|\d{1,2})(?P<mark>[-./])(?P<b>\d{1,2})(?P=mark)(?P<c>\d{4}|\d{1,2})" + _CLOCK,
    re.ASCII | re.I,
)
_NAMED = re.compile(r"(.*?[a-z]{3}.*?\d{4}|\d{1,2}-[a-z]{3}-\d\d)(.*)", re.I)
_SECOND = np.timedelta64(1, "s")
_ZONES = {"": np.nan, "Z": 0, "UTC": 0, "GMT": 0, "CET": 60, "CEST": 120}


def known_timezone(name: str) -> str:
    """In its proper spelling. Raises ValueError."""
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        known = {zone.casefold(): zone for zone in available_timezones()}
        if name.casefold() in known:
            return known[name.casefold()]
        raise ValueError(f"{name!r} is not a time zone. {suggest(name, known.values())}") from None


def time_columns(table: Table) -> list[int]:
    """The position of the time column, or of a date and a time column."""
    names = [bare(name) for name in table.header]
    found = [
        next((names.index(name) for name in group if name in names), None)
        for group in (DATE_NAMES, TIME_NAMES)
    ]
    if found == [None, None]:
        first = table.header[0]
        raise InputError(
            f"{table.place}: has no column 'time'; its first is {first!r}. Did you mean 'time'?"
        )
    return [position for position in found if position is not None]


def clock_readings(
    table: Table, texts: np.ndarray, day_first: bool | None, what: str = "time"
) -> tuple[np.ndarray, np.ndarray, bool | None]:
    """What the clock shows in each text, and its minutes ahead of UTC, or NaN if it does not say.

    The third result is whether dates such as 01/02/2019 turned out to have the day first.
    """
    plain = list(texts)
    if _needs_help(texts):
        plain = [_without_names(text.replace("T00:00:00 ", " ")) for text in texts]
    matches = [_NUMERIC.fullmatch(text) for text in plain]
    if not all(matches):
        wrong = np.array([not match for match in matches])
        message = f"{what} is {{}}, not a date and time such as 2019-01-31 23:00"
        raise InputError(*table.at(wrong, message, texts))
    fields = pd.DataFrame(
        [match.groups("") for match in matches if match], columns=list(_NUMERIC.groupindex)
    )
    clock, day_first = _clock_times(table, fields, texts, day_first)
    offsets = fields.zone.map({zone: _offset(zone) for zone in set(fields.zone)}).to_numpy(float)
    return clock, offsets, day_first


def in_utc(clock: np.ndarray, timezone: str, nonexistent: Any = "NaT") -> np.ndarray:
    """The earlier and the later meaning of each clock time. They differ in autumn's double hour."""
    local = pd.DatetimeIndex(clock)
    meanings = [
        local.tz_localize(timezone, np.full(len(local), is_summer), nonexistent)
        .tz_convert(None)
        .values
        for is_summer in (True, False)
    ]
    return np.sort(meanings, axis=0)


def localised_ends(table: Table, clock: np.ndarray, texts: np.ndarray, timezone: str) -> np.ndarray:
    """Where the clocks change, an end is read off either the old clock or the new one."""
    readings = []
    for before in (_SECOND, 0 * _SECOND):
        try:
            readings.append(localised(table, clock - before, texts, timezone) + before)
        except InputError:
            if not before and not readings:
                raise
    return min(readings, key=lambda times: np.count_nonzero(np.diff(times, 2)))


def _needs_help(texts: np.ndarray) -> bool:
    return bool(re.search(r"T00:00:00 |[a-z]{3}", "\n".join(texts), re.I))


def _without_names(text: str) -> str:
    """Turns a date such as `Jan 7, 2019` into digits."""
    if _NUMERIC.fullmatch(text) or not (match := _NAMED.fullmatch(text[:80])):
        return text
    return _named_date(match[1]) + match[2]


@lru_cache(maxsize=64)
def _named_date(text: str) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        date = pd.to_datetime(text, errors="coerce", dayfirst=True)
    return text if pd.isna(date) or len(re.findall(r"\d+", text)) != 2 else f"{date:%Y-%m-%d}"


def _offset(zone: str) -> float:
    if zone.upper() in _ZONES:
        return _ZONES[zone.upper()]
    digits = re.sub(r"\D", "", zone)
    return (-1 if "-" in zone else 1) * (60 * int(digits[:2]) + int(digits[2:] or 0))


def _clock_times(
    table: Table, fields: pd.DataFrame, texts: np.ndarray, day_first: bool | None
) -> tuple[np.ndarray, bool | None]:
    """With points, the day comes first. With slashes or dashes, the dates or the user tell."""
    open_order = ((fields.a.str.len() < 4) & (fields["mark"] != ".")).any()
    orders = [True, False] if open_order and day_first is None else [day_first is not False]
    readings = {order: _assemble(fields, order) for order in orders}
    valid = {order: times for order, times in readings.items() if not np.isnat(times).any()}
    if not valid:
        best = min(readings.values(), key=lambda times: np.isnat(times).sum())
        raise InputError(
            *table.at(
                np.isnat(best), "time is {}, which is no date and time from 1700 to 2200", texts
            )
        )
    if len(valid) == 2 and np.array_equal(valid[True], valid[False]):
        return valid[True], None
    if len(valid) == 2:
        hourly = {
            order: times
            for order, times in valid.items()
            if (np.diff(np.sort(times)) <= 2 * HOUR).all()
        }
        if len(hourly) != 1:
            message = (
                "time is {}, which is ambiguous: day or month first? "
                "Write the year first, or state `day_first` in scenario.yaml"
            )
            raise InputError(table.at(valid[True] != valid[False], message, texts)[0])
        valid = hourly
    order, times = valid.popitem()
    return times, order if open_order else day_first


def _assemble(fields: pd.DataFrame, day_first: bool) -> np.ndarray:
    """Clock times from their digits. One that does not exist is NaT."""

    def numbers(name: str) -> np.ndarray:
        return np.array([int(text or 0) for text in fields[name]], int)

    first = numbers("a")
    middle = numbers("b")
    last = numbers("c")
    year_first = fields.a.str.len().to_numpy() == 4
    day_first_here = day_first | (fields["mark"].to_numpy() == ".")
    century = np.select([last >= 100, last < 70], [0, 2000], 1900)
    year = np.where(year_first, first, last + century)
    month = np.where(year_first | day_first_here, middle, first)
    day = np.where(year_first, last, np.where(day_first_here, first, middle))
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + day - 1
    exists = (year >= 1700) & (year <= 2200) & (month >= 1) & (month <= 12)
    exists &= dates.astype("datetime64[M]") == months

    half = fields.half.str.upper().to_numpy()  # AM, PM or nothing
    hour = numbers("hour")
    minute = numbers("minute")
    second = numbers("second")
    exists &= (hour <= np.where(half == "", 24, 12)) & (minute < 60) & (second < 60)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "PM"))
    times = dates + (hour * 3600 + minute * 60 + second).astype("timedelta64[s]")
    return np.where(exists, times, np.datetime64("NaT")).astype("datetime64[ns]")


def localised(
    table: Table, clock: np.ndarray, texts: np.ndarray, timezone: str, in_order: bool = True
) -> np.ndarray:
    """Only in a series, which is `in_order`, do the rows tell autumn's double hour apart."""
    earlier, later = in_utc(clock, timezone)
    if np.isnat(earlier).any():
        message = f"time is {{}}, which the clocks of {timezone} skip"
        raise InputError(*table.at(np.isnat(earlier), message, texts))
    local = pd.DatetimeIndex(clock)
    twice = earlier != later
    comes_twice = f"time is {{}}, which comes twice in {timezone}"
    if twice.any() and not in_order:
        message = f"{comes_twice}. Add UTC offsets, as in 02:00+02:00 and 02:00+01:00"
        raise InputError(table.at(twice, message, texts)[0])

    backwards = local[0] > local[-1]
    second = local.duplicated(keep="last" if backwards else "first")
    starts_inside = twice & ~local.duplicated(keep=False) & (local < local.min() + HOUR)
    times = earlier + (later - earlier) * (second | starts_inside)
    steps = np.diff(times[::-1] if backwards else times)
    if (twice & second).any() and (steps < np.timedelta64(0)).any():
        message = f"{comes_twice}. Sort the rows by time, or add UTC offsets"
        raise InputError(table.at(twice, message, texts)[0])
    return times
