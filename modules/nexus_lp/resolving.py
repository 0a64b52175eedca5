"""Re-solves a linopy model with new costs and bounds: warm in HiGHS, or through `Model.solve()` with any solver."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import highspy
import linopy
import numpy as np
from scipy import sparse

from nexus_lp.stating import check_solver, solve_once, strict_linopy

_VIOLATION = 1e-6
_ROWS_PER_ROUND = 5
_DENSE_COLUMNS = 200


class NotOptimalError(Exception):
    """A solve ended otherwise than optimal. The caller knows which hour that was."""


class Resolver(ABC):
    """Write into `cost`, `lower`, `upper` and `rhs`, which hold a view for each variable or constraint; then solve.

    `tie_break` gives variables a cost so small that it only chooses between equally cheap results.
    """

    def __init__(self, model: linopy.Model, tie_break: Mapping[str, float]) -> None:
        with strict_linopy():
            matrices = model.matrices
            self._matrix = sparse.csr_array(matrices.A)
            self._sense = np.array(matrices.sense)
            self._cost, self._rhs = np.array(matrices.c, float), np.array(matrices.b, float)
            self._bounds = np.array([matrices.lb, matrices.ub], float)
            self._lower, self._upper = self._bounds
            self.columns = {
                name: _span(model.variables[name].labels.values, matrices.vlabels) for name in model.variables
            }
            self.rows = {
                name: _span(model.constraints[name].labels.values, matrices.clabels) for name in model.constraints
            }
        self.cost, self.lower, self.upper = (
            {name: array[span] for name, span in self.columns.items()}
            for array in (self._cost, self._lower, self._upper)
        )
        self.rhs = {name: self._rhs[span] for name, span in self.rows.items()}
        self._nudge = np.zeros(len(self._cost))
        for name, amount in tie_break.items():
            self._nudge[self.columns.get(name, slice(0))] = amount

    @abstractmethod
    def solve(self) -> np.ndarray:
        """The value of every column. Raises NotOptimalError."""

    @abstractmethod
    def duals(self) -> np.ndarray:
        """The dual of every row, in the last solve."""

    def restart(self) -> None:  # noqa: B027
        """Forget earlier solves, so that what follows does not depend on them."""


def _span(labels: np.ndarray, order: np.ndarray) -> slice:
    start = int(np.searchsorted(order, labels.min()))
    if not np.array_equal(order[start : start + labels.size], labels.ravel()):
        raise ValueError("a re-solved model cannot have masked variables or empty constraints")
    return slice(start, start + labels.size)


class Warm(Resolver):
    """HiGHS keeps its basis and factors between solves. Rows of `lazy` (≤) enter only once they are violated."""

    def __init__(self, model: linopy.Model, tie_break: Mapping[str, float], lazy: str | None) -> None:
        super().__init__(model, tie_break)
        self._lazy = self.rows.get(lazy or "", slice(0, 0))
        block = self._matrix[self._lazy]
        self._lazy_columns = np.unique(block.indices)
        block = block[:, self._lazy_columns]
        self._lazy_matrix = block.toarray() if len(self._lazy_columns) < _DENSE_COLUMNS else block
        self._all_columns = np.arange(len(self._cost), dtype=np.int32)
        self._below = np.where(self._sense == "<", -np.inf, 0.0)
        self._above = np.where(self._sense == ">", np.inf, 0.0)
        self.restart()

    def restart(self) -> None:
        self._highs = highspy.Highs()
        options = {"output_flag": False, "presolve": "off", "solver": "simplex", "dual_feasibility_tolerance": 1e-9}
        # Perturbed costs would swamp the tie-break, and cost a clean-up in every solve.
        for name, value in (options | {"dual_simplex_cost_perturbation_multiplier": 0.0}).items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(len(self._cost), self._lower, self._upper)
        self._sent_cost, self._sent_bounds = b"", self._bounds.copy()
        self._active = np.zeros(0, int)
        self._add_rows(np.delete(np.arange(len(self._rhs)), self._lazy))

    def _add_rows(self, rows: np.ndarray) -> None:
        block, rhs = self._matrix[rows], self._rhs[rows]
        starts, columns = block.indptr[:-1].astype(np.int32), block.indices.astype(np.int32)
        self._highs.addRows(
            len(rows), rhs + self._below[rows], rhs + self._above[rows], block.nnz, starts, columns, block.data
        )
        self._active = np.concatenate([self._active, rows])
        self._positions = np.arange(len(self._active), dtype=np.int32)
        self._margins = self._below[self._active], self._above[self._active]

    def solve(self) -> np.ndarray:
        highs, count = self._highs, len(self._cost)
        if (cost := self._cost.tobytes()) != self._sent_cost:
            highs.changeColsCost(count, self._all_columns, self._cost + self._nudge)
            self._sent_cost = cost
        moved = self._all_columns[(self._bounds != self._sent_bounds).any(axis=0)]
        highs.changeColsBounds(len(moved), moved, self._lower[moved], self._upper[moved])
        self._sent_bounds[:] = self._bounds
        rhs = self._rhs[self._active]
        highs.changeRowsBounds(len(rhs), self._positions, rhs + self._margins[0], rhs + self._margins[1])
        while True:
            values = self._run()
            if not self._lazy_matrix.size:
                return values
            excess = self._lazy_matrix @ values[self._lazy_columns] - self._rhs[self._lazy]
            if excess.max() <= _VIOLATION:
                return values
            rows = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > _VIOLATION)] + self._lazy.start
            if not len(rows := rows[~np.isin(rows, self._active)]):
                return values
            self._add_rows(rows[: max(_ROWS_PER_ROUND, len(self._active) // 50)])

    def _run(self) -> np.ndarray:
        highs = self._highs
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()  # a worn basis can fail where a fresh start does not
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                raise NotOptimalError(highs.modelStatusToString(highs.getModelStatus()).lower())
        values = highs.getSolution().col_value
        return np.fromiter(values, float, len(values))

    def duals(self) -> np.ndarray:
        """y = c_B B⁻¹ with the true costs, so that the tie-break leaves no trace in a price."""
        basic = self._highs.getBasicVariables()[1]
        duals = np.zeros(len(self._rhs))
        duals[self._active] = self._highs.getBasisTransposeSolve(self._cost[np.maximum(basic, 0)] * (basic >= 0))[1]
        return duals


class Plain(Resolver):
    """Writes the numbers back into the linopy model, and solves it from scratch."""

    def __init__(self, model: linopy.Model, tie_break: Mapping[str, float], solver: str) -> None:
        check_solver(solver)
        super().__init__(model, tie_break)
        self._model, self._solver = model, solver

    def solve(self) -> np.ndarray:
        model, terms = self._model, []
        with strict_linopy():
            for name, span in self.columns.items():
                variable = model.variables[name]
                lower, upper, cost = (
                    variable.labels.copy(data=array[span].reshape(variable.shape).copy())
                    for array in (self._lower, self._upper, self._cost + self._nudge)
                )
                variable.update(lower=lower, upper=upper)
                terms.append((variable * cost).sum())
            for name, rhs in self.rhs.items():
                constraint = model.constraints[name]
                constraint.update(rhs=constraint.labels.copy(data=rhs.reshape(constraint.shape).copy()))
            model.add_objective(sum(terms[1:], terms[0]), overwrite=True)
        if (ending := solve_once(model, self._solver)) != "optimal":
            raise NotOptimalError(ending)
        return np.concatenate([model.variables[name].solution.values.ravel() for name in self.columns])

    def duals(self) -> np.ndarray:
        return np.concatenate([self._model.constraints[name].dual.values.ravel() for name in self.rows])


def resolver(
    model: linopy.Model, solver: str, warm: bool, tie_break: Mapping[str, float] | None = None, lazy: str | None = None
) -> Resolver:
    if solver == "highs" and warm:
        return Warm(model, tie_break or {}, lazy)
    return Plain(model, tie_break or {}, solver)
