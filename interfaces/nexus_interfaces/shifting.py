"""How far a load may shift in each hour, so that its window can still be closed.

    managed = unmanaged + shift              lead[t] = lead[t − 1] + shift

The lead is 0 at each window's end. What is *moved* is the sum of the downward shifts.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from nexus_interfaces.fleet import Fleet

_WEEK_HOURS = 168
_MONDAY = 4  # the first, in days since 1970
_NOISE_MWH = 1e-6


class Reach(NamedTuple):
    """What the rest of its window asks of a load at each hour's end. All is MWh by (time, load).

    From a lead L, it has yet to move  to_move + max(L − free_lead, 0)  at least.
    """

    lowest: np.ndarray  # lead
    highest: np.ndarray
    free_lead: np.ndarray
    to_move: np.ndarray


class ShiftLimits:
    """Tables are by (time, load). They are for the part that no prosumer manages.

    Attributes:
        least: The lowest shift, in MW.
        most: The highest.
        ahead: The longest lead, in MWh.
        behind: The longest lag.
        window: A number that is the same for the hours of one window.
        is_last: Whether the hour ends a window.
        movable: The MWh that the hour adds to the budget.
        budget: The MWh that may be moved in the hour's window.
        flexible: The positions of the loads that can or must shift at all.
    """

    def __init__(self, fleet: Fleet) -> None:
        loads = fleet.sector_table("sector_load")
        size = loads["size"].to_numpy() * np.asarray(fleet.data.get("managed_share", 1))
        unmanaged = fleet.shapes(loads.profile) * size
        self.least = fleet.shapes(loads.min_profile) * size - unmanaged
        self.most = fleet.shapes(loads.max_profile) * size - unmanaged
        self.flexible = np.flatnonzero(self.least.any(axis=0) | self.most.any(axis=0))
        beyond_any_window = np.maximum(-self.least, self.most).sum(axis=0) + 1
        self.ahead, self.behind = (
            np.where(names == "", beyond_any_window, fleet.shapes(names) * size)
            for names in (loads.ahead, loads.behind)
        )

        day = np.asarray(fleet.data.get("local_day", np.zeros(len(unmanaged), int)))[:, None]
        self.window = np.where(loads.window == _WEEK_HOURS, (day - _MONDAY) // 7, day)
        self.window -= self.window[0]
        self.is_last = np.diff(self.window, axis=0, append=-1) != 0
        self.movable = loads.max_shift.to_numpy() * unmanaged
        self.budget = self.window_sums(self.movable)

    def window_sums(self, values: np.ndarray) -> np.ndarray:
        """For each hour, the sum over its whole window."""
        sums = np.zeros(values.shape)
        for load, window in enumerate(self.window.T):
            sums[:, load] = np.bincount(window, values[:, load])[window]
        return sums

    def carried(self, values: np.ndarray, first_hour: int, start: np.ndarray) -> np.ndarray:
        """The sum since the window began, at each hour's end. A closed window leaves 0.

        `values` are those from `first_hour` on, and `start` is the sum before it.
        """
        so_far = start + values.cumsum(axis=0)
        is_last = self.is_last[first_hour : first_hour + len(values)]
        last_end = np.maximum.accumulate(np.where(is_last, np.arange(len(values))[:, None], -1))
        return so_far - np.where(last_end >= 0, np.take_along_axis(so_far, last_end, axis=0), 0)

    @cached_property
    def reach(self) -> Reach:
        """Worked out backward from each window's end."""
        reach = Reach(*np.zeros((4, *self.least.shape)))
        if len(self.flexible):
            for hour in range(len(self.least) - 1, 0, -1):
                before = self._before(reach, hour, -self.behind[hour - 1], self.ahead[hour - 1])
                for table, values in zip(reach, before, strict=True):
                    table[hour - 1] = values * ~self.is_last[hour - 1]
        return reach

    def _before(self, reach: Reach, hour: int | np.ndarray, *limits: np.ndarray) -> Reach:
        """At the start of this hour, for a lead within these two `limits`."""
        least = self.least[hour]
        most = self.most[hour]
        forced = np.minimum(np.maximum(least, 0), most)
        lowest = np.maximum(reach.lowest[hour] - most, limits[0])
        highest = np.minimum(reach.highest[hour] - least, limits[1])
        free_lead = reach.free_lead[hour] - forced
        to_move = reach.to_move[hour] + np.maximum(-forced, 0) + np.maximum(lowest - free_lead, 0)
        return Reach(lowest, highest, np.minimum(np.maximum(free_lead, lowest), highest), to_move)

    def range_in(self, hour: int, lead: np.ndarray, moved: np.ndarray) -> np.ndarray:
        """The lowest and the highest shift by (2, load), after which the window can be closed."""
        reach = self.reach
        spare = np.maximum(self.budget[hour] - moved - reach.to_move[hour], 0)
        lowest = np.maximum(np.maximum(self.least[hour], reach.lowest[hour] - lead), -spare)
        highest = np.minimum(reach.highest[hour], reach.free_lead[hour] + spare) - lead
        lowest = np.minimum(lowest, self.most[hour])  # against rounding
        return np.array([lowest, np.maximum(np.minimum(highest, self.most[hour]), lowest)])

    def is_impossible(self) -> np.ndarray:
        """Whether no managed demand keeps to the load's limits, from that hour's window on."""
        reach = self.reach
        is_first = np.roll(self.is_last, 1, axis=0)
        at_start = self._before(reach, np.arange(len(is_first)), np.zeros(1), np.zeros(1))
        cannot_start = at_start.lowest > at_start.highest + _NOISE_MWH
        cannot_start |= at_start.to_move > self.budget + _NOISE_MWH
        is_empty = (reach.lowest > reach.highest + _NOISE_MWH) | (self.least > self.most)
        return is_empty | (is_first & cannot_start)
