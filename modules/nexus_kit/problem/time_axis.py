"""The time steps of a problem: hours, parts or blocks of hours, or those of representative days."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from nexus_interfaces.arrays import membership


@dataclass(frozen=True)
class TimeAxis:
    """Arrays are by step.

    Attributes:
        hours: The part of the horizon that the steps cover.
        from_hours: (step, hour of that part): the weights of each step's mean.
        duration: The hours for which a step fills or empties a reservoir.
        weight: The hours of the horizon that it stands for.
        previous: The step before it, or −1 for none.
    """

    hours: slice
    from_hours: sparse.csr_array
    duration: np.ndarray
    weight: np.ndarray
    previous: np.ndarray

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

    def __len__(self) -> int:
        return len(self.duration)

    def mean(self, hourly: Any) -> np.ndarray:
        """Values by step, from those by hour of `hours`. Time is the first axis of both."""
        return self.from_hours @ np.asarray(hourly, float)
