"""The time steps of a problem: hours, parts or blocks of hours, or those of representative days."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from nexus_interfaces.arrays import membership

_MERGE_ROUNDS = 20  # a round merges at most one in so many steps, so that the best go first


@dataclass(frozen=True)
class TimeAxis:
    """Arrays are by step.

    Attributes:
        hours: The part of the horizon that the steps cover.
        from_hours: (step, hour of that part): the weights of each step's mean.
        duration: The hours for which a step fills or empties a reservoir.
        weight: The hours of the horizon that it stands for.
        previous: The step before it, or −1 for none.
        calendar: With representative days, the one that stands for each day of the horizon. They
            are numbered in the order of the steps, and each but the last has 24.
    """

    hours: slice
    from_hours: sparse.csr_array
    duration: np.ndarray
    weight: np.ndarray
    previous: np.ndarray
    calendar: np.ndarray | None = None

    @classmethod
    def in_order(cls, hours: slice, steps_per_hour: int = 1) -> Self:
        """Each hour is one step, or several."""
        count = hours.stop - hours.start
        hour = np.repeat(np.arange(count), steps_per_hour)
        duration = np.full(len(hour), 1 / steps_per_hour)
        return cls(hours, membership(hour, count), duration, duration, np.arange(len(hour)) - 1)

    @classmethod
    def of_groups(cls, hours: slice, step: np.ndarray) -> Self:
        """Each step is the mean of some hours in a row. `step` is by hour."""
        length = np.bincount(step).astype(float)
        from_hours = sparse.csr_array(membership(step, len(length), 1 / length[step]).T)
        return cls(hours, from_hours, length, length, np.arange(len(length)) - 1)

    @classmethod
    def of_blocks(cls, hours: slice, days: list[slice], length: int) -> Self:
        """Steps of so many hours, each within one of the `days`. Those count from 0."""
        starts = np.concatenate([np.arange(day.start, day.stop, length) for day in days])
        return cls.of_groups(hours, np.isin(np.arange(days[-1].stop), starts).cumsum() - 1)

    @classmethod
    def of_segments(cls, series: np.ndarray, day: np.ndarray, count: int) -> Self:
        """A whole horizon in about `count` steps, each within one `day`, which is by hour.

        Neighbouring hours are merged where the `series`, by (hour, item), differ least. That is
        Ward's method, kept in the order of time (Pineda and Morales, 2018).
        """
        step = np.arange(len(series))
        while (surplus := step[-1] + 1 - count) > 0:
            time = cls.of_groups(slice(0, len(step)), step)
            first, second = time.duration[:-1], time.duration[1:]
            distance = (np.diff(time.mean(series), axis=0) ** 2).sum(axis=1)
            loss = distance * first * second / (first + second)  # of merging a step with the next
            loss[np.diff(day[time.last_hour]) != 0] = np.inf
            around = np.pad(loss, 1, constant_values=np.inf)
            best_nearby = np.flatnonzero((loss < around[:-2]) & (loss <= around[2:]))
            if not len(best_nearby):
                break
            order = np.argsort(loss[best_nearby], kind="stable")
            merged = best_nearby[order[: min(surplus, len(loss) // _MERGE_ROUNDS + 1)]]
            step = step - np.searchsorted(np.sort(merged), step)
        return cls.of_groups(slice(0, len(step)), step)

    def __len__(self) -> int:
        return len(self.duration)

    @property
    def last_hour(self) -> np.ndarray:
        """By step: the last hour of the horizon that it covers."""
        covered = self.from_hours.sorted_indices()
        return self.hours.start + covered.indices[covered.indptr[1:] - 1]

    @cached_property
    def _step_of_hour(self) -> np.ndarray:
        return self.from_hours.argmax(axis=0)

    def hourly(self, by_step: np.ndarray) -> np.ndarray:
        """Each hour has its step's values. No step may be shorter than an hour."""
        return by_step[self._step_of_hour]

    def hourly_levels(self, start: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """At each hour's end, for levels that move evenly to those at the steps' ends."""
        rise = np.diff(ends, axis=0, prepend=start[None]) / self.duration[:, None]
        hours_left = self.hourly(self.last_hour) - np.arange(self.hours.start, self.hours.stop)
        return self.hourly(ends) - self.hourly(rise) * hours_left[:, None]

    def total(self, hourly: Any) -> np.ndarray:
        """Sums over each step's duration, from values by hour and item."""
        return self.mean(hourly) * self.duration[:, None]

    def mean(self, hourly: Any) -> np.ndarray:
        """Values by step, from those by hour of `hours`. Time is the first axis of both."""
        return self.from_hours @ np.asarray(hourly, float)
