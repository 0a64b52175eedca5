"""Dams and storage: what they take in, and the level that follows."""

from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd

from nexus_interfaces.arrays import membership
from nexus_kit.lp import axis, table, total, weighted_sums
from nexus_kit.problem import TIE_BREAK, Problem
from nexus_kit.problem.builder import Linear


def add_charging(
    problem: Problem,
    store: pd.Index,
    place: np.ndarray,
    most: Any,
    cost: float = 0,
    candidate: np.ndarray | None = None,
) -> linopy.Variable:
    """0 ≤ charge ≤ most, in MW by (time, store). A `candidate` can charge at what is built."""
    upper = most if candidate is None else np.where(candidate >= 0, np.inf, most)
    charge = problem.variable("charge", store, upper, per_hour=cost)
    problem.feed(charge, -membership(place, len(problem.place)))
    if candidate is not None:
        problem.within_built(charge, candidate, 1)
    return charge


@dataclass(frozen=True)
class Stores:
    """Water is in MWh stored. A *period* is the time from one level to the next.

    Attributes:
        size: By store, as it stands.
        initial: Likewise. NaN makes a store cyclic: it starts at the level at which it ends.
        inflow: By (period, store).
        previous: By period, the one before it, or −1.
        least_outflow: By (period, store), through the turbines or past them.
        to_below: (store, store), so that `outflow @ to_below` is what arrives from above.
        candidate: By store, its position among the candidates, or −1.
        size_per_mw: By store, for each MW that is built of its candidate.
        initial_per_mw: Likewise.
        retention: By (period, store), the share of the last level that is left, if not all.
    """

    size: np.ndarray
    initial: np.ndarray
    inflow: np.ndarray
    previous: np.ndarray
    least_outflow: np.ndarray | None = None
    to_below: Any = None
    candidate: np.ndarray | None = None
    size_per_mw: Any = 0
    initial_per_mw: Any = 0
    retention: np.ndarray | None = None


class Levels:
    """level = retention · previous level + inflow + stored + water from above − released − spill

    Only inflow, water from above and a least outflow can be spilled. Otherwise a full store
    could swallow energy at negative prices.

    Args:
        problem: What they belong to.
        stores: Their data.
        stored: MWh by (time, store), where `time` counts the periods.
        released: Likewise, through the turbines.
        bought: MWh by store that come on top of the initial level.
        spill_cost: For a MWh.
        prefix: Of the names in the model, if it has several groups of stores.

    Attributes:
        level: MWh by (time, store), at each period's end.
        outflow: Released and spilled, likewise.
    """

    def __init__(
        self,
        problem: Problem,
        stores: Stores,
        stored: linopy.LinearExpression,
        released: linopy.LinearExpression,
        bought: linopy.LinearExpression | None = None,
        spill_cost: float = 0,
        prefix: str = "",
    ) -> None:
        self._set_up(problem, stores, stored.indexes["store"], stored.indexes["time"], prefix)
        level = self._variable("level", np.where(self._is_new, np.inf, stores.size))
        self.level: Linear = level
        if stores.candidate is not None:
            problem.within_built(level, stores.candidate, stores.size_per_mw, stores.size)
        spillable = stores.inflow
        if stores.least_outflow is not None:
            spillable = np.maximum(stores.inflow, stores.least_outflow)
        is_fed = stores.to_below is not None and stores.to_below.sum(axis=0) > 0
        spill = self._variable("spill", np.where(is_fed, np.inf, spillable), spill_cost)
        self.outflow = released + spill

        terms = [*self._rise(bought), self.outflow, -stored]
        if np.any(is_fed):
            from_above = weighted_sums(self.outflow, stores.to_below, self._store, over="store")
            terms.append(-from_above)
            problem.require(f"{prefix}spill", spill - from_above, "<=", spillable, where=is_fed)
        problem.require(f"{prefix}water", total(terms), "=", stores.inflow + self._given())

    def _set_up(
        self, problem: Problem, stores: Stores, store: pd.Index, period: pd.Index, prefix: str
    ) -> None:
        self._problem = problem
        self._stores = stores
        self._prefix = prefix
        self._store = store
        self._period = period
        self._is_new = np.zeros(len(store), bool)
        if stores.candidate is not None:
            self._is_new = stores.candidate >= 0

    def _variable(
        self, name: str, upper: Any, cost: Any = 0, periods: pd.Index | None = None
    ) -> linopy.Variable:
        periods = self._period if periods is None else periods
        name = self._prefix + name
        return self._problem.variable(name, self._store, upper, each=cost, periods=periods)

    def _rise(self, bought: linopy.LinearExpression | None) -> list[linopy.LinearExpression]:
        """The terms of  level − retention · previous level,  but for what is `_given`."""
        stores = self._stores
        starts = [] if bought is None else [bought]  # what the problem decides of the first level
        if self._is_new.any():
            starts.append(self._of_built(stores.initial_per_mw))
        if (is_cyclic := np.isnan(stores.initial)).any():
            starts.append(self.level.isel(time=-1, drop=True) * table(is_cyclic, self._store))
        is_first = table(stores.previous < 0, self._period)
        before = [self._problem.before(self.level, stores.previous)]
        before += [start * is_first for start in starts]
        kept = (
            -1 if stores.retention is None else -table(stores.retention, self._period, self._store)
        )
        return [1 * self.level, *(term * kept for term in before)]

    def _given(self) -> np.ndarray:
        """By (period, store): what is left of the initial level, in the first period."""
        stores = self._stores
        given = np.nan_to_num(stores.initial) * (stores.previous < 0)[:, None]
        return given if stores.retention is None else given * stores.retention

    def _of_built(self, per_mw: Any) -> linopy.LinearExpression:
        built = self._problem.built_of(self._stores.candidate, self._store)
        return built * table(per_mw, self._store)

    def size_less(self, level: Linear) -> linopy.LinearExpression:
        """The room that is left above this level."""
        room = table(self._stores.size, self._store) - level
        return room + self._of_built(self._stores.size_per_mw) if self._is_new.any() else room

    def keep_least_outflow(self, price: np.ndarray) -> None:
        """outflow + what is unreleased ≥ least outflow. `price` is that of a MWh unreleased."""
        least = self._stores.least_outflow
        if least is not None:
            unreleased = self._variable("unreleased", np.inf, price)
            self._problem.require(f"{self._prefix}outflow", self.outflow + unreleased, ">=", least)

    def keep_above(self, least: np.ndarray, price: Any) -> None:
        """level + below ≥ least,  and  tapped ≥ below − previous below

        `least` is MWh by (period, store). So each MWh that goes below it costs the `price` once.
        """
        problem = self._problem
        prefix = self._prefix
        below = self._variable("below", least, TIE_BREAK)
        tapped = self._variable("tapped", np.where(least > 0, np.inf, 0), price)
        problem.require(f"{prefix}kept", self.level + below, ">=", least, where=least > 0)
        further = below - problem.before(below, np.arange(len(least)) - 1)
        problem.require(f"{prefix}tapped", tapped - further, ">=", 0, where=least > 0)

    def aim_at(
        self,
        periods: Any,
        target: np.ndarray,
        price: Any,
        price_above: Any = None,
        per_mw: Any = None,
    ) -> None:
        """level + short ≥ target, in MWh by (one of these periods, store)

        A MWh that is `short` costs the `price`. With `price_above`, one too many costs that.
        What is built adds `per_mw` to the target: by default, its initial level.
        """
        end = axis("time", len(periods))
        picked = membership(np.asarray(periods) % len(self._period), len(self._period)).T
        reached = weighted_sums(self.level, picked, end, over="time")
        reached += self._variable("short", np.inf, price, end)
        if self._is_new.any():
            reached -= self._of_built(self._stores.initial_per_mw if per_mw is None else per_mw)
        if price_above is not None:
            reached -= self._variable("above", np.inf, price_above, end)
        sign = ">=" if price_above is None else "="
        self._problem.require(f"{self._prefix}target", reached, sign, target)
