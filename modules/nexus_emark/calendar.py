"""Local days, weeks and months, as slices of the horizon."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from nexus_interfaces.arrays import local


@dataclass(frozen=True)
class Month:
    """The part of a month that lies in the horizon. Its weeks and days count from its own first hour."""

    hours: slice
    time: pd.DatetimeIndex
    number: int
    weeks: list[slice]
    days: list[slice]
    progress: float  # the share of the way from its first hour to the month's end that the horizon covers

    def __len__(self) -> int:
        return len(self.time)


def runs(keys: np.ndarray) -> list[slice]:
    edges = [0, *(np.flatnonzero(np.diff(keys)) + 1).tolist(), len(keys)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def months(time: pd.DatetimeIndex, timezone: str) -> list[Month]:
    clock = local(time, timezone)
    day = clock.values.astype("datetime64[D]").astype(int)
    week = day - clock.dayofweek.values
    beyond = local(pd.date_range(time[-1], periods=32 * 24, freq="h")[1:], timezone)
    found = []
    for hours in runs(clock.values.astype("datetime64[M]").astype(int)):
        number, length = int(clock[hours.start].month), hours.stop - hours.start
        missing = int((beyond.month == number).sum()) if hours.stop == len(time) else 0
        found.append(
            Month(hours, time[hours], number, runs(week[hours]), runs(day[hours]), length / (length + missing))
        )
    return found
