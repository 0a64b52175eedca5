"""What thermal units would do if they took prices as given: Gottschlich's (3.1) to (3.4)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus_interfaces.arrays import membership
from nexus_kit.markets.bidding.offers import Steps

_NEVER = -1e18  # the profit of what is not allowed


@dataclass(frozen=True)
class Past:
    """Arrays by unit."""

    hours_on: np.ndarray  # or if negative off. With 0, a unit begins as it likes
    output: np.ndarray  # MW in the last hour, or NaN if that is not known


@dataclass(frozen=True)
class Prospect:
    """Some hours as a unit expects them. Arrays are by (time, unit).

    Attributes:
        margin: The price less the offer, by (time, step).
        least: MW while it is on.
        most: Likewise.
        available: MW, by which the steps of an offer curve go.
        stays_on: Whether it may not be off.
    """

    margin: np.ndarray
    least: np.ndarray
    most: np.ndarray
    available: np.ndarray
    stays_on: np.ndarray


class SelfSchedule:
    """The most profitable way of each unit: a dynamic programme over off, low and high output.

    It counts the costs of starts, stops, no load and ramps, and keeps the least times. It sees no
    limit on ramps, and no cold start. `data` has the units' rows of `start_data`.
    """

    def __init__(self, steps: Steps, data: pd.DataFrame, prospect: Prospect) -> None:
        sets = data.sets.to_numpy()
        self._start_cost = data.start_cost.to_numpy() * sets
        self._stop_cost = data.stop_cost.to_numpy() * sets
        self._ramp_cost = data.ramp_cost.to_numpy()
        hours = len(prospect.least)
        # A state counts the hours for which a unit must still stay as it is.
        self._min_up = data.min_up.to_numpy(int)
        self._min_down = data.min_down.to_numpy(int)
        self._up = np.minimum(self._min_up, hours) - 1
        self._down = np.minimum(self._min_down, hours) - 1
        self._unit = np.arange(len(data))
        self._if_idle = np.where(prospect.stays_on, _NEVER, 0)
        self._levels, self._gain = _levels(steps, prospect)  # (time, low or high, unit)
        is_out = prospect.available == 0
        self._gain -= (data.no_load_cost.to_numpy() * sets * ~is_out)[:, None]
        # An outage stops a unit. To go on running after it takes a start.
        comes_back = is_out[:-1] & ~is_out[1:]
        self._gain[:-1] -= (comes_back * (self._stop_cost + self._start_cost))[:, None]
        self._look_back()

    def _look_back(self) -> None:
        """The best profit after each hour: if on by (waits, level), and if off by (waits)."""
        hours, _, count = self._levels.shape
        unit = self._unit
        self._if_on = np.zeros((hours, self._up.max(initial=0) + 1, 2, count))
        self._if_off = np.zeros((hours, self._down.max(initial=0) + 1, count))
        sooner_on = np.maximum(np.arange(self._if_on.shape[1]) - 1, 0)
        sooner_off = np.maximum(np.arange(self._if_off.shape[1]) - 1, 0)
        for hour in range(hours - 1, 0, -1):
            levels = self._levels[hour]
            before = self._levels[hour - 1]
            running = self._gain[hour] + self._if_on[hour]
            idle = self._if_idle[hour] + self._if_off[hour]

            to_low, to_high = self._ramp_cost * np.abs(levels[:, None] - before)
            staying = np.maximum(running[:, :1] - to_low, running[:, 1:] - to_high)
            if_on = self._if_on[hour - 1] = staying[sooner_on]
            stopping = idle[self._down, unit] - self._stop_cost - self._ramp_cost * before
            self._if_on[hour - 1, 0] = np.maximum(if_on[0], stopping)

            self._if_off[hour - 1] = idle[sooner_off]
            starting = running[self._up, :, unit].T - self._start_cost - self._ramp_cost * levels
            self._if_off[hour - 1, 0] = np.maximum(idle[0], starting.max(axis=0))

    def _choices(
        self, hour: int, was_on: np.ndarray, waits: np.ndarray, last: np.ndarray
    ) -> np.ndarray:
        """The profit from this hour on, by (off, low or high in it; unit)."""
        unit = self._unit
        left = np.maximum(waits - 1, 0)
        if_on = self._if_on[hour][np.where(was_on, np.minimum(left, self._up), self._up), :, unit].T
        if_off = self._if_off[hour][
            np.where(was_on, self._down, np.minimum(left, self._down)), unit
        ]
        running = self._gain[hour] + if_on - self._start_cost * ~was_on
        idle = self._if_idle[hour] + if_off - self._stop_cost * was_on
        output = np.vstack([np.zeros(len(unit)), self._levels[hour]])
        profit = np.vstack([idle, running]) - self._ramp_cost * np.nan_to_num(np.abs(output - last))
        switches = np.array([was_on, ~was_on, ~was_on])
        return np.where(switches & (waits > 0), _NEVER, profit)

    def _state(self, hour: int, past: Past) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Before an hour: whether each unit is on, the hours it must stay so, and its output."""
        is_free = past.hours_on == 0
        was_off = past.hours_on < 0
        least = np.where(was_off, self._min_down, self._min_up)
        waits = np.maximum(least - np.abs(past.hours_on), 0).astype(int)
        # No least time keeps a unit off that must be on.
        waits[is_free | (was_off & self._if_idle[hour:].any(axis=0))] = 0
        last = np.where(was_off, 0, past.output)
        was_on = past.hours_on > 0
        if is_free.any():
            as_on = self._choices(hour, was_on | is_free, waits, last).max(axis=0)
            was_on |= is_free & (as_on > self._choices(hour, was_on, waits, last).max(axis=0))
        return was_on, waits, last

    def profit(self, past: Past) -> np.ndarray:
        """The most that each unit can earn in all the hours."""
        return self._choices(0, *self._state(0, past)).max(axis=0)

    def output(self, past: Past, hours: slice) -> np.ndarray:
        """MW by (time, unit) in some of the hours, on the best way from a `past` to the end."""
        was_on, waits, last = self._state(hours.start, past)
        planned = []
        for hour in range(hours.start, hours.stop):
            choice = self._choices(hour, was_on, waits, last).argmax(axis=0)
            is_on = choice > 0
            anew = np.where(is_on, self._up, self._down)
            waits = np.where(is_on != was_on, anew, np.maximum(waits - 1, 0))
            last = self._levels[hour, choice - 1, self._unit] * is_on
            was_on = is_on
            planned.append(last)
        return np.array(planned)


def _levels(steps: Steps, prospect: Prospect) -> tuple[np.ndarray, np.ndarray]:
    """MW, and what they earn. High takes the steps that pay; or all, where none does."""
    to_units = membership(steps.owner, len(steps.units))
    least = prospect.least
    below = steps.volumes(0 * least, least, prospect.available)
    above = steps.volumes(least, prospect.most, prospect.available)
    paying = above * (prospect.margin > 0)
    above = np.where((paying @ to_units)[:, steps.owner] > 0, paying, above)
    at_least = (below * prospect.margin) @ to_units
    levels = [least, least + above @ to_units]
    gains = [at_least, at_least + (above * prospect.margin) @ to_units]
    return np.stack(levels, axis=1), np.stack(gains, axis=1)
