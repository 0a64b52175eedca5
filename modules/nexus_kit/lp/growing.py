"""Solves a large linopy model that gains constraints between solves."""

import linopy
import numpy as np
import xarray as xr
from scipy import sparse

from nexus_kit.lp.highs import add_rows, quiet_highs, require_optimal
from nexus_kit.lp.optimality import BAD_DUALS, at_their_bounds, price_noise
from nexus_kit.lp.stating import NotOptimalError, solve_once


class Growing:
    """A model that is solved, given more constraints, and solved again.

    Make it once the model has all its variables. Constraints that are added later must be of the
    form ≤. HiGHS goes on from where it was; any other solver starts anew.
    """

    def __init__(self, model: linopy.Model, solver: str) -> None:
        self.model = model
        self._solver = solver
        self._sent = set(model.constraints)
        self._highs = None
        if solver != "highs":
            return
        matrices = model.matrices
        self._columns = matrices.vlabels
        self._rows = matrices.clabels
        count = len(self._columns)
        self._highs = quiet_highs()
        self._highs.addVars(count, matrices.lb, matrices.ub)
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), matrices.c)
        lower = np.where(matrices.sense == "<", -np.inf, matrices.b)
        upper = np.where(matrices.sense == ">", np.inf, matrices.b)
        self._cost = matrices.c
        self._bounds = np.array([matrices.lb, matrices.ub])
        self._matrices = [sparse.csr_array(matrices.A)]
        add_rows(self._highs, self._matrices[0], lower, upper)

    def solve(self) -> None:
        """Raises NotOptimalError."""
        if self._highs is None:
            solve_once(self.model, self._solver)
            return
        for name in self.model.constraints:
            if name not in self._sent:
                self._send(self.model.constraints[name])
                self._sent.add(name)
        self._highs.run()
        require_optimal(self._highs)
        solution = self._highs.getSolution()
        self._primal = np.array(solution.col_value)
        self._dual = np.array(solution.row_dual)
        reduced_cost = self._cost - self._dual @ sparse.vstack(self._matrices)
        if not at_their_bounds(reduced_cost, self._bounds, self._primal, price_noise(self._cost)):
            raise NotOptimalError(BAD_DUALS)

    def set_lower(self, name: str, lower: xr.DataArray) -> None:
        """New lower bounds for a variable. They cost the solver far less than rows would."""
        variable = self.model.variables[name]
        if self._highs is None:
            variable.update(lower=lower)
            return
        columns = np.searchsorted(self._columns, variable.labels.values.ravel()).astype(np.int32)
        self._bounds[0, columns] = lower.transpose(*variable.dims).values.ravel()
        self._highs.changeColsBounds(len(columns), columns, *self._bounds[:, columns])

    def _send(self, constraint: linopy.Constraint) -> None:
        dims = constraint.labels.dims
        unmasked = constraint.labels.values >= 0
        variables = constraint.vars.transpose(*dims, ...).values[unmasked]  # (row, term)
        weights = constraint.coeffs.transpose(*dims, ...).values[unmasked]
        upper = constraint.rhs.transpose(*dims).values[unmasked]

        row, term = np.nonzero((variables >= 0) & (weights != 0))
        column = np.searchsorted(self._columns, variables[row, term])
        shape = (len(upper), len(self._columns))
        matrix = sparse.csr_array((weights[row, term], (row, column)), shape=shape)
        self._matrices.append(matrix)
        add_rows(self._highs, matrix, np.full(len(upper), -np.inf), upper)

    def values(self, name: str) -> xr.DataArray:
        """A variable's values in the last solve."""
        variable = self.model.variables[name]
        if self._highs is None:
            return variable.solution
        columns = np.searchsorted(self._columns, variable.labels.values)
        return variable.labels.copy(data=self._primal[columns])

    def duals(self, name: str) -> xr.DataArray:
        """The duals of a constraint that was there from the start."""
        constraint = self.model.constraints[name]
        if self._highs is None:
            return constraint.dual
        rows = np.searchsorted(self._rows, constraint.labels.values)
        return constraint.labels.copy(data=self._dual[rows])

    @property
    def objective(self) -> float:
        """Its value in the last solve."""
        if self._highs is None:
            return float(self.model.objective.value or 0)
        return float(self._highs.getObjectiveValue())
