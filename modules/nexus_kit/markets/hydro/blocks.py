"""The time steps of a month's plan: blocks of some hours, each within one day."""

import numpy as np

from nexus_kit.markets.calendar import Month


class Blocks:
    """Arrays have hours or blocks as their first axis.

    Attributes:
        hours: Each block's length, by (block, 1).
    """

    def __init__(self, month: Month, length: int) -> None:
        self._starts = np.concatenate(
            [np.arange(day.start, day.stop, length) for day in month.days]
        )
        self._lengths = np.diff(self._starts, append=len(month))
        self.hours = self._lengths[:, None].astype(float)

    def __len__(self) -> int:
        return len(self._starts)

    def total(self, hourly: np.ndarray) -> np.ndarray:
        """By block."""
        return np.add.reduceat(hourly, self._starts, axis=0)

    def mean(self, hourly: np.ndarray) -> np.ndarray:
        """By block."""
        return self.total(hourly) / self.hours

    def hourly(self, by_block: np.ndarray) -> np.ndarray:
        """Each hour has its block's value."""
        return np.repeat(by_block, self._lengths, axis=0)

    def hourly_levels(self, start: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """At each hour's end, for levels that move evenly to those at the blocks' ends."""
        rise = np.diff(ends, axis=0, prepend=start[None]) / self.hours
        last_hour = self.hourly(self._starts + self._lengths - 1)
        hours_left = last_hour - np.arange(len(last_hour))
        return self.hourly(ends) - self.hourly(rise) * hours_left[:, None]
