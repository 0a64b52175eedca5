"""Demand that moves in time, such as that of cars and heat pumps."""

import numpy as np

from nexus_interfaces.arrays import membership
from nexus_interfaces.sectors import Sectors
from nexus_kit.components.sector_schedule import SectorSpan
from nexus_kit.lp import axis, table, weighted_sums
from nexus_kit.problem import TIE_BREAK, Problem


class FlexibleLoads:
    """managed = unmanaged + up − down, for the loads that can shift

        lead = previous lead + up − down          −behind ≤ lead ≤ ahead, and 0 at a window's end
        moved = Σ down in the window so far ≤ max_shift × the window's unmanaged energy

    No step may cross a day's end. Each representative day is a window of its own.

    Args:
        problem: What they belong to.
        sectors: Their data.
        span: Where they start, and where a window that is still open at the end is to stand.
        target_price: Of a MWh by which they miss that.
        breach_price: Of a MWh by which they break their limits. A representative day can make
            that necessary, and so can the rounding of the hours before.

    Attributes:
        own: Their positions among all loads.
        shift: up − down, in MW by (time, load).
        day: By step, the number of its day.
    """

    def __init__(
        self,
        problem: Problem,
        sectors: Sectors,
        span: SectorSpan,
        target_price: float,
        breach_price: float,
    ) -> None:
        self._problem = problem
        self._span = span
        self._breach_price = breach_price
        time = problem.time
        shifts = self._shifts = sectors.shifts
        own = self.own = shifts.flexible
        load = self._load = axis("load", len(own))
        self._is_typical = time.calendar is not None
        self._may_breach = self._is_typical or time.hours.start > 0
        self.day = np.arange(len(time)) // 24
        if not self._is_typical:
            self.day = sectors.fleet.local_day.values[time.last_hour]
            self.day = self.day - self.day[0]
        self._ends_day = np.diff(self.day, append=-1) != 0

        def mean(hourly: np.ndarray) -> np.ndarray:
            return time.mean(np.maximum(hourly[time.hours][:, own], 0))

        cost = sectors.loads.shift_cost.to_numpy()[own] + TIE_BREAK
        up = problem.variable("shift_up", load, mean(shifts.most), lower=mean(shifts.least))
        self._down = problem.variable(
            "shift_down", load, mean(-shifts.least), lower=mean(-shifts.most), per_hour=cost
        )
        self.shift = up - self._down

        if self._is_typical:
            is_open = ~self._ends_day[:, None]
            self._add_lead(-mean(shifts.behind) * is_open, mean(shifts.ahead) * is_open)
            budget = mean(shifts.movable).T @ membership(self.day, self.day[-1] + 1)
            self._add_moved(budget.T, goes_on=np.zeros(budget.T.shape))
            return
        reach = shifts.reach
        self._add_lead(*(limit[time.last_hour][:, own] for limit in reach[:2]))
        last_hours = time.last_hour[self._ends_day]
        budget = shifts.budget[last_hours][:, own]
        goes_on = ~shifts.is_last[last_hours][:, own]
        budget[-1] -= reach.to_move[last_hours[-1], own]
        self._add_moved(budget, goes_on)
        if goes_on[-1].any():
            self._leave_open_windows(budget[-1], goes_on[-1], target_price)

    def _add_lead(self, lowest: np.ndarray, highest: np.ndarray) -> None:
        problem = self._problem
        load = self._load
        highest = np.maximum(highest, lowest)  # against rounding
        lead = self._lead = problem.variable("lead", load, highest, lower=lowest)
        gain = self.shift * problem.table(problem.time.duration[:, None], load)
        is_first = (problem.time.previous < 0)[:, None]
        if self._may_breach:
            where = np.where(is_first | self._is_typical, np.inf, 0)
            price = self._breach_price * (problem.time.weight / problem.time.duration)[:, None]
            gain += problem.variable("shift_unmet", load, where, each=price)
            gain -= problem.variable("shift_unwanted", load, where, each=price)
        start = is_first * self._span.start.lead[self.own]
        problem.require("lead", lead - problem.before(lead) - gain, "=", start)

    def _add_moved(self, budget: np.ndarray, goes_on: np.ndarray) -> None:
        """At each day's end. Both are by (day, load); `goes_on` is whether the window does."""
        problem = self._problem
        load = self._load
        days = axis("time", len(budget))
        moved = self._moved = problem.variable("postponed", load, budget.clip(0), periods=days)
        to_days = membership(self.day, len(days), problem.time.duration)
        added = weighted_sums(self._down, to_days, days, over="time")
        if self._may_breach:
            price = self._breach_price * problem.time.weight[self._ends_day, None]
            added -= problem.variable("shift_overrun", load, each=price, periods=days)
        carried = table(np.roll(goes_on, 1, axis=0), days, load)
        before = problem.before(moved, np.arange(len(days)) - 1) * carried
        start = (days.to_numpy() == 0)[:, None] * self._span.start.moved[self.own]
        problem.require("postponed", moved - before - added, ">=", start)

    def _leave_open_windows(self, budget: np.ndarray, is_open: np.ndarray, price: float) -> None:
        """The later hours must be able to close them, and should find them at their target."""
        problem = self._problem
        own = self.own
        end = axis("time", 1)
        lead, moved = (
            weighted_sums(amounts, np.eye(amounts.sizes["time"], 1)[::-1], end, over="time")
            for amounts in (self._lead, self._moved)
        )
        last_hour = problem.time.last_hour[-1]
        lowest, highest, free_lead, _ = (limit[last_hour, own] for limit in self._shifts.reach)
        problem.require("closable", moved + lead, "<=", budget + free_lead, where=is_open)
        late, early = (
            problem.variable(name, self._load, each=price, periods=end)
            for name in ("late", "early")
        )
        target = self._span.target
        wanted = np.clip(target.lead[own], lowest, highest)
        problem.require("lead_target", lead + late, ">=", wanted, where=is_open)
        problem.require("moved_target", moved - early, "<=", target.moved[own], where=is_open)
