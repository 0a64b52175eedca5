"""A linopy model in the making, whose variables are by (case, time, item)."""

from typing import Any

import linopy
import numpy as np
import xarray as xr

from nexus_commitment.model.sums import Sum
from nexus_commitment.setting import Setting, Window
from nexus_interfaces.arrays import membership
from nexus_kit.lp import axis, table

TIE_BREAK = 1e-6  # a cost that only decides between equally cheap results


class Statement:
    """A *case* is one outcome of wind and sun, with its `probability`. A market has one.

    Attributes:
        step: By (time, 1), the number of each.
        duration: Of a step, in hours.
        costs: By name, each variable with what a unit of it adds to the objective.
        supply: MW into each place.
    """

    def __init__(self, setting: Setting, window: Window, probability: np.ndarray) -> None:
        self.setting = setting
        self.window = window
        self.model = linopy.Model()
        self.case = axis("case", len(probability))
        self.time = axis("time", len(window) * window.steps)
        self.step = self.time.values[:, None]
        self.duration = 1 / window.steps
        self._probability = probability[:, None, None]
        self.costs: dict[str, tuple[linopy.Variable, Any]] = {}
        self.supply = self.nothing(len(setting.places))

        self.available = window.by_step(setting.fleet.available(window.hours))  # (time, unit)
        self.must_run = window.by_step(setting.fleet.must_run(window.hours))
        self.prices = window.by_step(setting.offers.prices(window.hours))  # (time, pool)

    def nothing(self, items: int) -> Sum:
        """A sum without terms."""
        shape = (len(self.case), len(self.time), items, 0)
        return Sum(np.zeros(shape, int), np.zeros(shape))

    def variable(
        self,
        name: str,
        items: int,
        upper: Any = np.inf,
        *,
        lower: Any = 0,
        per_hour: Any = 0,
        each: Any = 0,
        integer: bool = False,
    ) -> Sum:
        """A unit of it costs `per_hour` for as long as it lasts, and `each` once."""
        axes = (self.case, self.time, axis(f"{name}_item", items))
        bounds = (table(lower, *axes), table(upper, *axes))
        variable = self.model.add_variables(*bounds, name=name, integer=integer)
        self.costs[name] = (variable, self._probability * (per_hour * self.duration + each))
        return Sum.of(variable)

    def add_cost(self, name: str, per_hour: np.ndarray) -> None:
        """On top of what this variable costs."""
        variable, so_far = self.costs[name]
        self.costs[name] = (variable, so_far + self._probability * per_hour * self.duration)

    def feed(self, power: Sum, place: np.ndarray) -> None:
        """Count these MW toward the balance of each item's place."""
        self.supply += power @ membership(place, len(self.setting.places))

    def require(self, name: str, lhs: Sum, sign: str, rhs: Any, where: Any = True) -> None:
        """lhs (sign) rhs, in each case, step and item `where` it applies."""
        dims = ("case", "time", "item")
        shape = lhs.labels.shape[:-1]
        parts = {
            "vars": ((*dims, "_term"), np.where(lhs.weights != 0, lhs.labels, -1)),
            "coeffs": ((*dims, "_term"), lhs.weights),
            "sign": (dims, np.full(shape, sign)),
            "rhs": (dims, np.where(where, np.broadcast_to(rhs, shape), np.nan)),  # NaN masks a row
        }
        data = xr.Dataset(
            parts, {dim: axis(dim, size) for dim, size in zip(dims, shape, strict=True)}
        )
        self.model.add_constraints(linopy.Constraint(data, self.model), name=name)
