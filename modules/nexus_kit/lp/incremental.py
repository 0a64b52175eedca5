"""Solves a large linopy model that gains constraints between solves."""

from collections.abc import Collection, Mapping
from typing import Any

import linopy
import numpy as np
import xarray as xr
from scipy import sparse

from nexus_kit.lp.sifting import Sifted
from nexus_kit.lp.stating import solve_once

Bounds = xr.DataArray | np.ndarray | None  # a plain array has the variable's shape


class IncrementalLP:
    """A model that is solved, given more constraints, and solved again.

    Make it once the model has all its variables. Constraints that are added later must be of the
    form ≤. HiGHS goes on from where it was; any other solver starts anew.

    Args:
        model: What is to be solved.
        solver: Any that linopy finds.
        rare: By variable, where it is likely to stay 0. That changes only how long a solve takes.
        presolve: False saves time on a model that has little to take out.
        rare_rows: Constraints that are likely to hold by themselves. The cost must have a floor
            without them.
        simplex: True keeps to that method, however large the model. It suits one whose hours
            are tied by little but the levels of some reservoirs.
        money_unit: What HiGHS counts as 1 in the cost, so that no currency decides a tie.
    """

    def __init__(
        self,
        model: linopy.Model,
        solver: str,
        rare: Mapping[str, xr.DataArray] | None = None,
        presolve: bool = True,
        rare_rows: Collection[str] = (),
        simplex: bool = False,
        money_unit: float = 1.0,
    ) -> None:
        self.model = model
        self._solver = solver
        self._sent = set(model.constraints)
        self._lp: Sifted | None = None
        kind = self._arrays_for(solver)
        if kind is None:
            return
        matrices = model.matrices
        self._columns = matrices.vlabels
        self._rows = matrices.clabels
        is_rare = np.zeros(len(self._columns), bool)
        for name, where in (rare or {}).items():
            is_rare[self._columns_of(name)] = self._flat(name, where)
        self._lp = kind(matrices.c, np.array([matrices.lb, matrices.ub]), is_rare, presolve)
        self._lp.only_simplex = simplex
        self._lp.money_unit = money_unit
        lower = np.where(matrices.sense == "<", -np.inf, matrices.b)
        upper = np.where(matrices.sense == ">", np.inf, matrices.b)
        matrix = sparse.csr_array(matrices.A)
        matrix.eliminate_zeros()
        self._lp.add_rows(matrix, lower, upper, self._rows_in(rare_rows))

    def _rows_in(self, constraints: Collection[str]) -> np.ndarray:
        found = np.zeros(len(self._rows), bool)
        for name in constraints:
            found |= np.isin(self._rows, self.model.constraints[name].labels.values)
        return found

    def _arrays_for(self, solver: str) -> type[Sifted] | None:
        """What holds the model between solves. With None, linopy does."""
        return Sifted if solver == "highs" else None

    def _columns_of(self, name: str) -> np.ndarray:
        return np.searchsorted(self._columns, self.model.variables[name].labels.values.ravel())

    def _flat(self, name: str, values: xr.DataArray | np.ndarray) -> np.ndarray:
        """In the order of this variable's columns."""
        if isinstance(values, np.ndarray):
            return values.ravel()
        labels = self.model.variables[name].labels
        return values.broadcast_like(labels).transpose(*labels.dims).values.ravel()

    def solve(self) -> None:
        """Raises NotOptimalError."""
        if self._lp is None:
            solve_once(self.model, self._solver)
            return
        self._send_new_constraints(self._lp)
        self._lp.solve()

    def basis(self) -> np.ndarray | None:
        """Where the last solve has ended, as numbers from 0 to 2. None with another solver."""
        return self._lp.basis() if self._lp else None

    def start_from(self, basis: np.ndarray | None) -> None:
        """Start the next solve from the `basis` of a similar model.

        Give None after a great change. It then starts from the last solve or from nothing,
        whichever is faster for a model of its size.
        """
        if self._lp and (basis is not None or self._lp.is_large):
            self._send_new_constraints(self._lp)
            self._lp.start_from(basis)

    def set_bounds(self, name: str, lower: Bounds = None, upper: Bounds = None) -> None:
        """New bounds for a variable. They cost the solver far less than rows would."""
        if self._lp is None:
            self.model.variables[name].update(lower=lower, upper=upper)
            return
        for bounds, new in zip(self._lp.bounds, (lower, upper), strict=True):
            if new is not None:
                bounds[self._columns_of(name)] = self._flat(name, new)

    def rows(self, name: str, dims: tuple[Any, ...]) -> np.ndarray:
        """Where one of the first constraints is, by `dims`. For `set_rhs` and `duals_at`."""
        labels = self.model.constraints[name].labels.transpose(*dims)
        return np.searchsorted(self._rows, labels.values)

    def set_rhs(self, rows: np.ndarray, rhs: np.ndarray) -> None:
        """New right-hand sides. For HiGHS only."""
        assert self._lp is not None
        self._lp.set_rows(rows.ravel(), rhs.ravel())

    def duals_at(self, rows: np.ndarray) -> np.ndarray:
        """Far faster than `duals`. For HiGHS only."""
        assert self._lp is not None
        return self._lp.duals[rows]

    def add_row(self, terms: list[tuple[linopy.Variable, Any]], upper: float) -> None:
        """Σ variable · weights ≤ upper, far faster than linopy would state it. For HiGHS only."""
        assert self._lp is not None
        row = np.zeros((1, len(self._columns)))
        for variable, weights in terms:
            row[0, np.searchsorted(self._columns, variable.labels.values)] = weights
        self._lp.add_rows(sparse.csr_array(row), np.array([-np.inf]), np.array([upper]))

    def _send_new_constraints(self, lp: Sifted) -> None:
        for name in self.model.constraints:
            if name not in self._sent:
                matrix, upper = self._rows_of(self.model.constraints[name])
                lp.add_rows(matrix, np.full(len(upper), -np.inf), upper)
                self._sent.add(name)

    def _rows_of(self, constraint: linopy.Constraint) -> tuple[sparse.csr_array, np.ndarray]:
        dims = constraint.labels.dims
        unmasked = constraint.labels.values >= 0
        variables = constraint.vars.transpose(*dims, ...).values[unmasked]  # (row, term)
        weights = constraint.coeffs.transpose(*dims, ...).values[unmasked]
        upper = constraint.rhs.transpose(*dims).values[unmasked]

        row, term = np.nonzero((variables >= 0) & (weights != 0))
        column = np.searchsorted(self._columns, variables[row, term])
        shape = (len(upper), len(self._columns))
        return sparse.csr_array((weights[row, term], (row, column)), shape=shape), upper

    def values(self, name: str) -> xr.DataArray:
        """A variable's values in the last solve."""
        variable = self.model.variables[name]
        if self._lp is None:
            return variable.solution
        values = self._lp.values[self._columns_of(name)]
        return variable.labels.copy(data=values.reshape(variable.labels.shape))

    def value_of(self, expression: linopy.LinearExpression) -> np.ndarray:
        """Its values in the last solve, with any `case` and `time` as the first axes."""
        terms = expression.data.transpose("case", "time", ..., "_term", missing_dims="ignore")
        if self._lp is None:
            return expression.solution.transpose(*terms.const.dims).values
        labels = terms.vars.values
        amounts = self._lp.values[np.searchsorted(self._columns, labels)] * terms.coeffs.values
        return np.where(labels >= 0, amounts, 0).sum(axis=-1) + terms.const.values

    def duals(self, name: str) -> xr.DataArray:
        """The duals of a constraint that was there from the start."""
        constraint = self.model.constraints[name]
        if self._lp is None:
            return constraint.dual
        rows = np.searchsorted(self._rows, constraint.labels.values)
        return constraint.labels.copy(data=self._lp.duals[rows])

    @property
    def objective(self) -> float:
        """Its value in the last solve."""
        if self._lp is None:
            return float(self.model.objective.value or 0)
        return float(self._lp.cost @ self._lp.values)
