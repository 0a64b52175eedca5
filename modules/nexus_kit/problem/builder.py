"""A linopy model in the making: its costs, and what flows into each place."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from nexus import InputError
from nexus.messages import suggest
from nexus_interfaces import Fleet
from nexus_interfaces.arrays import membership
from nexus_kit.lp import axis, table, total, weighted_sums, weighted_total
from nexus_kit.problem.time_axis import TimeAxis

TIE_BREAK = 1e-6
"""A cost that only decides between equally cheap results."""

Linear = linopy.Variable | linopy.LinearExpression


@dataclass(frozen=True)
class YearlyLimit:
    """Σ over a year's hours of `hourly` ≤ `most`"""

    hourly: linopy.LinearExpression
    most: float


class Problem:
    """min cost, so that each *place* balances in each time step. A place is a zone or a bus.

    Components add their variables, limits and costs. Expressions are linopy's, with the dimension
    `time`. With a `probability` for each of several outcomes, they have the dimension `case` too.

    Args:
        time: The steps.
        fleet: The units. In a plan, it has 1 MW of each candidate too.
        place_of_bus: By the name of each bus, the number of its place.
        probability: By case.

    Attributes:
        model: For `add_variables` and `add_constraints`.
        built: The MW that a plan builds, by `candidate`. None in a market.
        candidate_of_unit: Each unit's position among the candidates, or −1.
    """

    def __init__(
        self,
        time: TimeAxis,
        fleet: Fleet,
        place_of_bus: pd.Series,
        probability: np.ndarray | None = None,
    ) -> None:
        self.model = linopy.Model()
        self.time = time
        self.fleet = fleet
        self.place_of_bus = place_of_bus
        self.place = axis("place", place_of_bus.max() + 1)
        self.steps = axis("time", len(time))
        self.axes: tuple[pd.Index, ...] = (self.steps,)
        self._probability: Any = 1.0
        if probability is not None:
            self.axes = (axis("case", len(probability)), self.steps)
            self._probability = probability[:, None, None]
        self.built: linopy.Variable | None = None
        self.candidate_of_unit = np.full(len(fleet.labels("unit")), -1)

        self._costs: list[tuple[linopy.Variable, Any]] = []  # each with the cost of a unit of it
        self._supply: list[linopy.LinearExpression] = []
        self._outputs: list[tuple[Linear, Any, Any]] = []
        self.rare_rows: list[str] = []  # constraints that are likely to hold by themselves
        self.daily_levels: dict[str, linopy.LinearExpression] = {}  # by their stores' prefix
        # What plugins have added, in their order.
        self.injections: list[tuple[str, linopy.LinearExpression]] = []
        self.added_costs: list[linopy.LinearExpression] = []
        self.limits: dict[str, YearlyLimit] = {}

    # What a plugin needs.

    @cached_property
    def output(self) -> linopy.LinearExpression:
        """Each unit's MW by (time, unit), with the fleet's names. Charging is negative."""
        unit = self.fleet.labels("unit")
        parts = [
            weighted_sums(power, to_units, unit) + self.table(constant, unit)
            for power, to_units, constant in self._outputs
        ]
        return total(parts)

    @property
    def capacity(self) -> xr.DataArray | linopy.LinearExpression:
        """Installed MW by unit. In a plan it is an expression, with what is built."""
        unit = self.fleet.labels("unit")
        standing = table(self.fleet.capacity.values * (self.candidate_of_unit < 0), unit)
        if self.built is None:
            return standing
        return (
            self.built_of(self.candidate_of_unit, unit) * table(self.fleet.capacity, unit)
            + standing
        )

    def series(self, hourly: xr.DataArray) -> xr.DataArray:
        """Values by step, from any that have the horizon's hours as their dimension `time`."""
        own = hourly.transpose("time", ...).isel(time=self.time.hours)
        others = [own.get_index(dim) for dim in own.dims[1:]]
        return xr.DataArray(self.time.mean(own.values), [self.steps, *others])

    def before(self, amounts: Linear, previous: np.ndarray | None = None) -> Any:
        """As they were one step before, and 0 in a step that has none."""
        previous = self.time.previous if previous is None else previous
        shift = membership(previous.clip(0), len(previous), 1.0 * (previous >= 0)).T
        return weighted_sums(amounts, shift, amounts.indexes["time"], over="time")

    def inject(self, power: Linear, bus: str) -> None:
        """Feed these MW by `time` into a bus. What is negative draws on it."""
        if bus not in self.place_of_bus:
            raise InputError(f"{bus!r} is not a bus. {suggest(bus, self.place_of_bus.index)}")
        flow = self._by_time(power)
        self.injections.append((bus, flow))
        self._supply.append(flow * table(self.place == self.place_of_bus[bus], self.place))

    def add_cost(self, per_hour: Linear) -> None:
        """Money for each hour, by `time`. Any other dimensions are summed."""
        self.added_costs.append(self._by_time(per_hour))

    def limit_per_year(self, name: str, per_hour: Linear, most: float) -> None:
        """Hold the sum over a year's hours to `most`. A shorter horizon gets its share.

        A model that clears window by window carries the limit from one to the next.
        """
        if name in self.limits:
            raise InputError(f"two limits are called {name!r}")
        self.limits[name] = YearlyLimit(self._by_time(per_hour), most)

    def _by_time(self, amounts: Linear) -> linopy.LinearExpression:
        """With the problem's own axes, and no other."""
        expression = amounts * table(1, *self.axes)
        others = set(expression.coord_dims) - {index.name for index in self.axes}
        return expression.sum(sorted(map(str, others))) if others else expression

    # What the kit's own components use. An *item* is a unit, a path or the like.

    def table(self, values: Any, item: pd.Index) -> xr.DataArray:
        """Numbers by (time, item), or by item, with the labels that linopy needs."""
        return table(values, self.steps, item)

    def variable(
        self,
        name: str,
        item: pd.Index,
        upper: Any = np.inf,
        *,
        lower: Any = 0,
        per_hour: Any = 0,
        each: Any = 0,
        integer: bool = False,
        periods: pd.Index | None = None,
    ) -> linopy.Variable:
        """By (time, item). A unit costs `per_hour` for as long as it lasts, and `each` once.

        With `periods`, its `time` counts those in place of the steps.
        """
        axes = (*self.axes[:-1], self.steps if periods is None else periods, item)
        bounds = (table(lower, *axes), table(upper, *axes))
        variable = self.model.add_variables(*bounds, name=name, integer=integer)
        weight = self.time.weight[:, None] if periods is None else 0
        self.charge_for(variable, per_hour * weight + each)
        return variable

    def charge_for(self, variable: linopy.Variable, cost: Any) -> None:
        """Add the cost of a unit of this variable, as an array that fits its shape."""
        probability = self._probability if "case" in variable.dims else 1
        self._costs.append((variable, probability * np.asarray(cost)))

    def feed(self, power: Linear, to_places: Any) -> None:
        """Add these MW to the balances: at each item's place, or by an (item, place) matrix."""
        if to_places.ndim == 1:
            to_places = membership(np.asarray(to_places), len(self.place))
        self._supply.append(weighted_sums(power, to_places, self.place))

    def count_as_output(self, power: Linear, to_units: Any, constant: Any = 0) -> None:
        """For `output`: by an (item, unit) matrix, and with constant MW by (time, unit)."""
        self._outputs.append((power, to_units, constant))

    def require(self, name: str, lhs: Linear, sign: str, rhs: Any, where: Any = None) -> None:
        """lhs (sign) rhs, for numbers by (time, item); and only `where` it applies."""
        own = {index.name for index in self.axes}
        (item,) = (index for dim, index in lhs.indexes.items() if dim not in own)
        axes = (*self.axes[:-1], lhs.indexes["time"], item)
        mask = None if where is None else table(where, *axes) > 0
        self.model.add_constraints(lhs, sign, table(rhs, *axes), name=name, mask=mask)

    def built_of(self, candidate: Any, item: pd.Index) -> linopy.LinearExpression:
        """The MW built of each item's candidate; nothing for −1."""
        assert self.built is not None
        candidate = np.asarray(candidate)
        to_items = membership(candidate.clip(0), self.built.size, 1.0 * (candidate >= 0)).T
        return weighted_sums(self.built, to_items, item)

    def within_built(
        self,
        variable: linopy.Variable,
        candidate: np.ndarray,
        per_mw: Any,
        standing: Any = 0,
        sign: str = "<=",
    ) -> None:
        """variable ≤ standing + per_mw · what is built, for the items that are a candidate"""
        is_candidate = candidate >= 0
        if not is_candidate.any():
            return
        time, item = (variable.indexes[dim] for dim in variable.dims[-2:])
        own = item[is_candidate]
        shares, limit = (
            table(np.broadcast_to(values, (len(time), len(item)))[:, is_candidate], time, own)
            for values in (per_mw, standing)
        )
        chosen = weighted_sums(
            variable, sparse.eye_array(len(item), format="csc")[:, is_candidate], own
        )
        beyond = chosen + self.built_of(candidate[is_candidate], own) * -shares
        name = f"{variable.name}_{'limit' if sign == '<=' else 'floor'}"
        self.model.add_constraints(beyond, sign, limit, name=name)

    def drawn(self, per_mwh: np.ndarray, index: pd.Index) -> list[linopy.LinearExpression]:
        """The terms of  output @ per_mwh,  for a (unit, item of `index`) matrix and no charging."""
        terms = []
        for power, to_units, constant in self._outputs:
            weights = sparse.csr_array(to_units).maximum(0) @ per_mwh
            fixed = constant @ per_mwh if np.ndim(constant) else 0
            if weights.any() or np.any(fixed):
                terms.append(weighted_sums(power, weights, index) + self.table(fixed, index))
        return terms

    def supply(self) -> linopy.LinearExpression:
        """All that has been fed in so far, in MW by (time, place)."""
        return total(self._supply)

    def balance(self, load: np.ndarray) -> None:
        """supply = load, in MW by (time, place). Its duals are the prices, times each weight."""
        self.require("balance", self.supply(), "=", load)

    def minimise_cost(self) -> None:
        """Call it last."""
        weight = self._probability * self.time.weight[:, None]
        added = [(cost * table(weight[..., 0], *self.axes)).sum() for cost in self.added_costs]
        variable_parts = [cost - cost.const for cost in added]  # linopy takes no constant here
        self.model.add_objective(total([weighted_total(self._costs), *variable_parts]))
