"""Solves a linopy model again and again, with new costs and bounds."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import linopy
import numpy as np
import xarray as xr
from scipy import sparse

from nexus import ModuleError
from nexus_kit.lp.highs import add_rows, is_optimal, quiet_highs, require_optimal
from nexus_kit.lp.optimality import BAD_DUALS, at_their_bounds, price_noise
from nexus_kit.lp.stating import check_solver, solve_once, strict_linopy, total

_NOISE = 1e-7  # the solver's feasibility tolerance: a smaller amount is rounding, and counts as 0
_VIOLATION = 1e-6  # from which a lazy row enters
_ROWS_PER_ROUND = 5  # few rows bind in the end, so the worst ones enter first
_DENSE_COLUMNS = 200  # up to here, the lazy rows are checked faster as a dense matrix
_HIGHS_OPTIONS = {
    "presolve": "off",
    "solver": "simplex",
    "dual_feasibility_tolerance": 1e-9,
    # Perturbed costs would swamp the tie-break, and cost a clean-up in every solve.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


@dataclass(frozen=True)
class Limits:
    """Bounds and costs by the name of their variable, and right-hand sides by their constraint's.

    Each array holds one row, or a row for each hour.
    """

    lower: dict[str, np.ndarray] = field(default_factory=dict)
    upper: dict[str, np.ndarray] = field(default_factory=dict)
    rhs: dict[str, np.ndarray] = field(default_factory=dict)
    cost: dict[str, np.ndarray] = field(default_factory=dict)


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

    def __init__(self, model: linopy.Model, tie_break: Mapping[str, float]) -> None:
        with strict_linopy():
            matrices = model.matrices
            self._matrix = sparse.csr_array(matrices.A)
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

    @abstractmethod
    def solve(self) -> np.ndarray:
        """The value of every column. Raises NotOptimalError."""

    @abstractmethod
    def duals(self) -> np.ndarray:
        """The dual of every row, in the last solve."""

    def restart(self) -> None:  # noqa: B027
        """Forget earlier solves, so that what follows does not depend on them."""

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


class Warm(Resolver):
    """HiGHS keeps its basis and factors between solves."""

    def __init__(
        self, model: linopy.Model, tie_break: Mapping[str, float], lazy: str | None
    ) -> None:
        super().__init__(model, tie_break)
        self._lazy = self.rows.get(lazy or "", slice(0, 0))
        lazy_rows = self._matrix[self._lazy]
        self._lazy_columns = np.unique(lazy_rows.indices)
        self._lazy_matrix = lazy_rows[:, self._lazy_columns]
        if len(self._lazy_columns) < _DENSE_COLUMNS:
            self._lazy_matrix = self._lazy_matrix.toarray()
        self._all_columns = np.arange(len(self._cost), dtype=np.int32)
        # Added to a right-hand side, these give a row's lower and upper bound.
        self._open_below = np.where(self._sense == "<", -np.inf, 0.0)
        self._open_above = np.where(self._sense == ">", np.inf, 0.0)
        self.restart()

    def restart(self) -> None:
        """A new problem in HiGHS, with no basis and no lazy row."""
        self._highs = quiet_highs()
        for name, value in _HIGHS_OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(len(self._cost), self._lower, self._upper)
        self._sent_cost = b""
        self._sent_bounds = self._bounds.copy()
        self._active = np.zeros(0, int)  # the rows that HiGHS has, in its order
        self._activate(np.delete(np.arange(len(self._rhs)), self._lazy))

    def _activate(self, rows: np.ndarray) -> None:
        lower = self._rhs[rows] + self._open_below[rows]
        upper = self._rhs[rows] + self._open_above[rows]
        add_rows(self._highs, self._matrix[rows], lower, upper)
        self._active = np.concatenate([self._active, rows])
        self._positions = np.arange(len(self._active), dtype=np.int32)
        self._active_below = self._open_below[self._active]
        self._active_above = self._open_above[self._active]
        self._active_by_column = self._matrix[self._active].T.tocsr()

    def solve(self) -> np.ndarray:
        """From the last basis, until no lazy row is violated."""
        self._send_changes()
        while True:
            values = self._run()
            violated = self._violated(values)
            if not len(violated):
                self._values = values
                return values
            self._activate(violated[: max(_ROWS_PER_ROUND, len(self._active) // 50)])

    def _send_changes(self) -> None:
        highs = self._highs
        cost = self._cost.tobytes()
        if cost != self._sent_cost:
            highs.changeColsCost(len(self._cost), self._all_columns, self._cost + self._nudge)
            self._sent_cost = cost
            self._noise = price_noise(self._cost)

        moved = self._all_columns[(self._bounds != self._sent_bounds).any(axis=0)]
        highs.changeColsBounds(len(moved), moved, self._lower[moved], self._upper[moved])
        self._sent_bounds[:] = self._bounds

        rhs = self._rhs[self._active]
        lower = rhs + self._active_below
        upper = rhs + self._active_above
        highs.changeRowsBounds(len(rhs), self._positions, lower, upper)

    def _run(self) -> np.ndarray:
        highs = self._highs
        highs.run()
        if not is_optimal(highs):
            highs.clearSolver()  # a worn basis can fail where a fresh start does not
            highs.run()
            require_optimal(highs)
        values = highs.getSolution().col_value
        return np.fromiter(values, float, len(values))

    def _violated(self, values: np.ndarray) -> np.ndarray:
        """The lazy rows that these values break and HiGHS does not have yet, the worst first."""
        excess = self._lazy_matrix @ values[self._lazy_columns] - self._rhs[self._lazy]
        count = np.count_nonzero(excess > _VIOLATION)
        if not count:
            return self._active[:0]
        rows = np.argsort(-excess, kind="stable")[:count] + self._lazy.start
        return rows[~np.isin(rows, self._active)]

    def duals(self) -> np.ndarray:
        """y = c_B B⁻¹ with the true costs, so that the tie-break leaves no trace in a price."""
        _, basic = self._highs.getBasicVariables()  # a negative number stands for a row's slack
        basic_cost = self._cost[np.maximum(basic, 0)] * (basic >= 0)
        _, active_duals = self._highs.getBasisTransposeSolve(basic_cost)
        reduced_cost = self._cost - self._active_by_column @ active_duals
        if not at_their_bounds(reduced_cost, self._bounds, self._values, self._noise):
            raise ModuleError(f"HiGHS ended {BAD_DUALS}. Try warm_start=false")
        duals = np.zeros(len(self._rhs))
        duals[self._active] = active_duals
        return duals


class Plain(Resolver):
    """Writes the numbers back into the linopy model, and solves it from scratch."""

    def __init__(self, model: linopy.Model, tie_break: Mapping[str, float], solver: str) -> None:
        check_solver(solver)
        super().__init__(model, tie_break)
        self._model = model
        self._solver = solver

    def solve(self) -> np.ndarray:
        """Through `Model.solve()`."""
        model = self._model
        costs = []
        with strict_linopy():
            for name, span in self.columns.items():
                variable = model.variables[name]
                variable.update(
                    lower=_labelled(self._lower[span], variable.labels),
                    upper=_labelled(self._upper[span], variable.labels),
                )
                cost = _labelled(self._cost[span] + self._nudge[span], variable.labels)
                costs.append((variable * cost).sum())
            for name, rhs in self.rhs.items():
                constraint = model.constraints[name]
                constraint.update(rhs=_labelled(rhs, constraint.labels))
            model.add_objective(total(costs), overwrite=True)
        solve_once(model, self._solver)
        solutions = [model.variables[name].solution for name in self.columns]
        return np.concatenate([solution.values.ravel() for solution in solutions])

    def duals(self) -> np.ndarray:
        """As the solver gave them. `solve` has checked them."""
        duals = [self._model.constraints[name].dual for name in self.rows]
        return np.concatenate([dual.values.ravel() for dual in duals])


def _labelled(values: np.ndarray, like: xr.DataArray) -> xr.DataArray:
    return like.copy(data=values.reshape(like.shape).copy())


def resolver(
    model: linopy.Model,
    solver: str,
    warm: bool,
    tie_break: Mapping[str, float] | None = None,
    lazy: str | None = None,
) -> Resolver:
    """The fastest way to solve this model many times.

    Args:
        model: It must have no masked variable and no empty constraint.
        solver: Any that linopy finds. All but HiGHS solve from scratch each time.
        warm: With False, HiGHS does so too.
        tie_break: By variable, a cost so small that it only chooses between equally cheap results.
        lazy: A constraint of the form ≤, whose rows enter only once they are violated.
    """
    if solver == "highs" and warm:
        return Warm(model, tie_break or {}, lazy)
    return Plain(model, tie_break or {}, solver)
