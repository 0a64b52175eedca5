"""Solves a linopy model again and again, with new costs and bounds."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import linopy
import numpy as np
import xarray as xr
from scipy import sparse

from nexus_kit.lp.open_prices import is_free, leeway, only_binding
from nexus_kit.lp.stating import strict_linopy

TieBreak = Mapping[str, float | np.ndarray]

LEEWAY = "leeway"  # the name of a variable that is fixed at 0, with one term in each balance
_NOISE = 1e-7  # the solver's feasibility tolerance: a smaller amount is rounding, and counts as 0


@dataclass(frozen=True)
class Limits:
    """Bounds and costs by the name of their variable, and right-hand sides by their constraint's.

    Each array holds one row, or a row for each hour. But `weights` are a constraint's coefficients
    by (hour, row, term), where each row was stated with all its terms.
    """

    lower: dict[str, np.ndarray] = field(default_factory=dict)
    upper: dict[str, np.ndarray] = field(default_factory=dict)
    rhs: dict[str, np.ndarray] = field(default_factory=dict)
    cost: dict[str, np.ndarray] = field(default_factory=dict)
    weights: dict[str, np.ndarray] = field(default_factory=dict)


class Resolver(ABC):
    """A model whose numbers can be set: write into `cost`, `lower`, `upper` and `rhs`, then solve.

    Attributes:
        cost: A view of each variable's costs, by its name.
        lower: Likewise, its lower bounds.
        upper: Likewise, its upper bounds.
        rhs: A view of each constraint's right-hand side, by its name.
        columns: Where each variable lies in a solution.
        rows: Where each constraint lies in the duals.
    """

    def __init__(self, model: linopy.Model, tie_break: TieBreak) -> None:
        with strict_linopy():
            matrices = model.matrices
            self._matrix = sparse.csr_array(matrices.A)
            self._matrix.sort_indices()
            self._sense = np.array(matrices.sense)
            self._cost = np.array(matrices.c, float)
            self._rhs = np.array(matrices.b, float)
            self._bounds = np.array([matrices.lb, matrices.ub], float)
            self.columns = {
                name: _span(model.variables[name].labels, matrices.vlabels)
                for name in model.variables
            }
            self.rows = {
                name: _span(model.constraints[name].labels, matrices.clabels)
                for name in model.constraints
            }
        self._lower, self._upper = self._bounds
        self.cost = {name: self._cost[span] for name, span in self.columns.items()}
        self.lower = {name: self._lower[span] for name, span in self.columns.items()}
        self.upper = {name: self._upper[span] for name, span in self.columns.items()}
        self.rhs = {name: self._rhs[span] for name, span in self.rows.items()}
        self._nudge = np.zeros(len(self._cost))
        for name, amount in tie_break.items():
            self._nudge[self.columns.get(name, slice(0))] = amount

    def set_limits(self, limits: Limits, hour: int = 0) -> None:
        """Write those of one hour."""
        pairs = (
            (self.lower, limits.lower),
            (self.upper, limits.upper),
            (self.rhs, limits.rhs),
            (self.cost, limits.cost),
        )
        for views, arrays in pairs:
            for name, values in arrays.items():
                views[name][:] = values[hour] if values.ndim > 1 else values
        for name, weights in limits.weights.items():
            self._set_weights(name, weights[hour])

    def _set_weights(self, name: str, weights: np.ndarray) -> None:
        first, end = self._matrix.indptr[[self.rows[name].start, self.rows[name].stop]]
        self._matrix.data[first:end] = weights.ravel()

    @abstractmethod
    def solve(self) -> np.ndarray:
        """The value of every column. Raises NotOptimalError."""

    @abstractmethod
    def duals(self) -> np.ndarray:
        """The dual of every row, in the last solve."""

    def settled_duals(self, solution: np.ndarray) -> np.ndarray:
        """The duals of the last solve, which gave `solution`, with open prices set by rule.

        The model needs the variable `leeway` in the balances whose duals are prices.
        """
        if not self._is_degenerate(solution):
            return self.duals()
        bounds = self._bounds.copy()
        rhs = self._rhs.copy()
        self._bounds[:] = only_binding(solution, bounds)
        self._rhs[:] = np.where(
            self._sense == ">", *only_binding(self._matrix @ solution, self._row_bounds())
        )
        self.upper[LEEWAY][:] = leeway(len(self.upper[LEEWAY]))
        self.lower[LEEWAY][:] = -self.upper[LEEWAY]
        try:
            self.solve()
            return self.duals()
        finally:
            self._bounds[:] = bounds
            self._rhs[:] = rhs

    def _row_bounds(self) -> np.ndarray:
        """By (2, row)."""
        is_open = [self._sense == "<", self._sense == ">"]
        return np.where(is_open, [[-np.inf], [np.inf]], self._rhs)

    def _is_degenerate(self, solution: np.ndarray) -> bool:
        """Only then can its duals be open: fewer columns and slacks are free than it has rows."""
        columns = is_free(solution, self._bounds).all(axis=0).sum()
        slacks = is_free(self._matrix @ solution, self._row_bounds()).all(axis=0).sum()
        return bool(columns + slacks < len(self._rhs))

    def cost_of(self, solution: np.ndarray) -> float:
        """The objective, at the costs that are set."""
        return float(self._cost @ solution)

    def slack_of(self, name: str, solution: np.ndarray) -> np.ndarray:
        """What a solution leaves of each right-hand side of one constraint."""
        return self.rhs[name] - self._matrix[self.rows[name]] @ solution

    def reduced_costs(self) -> np.ndarray:
        """What one more of each column would cost, in the last solve."""
        return self._cost - self.duals() @ self._matrix

    def restart(self) -> None:  # noqa: B027
        """Forget earlier solves, so that what follows does not depend on them."""

    def retrace(self) -> None:
        """Restart, for a series of solves whose numbers are close to those since the last restart.

        Each may then begin where its counterpart ended.
        """
        self.restart()

    def values_of(self, name: str, solution: np.ndarray) -> np.ndarray:
        """One variable's part of one solution, or of several. Empty if the model lacks it."""
        return solution[..., self.columns.get(name, slice(0))]

    def amounts_of(self, name: str, solution: np.ndarray) -> np.ndarray:
        """The same for a variable that cannot be negative, without the solver's rounding near 0."""
        values = self.values_of(name, solution)
        return np.where(values > _NOISE, values, 0.0)

    def duals_of(self, name: str, duals: np.ndarray) -> np.ndarray:
        """One constraint's part of the duals. Empty if the model lacks it."""
        return duals[..., self.rows.get(name, slice(0))]


def _span(labels: xr.DataArray, order: np.ndarray) -> slice:
    own = labels.values.ravel()
    start = int(np.searchsorted(order, own.min()))
    if not np.array_equal(order[start : start + own.size], own):
        raise ValueError("a re-solved model cannot have masked variables or empty constraints")
    return slice(start, start + own.size)
