"""Re-solving in HiGHS, from the basis of the solve before."""

import linopy
import numpy as np

from nexus import ModuleError
from nexus_kit.lp.highs import (
    add_rows,
    is_optimal,
    quiet_highs,
    require_optimal,
    require_taken,
    run,
)
from nexus_kit.lp.optimality import BAD_DUALS, at_their_bounds, price_noise
from nexus_kit.lp.resolving import Resolver, TieBreak

_VIOLATION = 1e-6  # from which a lazy row enters
_ROWS_PER_ROUND = 5  # few rows bind in the end, so the worst ones enter first
_DENSE_COLUMNS = 200  # up to here, the lazy rows are checked faster as a dense matrix
_NUDGES = 10  # so many tie-breaks may add up in a reduced cost, along a chain of equal offers
_HIGHS_OPTIONS = {
    "presolve": "off",
    "solver": "simplex",
    "dual_feasibility_tolerance": 1e-9,
    # Perturbed costs would swamp the tie-break, and cost a clean-up in every solve.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


class Warm(Resolver):
    """HiGHS keeps its basis and factors between solves."""

    def __init__(self, model: linopy.Model, tie_break: TieBreak, lazy: str | None) -> None:
        super().__init__(model, tie_break)
        self._lazy = self.rows.get(lazy or "", slice(0, 0))
        self._read_lazy_rows()
        self._all_columns = np.arange(len(self._cost), dtype=np.int32)
        # Added to a right-hand side, these give a row's lower and upper bound.
        self._open_below = np.where(self._sense == "<", -np.inf, 0.0)
        self._open_above = np.where(self._sense == ">", np.inf, 0.0)
        self.restart()

    def _read_lazy_rows(self) -> None:
        lazy_rows = self._matrix[self._lazy]
        self._lazy_columns = np.unique(lazy_rows.indices)
        self._lazy_matrix = lazy_rows[:, self._lazy_columns]
        if len(self._lazy_columns) < _DENSE_COLUMNS:
            self._lazy_matrix = self._lazy_matrix.toarray()

    def _set_weights(self, name: str, weights: np.ndarray) -> None:
        """No basis outlasts that."""
        super()._set_weights(name, weights)
        self._read_lazy_rows()
        self.restart()

    def restart(self) -> None:
        """A new problem in HiGHS, with no basis and no lazy row."""
        self._highs = quiet_highs()
        for name, value in _HIGHS_OPTIONS.items():
            self._highs.setOptionValue(name, value)
        require_taken(self._highs.addVars(len(self._cost), *self._bounds), *self._bounds)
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
            self._activate(violated)

    def _send_changes(self) -> None:
        highs = self._highs
        cost = self._cost.tobytes()
        if cost != self._sent_cost:
            highs.changeColsCost(len(self._cost), self._all_columns, self._cost + self._nudge)
            self._sent_cost = cost
            self._noise = price_noise(self._cost) + _NUDGES * np.abs(self._nudge).max()

        moved = self._all_columns[(self._bounds != self._sent_bounds).any(axis=0)]
        bounds = (self._lower[moved], self._upper[moved])
        require_taken(highs.changeColsBounds(len(moved), moved, *bounds), *bounds)
        self._sent_bounds[:] = self._bounds

        rhs = self._rhs[self._active]
        lower = rhs + self._active_below
        upper = rhs + self._active_above
        require_taken(highs.changeRowsBounds(len(rhs), self._positions, lower, upper), rhs)

    def _run(self) -> np.ndarray:
        highs = self._highs
        run(highs)
        if not is_optimal(highs):
            highs.clearSolver()  # a worn basis can fail where a fresh start does not
            run(highs)
            require_optimal(highs)
        values = highs.getSolution().col_value
        return np.fromiter(values, float, len(values))

    def _violated(self, values: np.ndarray) -> np.ndarray:
        """The worst of the lazy rows that these values break, and that have not entered yet."""
        active = self._active
        if self._lazy.start == self._lazy.stop:
            return active[:0]
        excess = self._lazy_matrix.dot(values[self._lazy_columns]) - self._rhs[self._lazy]
        count = np.count_nonzero(excess > _VIOLATION)
        if not count:
            return active[:0]
        rows = np.argsort(-excess, kind="stable")[:count] + self._lazy.start
        return rows[~np.isin(rows, active)][: max(_ROWS_PER_ROUND, len(active) // 50)]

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
