"""Local days, weeks and months, as slices of the horizon."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from nexus_interfaces.arrays import local


@dataclass(frozen=True)
class Month:
    """The part of a month that lies in the horizon.

    Attributes:
        hours: Where it lies in the horizon.
        time: Its hours, in UTC.
        number: 1 for January.
        weeks: From Monday, and cut at the month's ends. They count from its own first hour.
        days: Likewise.
        progress: The share of the way from its first hour to its end that the horizon covers.
    """

    hours: slice
    time: pd.DatetimeIndex
    number: int
    weeks: list[slice]
    days: list[slice]
    progress: float

    def __len__(self) -> int:
        return len(self.time)

    def during(self, hours: slice) -> "Month":
        """Some whole days of it, which count from its first hour."""

        def within(stretches: list[slice]) -> list[slice]:
            return [
                slice(
                    max(one.start, hours.start) - hours.start,
                    min(one.stop, hours.stop) - hours.start,
                )
                for one in stretches
                if one.start < hours.stop and hours.start < one.stop
            ]

        in_horizon = slice(self.hours.start + hours.start, self.hours.start + hours.stop)
        weeks = within(self.weeks)
        return Month(
            in_horizon, self.time[hours], self.number, weeks, within(self.days), progress=1
        )


def months(time: pd.DatetimeIndex, timezone: str) -> list[Month]:
    """The local months of a horizon."""
    clock = local(time, timezone)
    day = clock.values.astype("datetime64[D]").astype(int)
    monday = day - clock.dayofweek.values
    after_horizon = local(pd.date_range(time[-1], periods=32 * 24, freq="h")[1:], timezone)
    found = []
    for hours in _stretches(clock.values.astype("datetime64[M]").astype(int)):
        number = int(clock[hours.start].month)
        covered = hours.stop - hours.start
        is_last = hours.stop == len(time)
        missing = int((after_horizon.month == number).sum()) if is_last else 0
        month = Month(
            hours,
            time[hours],
            number,
            weeks=_stretches(monday[hours]),
            days=_stretches(day[hours]),
            progress=covered / (covered + missing),
        )
        found.append(month)
    return found


def _stretches(keys: np.ndarray) -> list[slice]:
    """The stretches in which the key stays the same."""
    changes = (np.flatnonzero(np.diff(keys)) + 1).tolist()
    return [slice(start, stop) for start, stop in pairwise([0, *changes, len(keys)])]


def in_words(hour: np.datetime64) -> str:
    """An hour as messages name it."""
    return np.datetime_as_string(hour, "m").replace("T", " ") + " UTC"
