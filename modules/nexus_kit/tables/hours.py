"""Series, brought to whole hours."""

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus_kit.tables.series import Series, as_texts
from nexus_kit.tables.steps import regular
from nexus_kit.tables.times import HOUR


def whole_hours(series: Series) -> pd.DatetimeIndex:
    """The hours that a series covers. It must have no gap."""
    lengths = np.where(series.is_stated, series.lengths, np.minimum(series.lengths, HOUR))
    ends = series.times + lengths
    gaps = np.append(False, series.times[1:] > ends[:-1])
    if gaps.any():
        message = "a gap in the series; the row for {} UTC should come here"
        raise InputError(*series.at(gaps, message, as_texts(np.roll(ends, 1))))
    # Without its interval, a row that does not fit into the hour is more likely a slip.
    since_the_start = series.times - series.times[0]
    is_odd = (HOUR % lengths).astype(bool) | (since_the_start % lengths).astype(bool)
    if (is_odd & ~series.is_stated).any():
        message = "uneven steps in the series, from {} UTC. Mend it, or give each row's interval"
        raise InputError(series.at(is_odd & ~series.is_stated, message, as_texts(series.times))[0])

    span = ends[-1] - series.times[0]
    # Some time zones are half an hour off UTC.
    starts_inside = lengths[0] < HOUR and pd.Timestamp(series.times[0]).minute % 30
    if span % HOUR or starts_inside:
        raise InputError(
            f"{series.place} row {series.rows[-1]}: the series does not cover whole hours"
        )
    return pd.date_range(series.times[0], periods=span // HOUR, freq="h", name="time")


def hourly(series: Series, hours: pd.DatetimeIndex) -> np.ndarray:
    """Each hour's mean, where a value holds until the next row."""
    end = hours.values[-1] + HOUR
    first, last, needed, until = as_texts(np.append(series.times[[0, -1]], hours.values[[0, -1]]))
    ranges = f"Its rows go from {first} to {last}, and the horizon from {needed} to {until} UTC"
    if series.times[0] > hours.values[0]:
        raise InputError(
            f"{series.place} row {series.rows[0]}: starts at {first} UTC, "
            f"but is needed from {needed} UTC. {ranges}"
        )
    lengths = series.lengths
    if _ends_early(series, lengths[-1], end):
        warn(
            f"{series.place} row {series.rows[-1]}: the series does not cover the horizon, "
            f"so this row's values hold to its end. {ranges}"
        )
    _warn_of_holes(series, lengths, hours.values[0], end)
    edges = np.union1d(
        hours.values, series.times[(series.times > hours.values[0]) & (series.times < end)]
    )
    values = series.values[np.searchsorted(series.times, edges, side="right") - 1]
    if len(edges) == len(hours):
        return values
    weights = np.diff(edges, append=end) / HOUR
    return np.add.reduceat(values * weights[:, None], np.searchsorted(edges, hours.values), axis=0)


def _ends_early(series: Series, last_length: np.timedelta64, end: np.datetime64) -> bool:
    """Whether the last row holds for longer than it says, or than the series' steps suggest.

    One row holds for good, and so may the second of two.
    """
    left = end - series.times[-1]
    if series.is_stated[-1]:
        return bool(left > last_length)
    if len(series.times) == 1 or (len(series.times) == 2 and last_length > HOUR):
        return False
    return bool(left > 1.5 * last_length)


def _warn_of_holes(
    series: Series, lengths: np.ndarray, start: np.datetime64, end: np.datetime64
) -> None:
    """Holding a value is the rule, but a hold beyond a row's interval is likely a lost row."""
    steps = np.diff(series.times, append=series.times[-1])
    needed = (series.times + lengths < end) & (series.times + steps > start)
    if (holes := needed & (steps > lengths)).any():
        message = "its values hold for {} hours, longer than the others. Is a row missing?"
        warn(series.at(holes, message, steps / HOUR)[0])


def observed_hours(series: Series, are_levels: bool = False) -> pd.DataFrame:
    """The mean of each hour that has any value, in which a row weighs by its time in that hour.

    Nothing holds beyond its interval. A level, or a row among irregular ones, stays in its hour.
    """
    is_regular = regular(series.times)
    is_known = series.is_stated | np.append(is_regular, is_regular[-1:].any())
    lengths = np.where(is_known & (not are_levels), series.lengths, series.lengths.clip(max=HOUR))
    starts = series.times
    ends = starts + lengths
    first_hour = starts if (lengths >= HOUR).all() else pd.DatetimeIndex(starts).floor("h").values

    counts = np.ceil((ends - first_hour) / HOUR).astype(int)
    row = np.repeat(np.arange(len(starts)), counts)
    hour = first_hour[row] + (np.arange(len(row)) - (counts.cumsum() - counts)[row]) * HOUR
    inside = (np.minimum(ends[row], hour + HOUR) - np.maximum(starts[row], hour)) / HOUR
    values = pd.DataFrame(series.values[row], hour, series.names)
    weights = values.notna().mul(inside, axis=0)
    return (values * weights).groupby(level=0).sum() / weights.groupby(level=0).sum()
