"""Levels that follow the calendar, although only representative days are operated."""

from dataclasses import replace
from typing import Any

import linopy
import numpy as np

from nexus_interfaces.arrays import membership, share
from nexus_kit.components.store import Levels, Stores
from nexus_kit.lp import axis, table, total, weighted_sums
from nexus_kit.problem import Problem
from nexus_kit.problem.builder import Linear

_SPILL_PERIODS = 53  # each spills one share of its days' inflow


class DailyLevels(Levels):
    """level = retention · level the day before + inflow − spill + net of its representative day

    The recursion is written out, so a day's level is a short sum and no variable. Few days' limits
    ever bind, and the problem lists them among its `rare_rows`.

    Args:
        problem: What they belong to.
        stores: Their data, by day of the calendar.
        net: MWh stored less those released, by (representative day, store).
        prefix: Of the names in the model.

    Attributes:
        level: MWh by (time, store), at each day's end.
        first: The same at its start.
    """

    def __init__(
        self, problem: Problem, stores: Stores, net: linopy.LinearExpression, prefix: str
    ) -> None:
        calendar = problem.time.calendar
        assert calendar is not None
        self._set_up(problem, stores, net.indexes["store"], axis("time", len(calendar)), prefix)
        retention = np.ones(stores.inflow.shape) if stores.retention is None else stores.retention
        self._retention = retention
        typical = net.indexes["time"]
        own_net = problem.variable(f"{prefix}net", self._store, lower=-np.inf, periods=typical)
        problem.require(f"{prefix}net", own_net - net, "=", 0)
        start = self._start()

        left_of_start = table(retention.cumprod(axis=0), self._period, self._store)
        terms = [
            start * left_of_start,
            self._piled_up(own_net, (calendar[:, None] == typical.values)[..., None]),
        ]
        if stores.inflow.any():
            period = np.arange(len(calendar)) * min(_SPILL_PERIODS, len(calendar)) // len(calendar)
            is_in = period[:, None] == np.unique(period)  # (day, period)
            most = is_in.T @ stores.inflow
            spill = self._variable("spill", most, periods=axis("time", len(most)))
            part = is_in[..., None] * share(stores.inflow, most[period])[:, None]
            terms.append(-self._piled_up(spill, part))
        inflow = _accumulated(stores.inflow[:, None], retention)[:, 0]
        self.level = total(terms) + table(inflow, self._period, self._store)
        problem.daily_levels[prefix] = self.level

        is_first = table(self._period == 0, self._period)
        self.first = problem.before(self.level, self._period.values - 1) + start * is_first
        last = self.level.isel(time=[-1]).assign_coords(time=[0])
        problem.require(f"{prefix}cycle", last - start, "=", 0, where=np.isnan(stores.initial))

    def _start(self) -> linopy.LinearExpression:
        """By store. The problem chooses that of a cyclic one."""
        stores = self._stores
        free = np.where(np.isnan(stores.initial), np.inf, 0)
        chosen = self._variable("start", free, periods=axis("time", 1)).sum("time")
        start = chosen + table(np.nan_to_num(stores.initial), self._store)
        return start + self._of_built(stores.initial_per_mw) if self._is_new.any() else start

    def _piled_up(self, amounts: linopy.Variable, each_day: np.ndarray) -> linopy.LinearExpression:
        """By (time, store), if each day gets these shares of them: by (day, their time, store)."""
        source = axis("source", amounts.sizes["time"])
        weights = table(_accumulated(each_day, self._retention), self._period, source, self._store)
        return (amounts.to_linexpr().rename(time="source") * weights).sum("source")

    def keep_within(self, lowest: Linear, highest: Linear) -> None:
        """0 ≤ lowest, and highest ≤ size, each by (day, store)."""
        for name, room in (("empty", lowest), ("full", self.size_less(highest))):
            self._problem.require(self._prefix + name, room, ">=", 0)
            self._problem.rare_rows.append(self._prefix + name)


def _accumulated(gains: np.ndarray, retention: np.ndarray) -> np.ndarray:
    """What is left at each day's end, of `gains` by (day, source, store)."""
    left = gains * np.ones((1, 1, retention.shape[1]))
    for day in range(1, len(left)):
        left[day] += left[day - 1] * retention[day]
    return left


def daily_levels(
    problem: Problem, stores: Stores, gain: linopy.LinearExpression, prefix: str
) -> Levels:
    """For stores that last for many days, so that only each day's end matters.

    `stores` are by day, with its true inflow. `gain` is the MWh stored less those released, by
    (time, store).
    """
    day_of_step = np.arange(len(problem.time)) // 24
    typical = axis("time", day_of_step[-1] + 1)
    net = weighted_sums(gain, membership(day_of_step, len(typical)), typical, "time")
    levels = DailyLevels(problem, stores, net, prefix)
    levels.keep_within(levels.level, levels.level)
    return levels


def linked_levels(
    problem: Problem, stores: Stores, gain: linopy.LinearExpression, prefix: str
) -> Levels:
    """For stores that keep their limits within each day too, after Kotzur et al. (2018).

    A representative day has a *course* ≥ 0, which starts at as much as the day `needs`. Each day
    of the calendar follows that course, on top of a base:

        base = its first level − what it needs ≥ 0          base + the course's peak ≤ size

    `stores` are by step, with the representative days' inflow. `gain` is the MWh stored less those
    released, by (time, store).
    """
    calendar = problem.time.calendar
    assert calendar is not None
    store = gain.indexes["store"]
    steps = np.arange(len(problem.time))
    first_steps = steps[::24]
    last_steps = np.append(first_steps[1:], len(steps)) - 1
    typical = axis("time", len(first_steps))
    retention = np.ones((len(steps), len(store))) if stores.retention is None else stores.retention
    over_a_day = np.multiply.reduceat(retention, first_steps)

    def picked(amounts: Linear, positions: np.ndarray, count: int) -> linopy.LinearExpression:
        chosen = membership(positions, count).T
        return weighted_sums(amounts, chosen, axis("time", len(positions)), over="time")

    stands = np.full(len(store), True) if stores.candidate is None else stores.candidate < 0
    size = np.where(stands, stores.size, np.inf)
    course = problem.variable(f"{prefix}course", store, size)
    needs = problem.variable(f"{prefix}needs", store, size, periods=typical)
    peak = problem.variable(f"{prefix}peak", store, size, periods=typical)
    is_first = steps % 24 == 0
    before = problem.before(course, np.where(is_first, -1, steps - 1))
    before += picked(needs, steps // 24, len(typical)) * table(is_first, problem.steps)
    if stores.inflow.any():
        gain -= problem.variable(f"{prefix}overflow", store, stores.inflow)
    kept = before * problem.table(retention, store)
    problem.require(f"{prefix}course", course - kept - gain, "=", stores.inflow)
    problem.require(f"{prefix}peak", picked(peak, steps // 24, len(typical)) - course, ">=", 0)

    left_of_needs = needs * table(over_a_day, typical, store)
    net = picked(course, last_steps, len(steps)) - left_of_needs
    no_inflow = np.zeros((len(calendar), len(store)))
    daily = replace(stores, inflow=no_inflow, retention=over_a_day[calendar])
    levels = DailyLevels(problem, daily, net, prefix)
    base = levels.first - picked(needs, calendar, len(typical))
    levels.keep_within(base, base + picked(peak, calendar, len(typical)))
    return levels


def daily_cycles(
    problem: Problem,
    stores: Stores,
    gain: linopy.LinearExpression,
    prefix: str,
    is_tied: Any = None,
) -> None:
    """Each store has one level at which all days start and end, so they can come in any order.

    The arguments are as for `linked_levels`. A store for which `is_tied` is false has a level of
    its own on each representative day.
    """
    level = Levels(problem, stores, stored=gain, released=0 * gain, prefix=prefix).level
    last_steps = stores.previous[::24]
    later_day = axis("time", len(last_steps) - 1)
    differences = membership(last_steps[1:], len(problem.time)) - membership(
        last_steps[:-1], len(problem.time)
    )
    apart = weighted_sums(level, differences.T, later_day, over="time")
    problem.require(f"{prefix}same_start", apart, "=", 0, where=is_tied)
    calendar = problem.time.calendar
    assert calendar is not None
    to_days = membership(last_steps[calendar], len(problem.time)).T
    problem.daily_levels[prefix] = weighted_sums(
        level, to_days, axis("time", len(calendar)), "time"
    )
