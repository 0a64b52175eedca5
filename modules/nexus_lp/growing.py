"""Solves a large linopy model that gains constraints between solves. HiGHS goes on from where it was."""

import highspy
import linopy
import numpy as np
import xarray as xr
from scipy import sparse

from nexus_lp.resolving import NotOptimalError
from nexus_lp.stating import solve_once


class Growing:
    """Make it once the model has all its variables. Constraints that are added later must be of the form ≤."""

    def __init__(self, model: linopy.Model, solver: str) -> None:
        self.model, self._solver, self._known = model, solver, set(model.constraints)
        self._highs = None
        if solver == "highs":
            matrices = model.matrices
            self._columns, self._rows = matrices.vlabels, matrices.clabels
            self._highs = highspy.Highs()
            self._highs.setOptionValue("output_flag", False)
            self._highs.addVars(len(self._columns), matrices.lb, matrices.ub)
            self._highs.changeColsCost(len(self._columns), np.arange(len(self._columns), dtype=np.int32), matrices.c)
            lower, upper = (
                np.where(matrices.sense == "<", -np.inf, matrices.b),
                np.where(matrices.sense == ">", np.inf, matrices.b),
            )
            self._add_rows(sparse.csr_array(matrices.A), lower, upper)

    def _add_rows(self, matrix: sparse.csr_array, lower: np.ndarray, upper: np.ndarray) -> None:
        assert self._highs is not None
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addRows(len(upper), lower, upper, matrix.nnz, starts, columns, matrix.data)

    def solve(self) -> None:
        """Raises NotOptimalError."""
        if self._highs is None:
            if (ending := solve_once(self.model, self._solver)) != "optimal":
                raise NotOptimalError(ending)
            return
        for name in [name for name in self.model.constraints if name not in self._known]:
            self._send(self.model.constraints[name])
            self._known.add(name)
        self._highs.run()
        if (status := self._highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise NotOptimalError(self._highs.modelStatusToString(status).lower())
        solution = self._highs.getSolution()
        self._primal, self._dual = np.array(solution.col_value), np.array(solution.row_dual)

    def _send(self, constraint: linopy.Constraint) -> None:
        dims, used = constraint.labels.dims, constraint.labels.values >= 0
        labels, weights = (part.transpose(*dims, ...).values[used] for part in (constraint.vars, constraint.coeffs))
        row, term = np.nonzero((labels >= 0) & (weights != 0))
        where = row, np.searchsorted(self._columns, labels[row, term])
        matrix = sparse.csr_array((weights[row, term], where), shape=(len(labels), len(self._columns)))
        self._add_rows(matrix, np.full(len(labels), -np.inf), constraint.rhs.transpose(*dims).values[used])

    def values(self, name: str) -> xr.DataArray:
        variable = self.model.variables[name]
        if self._highs is None:
            return variable.solution
        return variable.labels.copy(data=self._primal[np.searchsorted(self._columns, variable.labels.values)])

    def duals(self, name: str) -> xr.DataArray:
        """Of a constraint that was there from the start."""
        constraint = self.model.constraints[name]
        if self._highs is None:
            return constraint.dual
        return constraint.labels.copy(data=self._dual[np.searchsorted(self._rows, constraint.labels.values)])

    @property
    def objective(self) -> float:
        return float(self.model.objective.value or 0 if self._highs is None else self._highs.getObjectiveValue())
