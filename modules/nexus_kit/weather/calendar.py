"""Lays a series of one year on the hours of another, by month, day and hour in UTC."""

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus_kit.tables import Series, hourly

_HOUR = np.timedelta64(1, "h")
_DAY = np.timedelta64(1, "D")


def laid_on(series: Series, hours: pd.DatetimeIndex) -> np.ndarray:
    """Its values by (hour, name). Where it lacks a 29 February, the 28th comes twice."""
    if len(series.times) == 1:
        return np.tile(series.values, (len(hours), 1))
    needed, position = np.unique(_own_hours(series, hours), return_inverse=True)
    stretches = np.split(needed, np.flatnonzero(np.diff(needed) > _HOUR) + 1)
    return np.vstack([hourly(series, pd.DatetimeIndex(own)) for own in stretches])[position]


def _own_hours(series: Series, hours: pd.DatetimeIndex) -> np.ndarray:
    """For each hour, the series' own that stands for it. After its end, it starts again."""
    start = series.times[0]
    end = series.times[-1] + series.lengths[-1]
    years = pd.Timestamp(start).year - hours[0].year
    years += int(_moved(series, hours[:1], years)[0] < start)
    if start <= hours.values[0] and hours.values[-1] < end:
        years = 0
    elif end - start > max(len(hours) * _HOUR, 366 * _DAY) + _DAY:
        warn(f"{series.place}: has more than a year, and only the first is used")
    own = _moved(series, hours, years)
    while (is_late := own >= end).any():
        years -= 1
        own = np.where(is_late, _moved(series, hours, years), own)
    if (is_lacking := own < start).any():
        first, last = pd.DatetimeIndex(series.times[[0, -1]])
        raise InputError(
            f"{series.place}: has nothing for {hours[is_lacking][0]:%d %B, %H:%M} UTC. "
            f"Its rows go from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
        )
    return own


def _moved(series: Series, hours: pd.DatetimeIndex, years: int) -> np.ndarray:
    moved = hours + pd.DateOffset(years=years)  # it turns a 29 February into the 28th, if need be
    row = np.searchsorted(series.times, moved.values, side="right") - 1
    is_left_out = moved.values >= (series.times + series.lengths)[row]
    is_leap_day = (moved.month == 2) & (moved.day == 29)
    return moved.values - _DAY * (is_leap_day & is_left_out)
