"""Dams and storage: what they take in, and the level that follows."""

from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd

from nexus_interfaces.arrays import membership
from nexus_kit.lp import axis, table, total, weighted_sums
from nexus_kit.problem import Problem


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
    problem.feed(-charge, place)
    if candidate is not None:
        problem.within_built(charge, candidate, 1)
    return charge


@dataclass(frozen=True)
class Stores:
    """Water is in MWh stored. A *period* is the time from one level to the next.

    Attributes:
        size: By store. For a candidate, it is for each MW that is built.
        initial: Likewise. NaN makes a store cyclic: it starts at the level at which it ends.
        inflow: By (period, store).
        previous: By period, the one before it, or −1.
        least_outflow: By (period, store), through the turbines or past them.
        to_below: (store, store), so that `outflow @ to_below` is what arrives from above.
        candidate: By store, its position among the candidates, or −1.
    """

    size: np.ndarray
    initial: np.ndarray
    inflow: np.ndarray
    previous: np.ndarray
    least_outflow: np.ndarray | None = None
    to_below: Any = None
    candidate: np.ndarray | None = None


class Levels:
    """level = previous level + inflow + stored + what comes from above − released − spill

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
        self._problem = problem
        self._stores = stores
        self._prefix = prefix
        self._store = stored.indexes["store"]
        self._period = stored.indexes["time"]
        self._is_new = np.zeros(len(self._store), bool)
        if stores.candidate is not None:
            self._is_new = stores.candidate >= 0

        self.level = self._variable("level", np.where(self._is_new, np.inf, stores.size))
        if stores.candidate is not None:
            problem.within_built(self.level, stores.candidate, stores.size)
        spillable = stores.inflow
        if stores.least_outflow is not None:
            spillable = np.maximum(stores.inflow, stores.least_outflow)
        is_fed = stores.to_below is not None and stores.to_below.sum(axis=0) > 0
        spill = self._variable("spill", np.where(is_fed, np.inf, spillable), spill_cost)
        self.outflow = released + spill

        terms = [self.level - problem.before(self.level, stores.previous), self.outflow - stored]
        if np.any(is_fed):
            from_above = weighted_sums(self.outflow, stores.to_below, self._store, over="store")
            terms.append(-from_above)
            problem.require(f"{prefix}spill", spill - from_above, "<=", spillable, where=is_fed)
        is_first = table(stores.previous < 0, self._period)
        terms += [start * -is_first for start in self._variable_starts(bought)]
        given = np.nan_to_num(stores.initial) * ~self._is_new * (stores.previous < 0)[:, None]
        problem.require(f"{prefix}water", total(terms), "=", stores.inflow + given)

    def _variable(
        self, name: str, upper: Any, cost: Any = 0, time: pd.Index | None = None
    ) -> linopy.Variable:
        axes = (*self._problem.axes[:-1], self._period if time is None else time, self._store)
        variable = self._problem.model.add_variables(
            0, table(upper, *axes), name=self._prefix + name
        )
        self._problem.charge_for(variable, cost)
        return variable

    def _variable_starts(self, bought: linopy.LinearExpression | None) -> list[Any]:
        """The parts of the initial level that the problem decides, by store."""
        starts = [] if bought is None else [bought]
        if self._is_new.any():
            starts.append(self._initial_of_new())
        if (is_cyclic := np.isnan(self._stores.initial)).any():
            starts.append(self.level.isel(time=-1, drop=True) * table(is_cyclic, self._store))
        return starts

    def _initial_of_new(self) -> linopy.LinearExpression:
        built = self._problem.built_of(self._stores.candidate, self._store)
        return built * table(self._stores.initial, self._store)

    def keep_least_outflow(self, price: np.ndarray) -> None:
        """outflow + what is unreleased ≥ least outflow. `price` is that of a MWh unreleased."""
        least = self._stores.least_outflow
        if least is not None:
            unreleased = self._variable("unreleased", np.inf, price)
            self._problem.require(f"{self._prefix}outflow", self.outflow + unreleased, ">=", least)

    def aim_at(self, periods: Any, target: np.ndarray, price: Any, price_above: Any = None) -> None:
        """level + short ≥ target, in MWh by (one of these periods, store)

        A MWh that is `short` costs the `price`. With `price_above`, one too many costs that. A
        candidate's target counts from its initial level.
        """
        end = axis("time", len(periods))
        picked = membership(np.asarray(periods) % len(self._period), len(self._period)).T
        reached = weighted_sums(self.level, picked, end, over="time")
        reached += self._variable("short", np.inf, price, end)
        if self._is_new.any():
            reached -= self._initial_of_new()
        if price_above is not None:
            reached -= self._variable("above", np.inf, price_above, end)
        sign = ">=" if price_above is None else "="
        self._problem.require(f"{self._prefix}target", reached, sign, target)
