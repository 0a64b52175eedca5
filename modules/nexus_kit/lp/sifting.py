"""A large programme in HiGHS, which gets rare columns and rows only once they matter.

Each pivot of the simplex method looks at all columns and rows, also at those that never bind.
"""

import highspy
import numpy as np
from scipy import sparse

from nexus_kit.lp.highs import (
    add_rows,
    is_optimal,
    quiet_highs,
    require_optimal,
    require_taken,
    run,
)
from nexus_kit.lp.open_prices import leeway, only_binding
from nexus_kit.lp.optimality import BAD_DUALS, at_their_bounds, price_noise
from nexus_kit.lp.stating import NotOptimalError

# What a basis says of each column, and then of each row. They are the numbers that HiGHS uses.
AT_LOWER = 0
BASIC = 1
AT_UPPER = 2

_PAYS = 1e-7  # the solver's dual tolerance: a column whose reduced cost is further below 0 enters
_BROKEN = 1e-7  # its primal tolerance: a row that is further beyond its bounds enters
_DEVEX = 1  # pricing that needs no start-up, where the default first works through every row
_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in (AT_LOWER, BASIC, AT_UPPER)])


class Sifted:
    """min cost · x, so that lower ≤ matrix · x ≤ upper and bounds[0] ≤ x ≤ bounds[1].

    Args:
        cost: By column.
        bounds: By (2, column). The caller may change them between solves.
        is_rare: Whether each column is likely to stay at a lower bound of 0.
        presolve: Whether HiGHS first looks for rows and columns to take out.

    Attributes:
        matrix: By (row, column).
        row_bounds: By (2, row). Change them with `set_rows`.
        goes_far: Set it if a solve will end many pivots from the basis that it starts at.
        only_simplex: Set it if that method is the faster one at any size.
        money_unit: In which HiGHS counts, so that no currency decides a tie. Set it first.
        interior_point_rows: From so many on, that method is the faster one from nothing.
        values: By column, in the last solve.
        duals: By row, likewise.
    """

    def __init__(
        self, cost: np.ndarray, bounds: np.ndarray, is_rare: np.ndarray, presolve: bool
    ) -> None:
        self.cost = cost
        self.bounds = bounds
        self._sent_bounds = bounds.copy()
        self.is_rare = is_rare
        self.matrix = sparse.csr_array((0, len(cost)))
        self.row_bounds = np.zeros((2, 0))
        self._sent = np.zeros(0, int)  # the columns that HiGHS has, in its order
        self._sent_rows = np.zeros(0, int)  # likewise
        self._highs = quiet_highs()
        self._highs.setOptionValue("presolve", "choose" if presolve else "off")
        self.values = np.zeros(len(cost))
        self._has_basis = False
        self.goes_far = False
        self.only_simplex = False
        self.money_unit = 1.0
        self.interior_point_rows = 60_000

    @property
    def is_large(self) -> bool:
        """Whether it is solved faster from nothing than from the basis of a distant problem."""
        return len(self._sent_rows) > self.interior_point_rows and not (
            self.goes_far or self.only_simplex
        )

    def add_rows(
        self,
        matrix: sparse.csr_array,
        lower: np.ndarray,
        upper: np.ndarray,
        is_rare: np.ndarray | bool = False,
    ) -> None:
        """They have all columns. A rare row is likely to hold by itself."""
        new = self.matrix.shape[0] + np.arange(len(upper))
        self.matrix = sparse.vstack([self.matrix, matrix], format="csr")
        self.row_bounds = np.hstack([self.row_bounds, [lower, upper]])
        self._send_rows(new[~np.broadcast_to(is_rare, new.shape)])

    def set_rows(self, rows: np.ndarray, rhs: np.ndarray) -> None:
        """New right-hand sides. Each row keeps its sense."""
        bounds = np.where(np.isfinite(self.row_bounds[:, rows]), rhs, self.row_bounds[:, rows])
        self._set_row_bounds(rows, bounds)

    def _set_row_bounds(self, rows: np.ndarray, bounds: np.ndarray) -> None:
        self.row_bounds[:, rows] = bounds
        changed = np.flatnonzero(np.isin(self._sent_rows, rows)).astype(np.int32)
        new_bounds = self.row_bounds[:, self._sent_rows[changed]]
        require_taken(self._highs.changeRowsBounds(len(changed), changed, *new_bounds), *new_bounds)

    def _send_rows(self, rows: np.ndarray) -> bool:
        """Those of these rows that HiGHS lacks. Tells whether there were any."""
        rows = rows[~np.isin(rows, self._sent_rows)]
        if len(rows):
            add_rows(self._highs, self.matrix[rows][:, self._sent], *self.row_bounds[:, rows])
            self._sent_rows = np.append(self._sent_rows, rows)
        return len(rows) > 0

    def _broken_rows(self) -> np.ndarray:
        activity = self.matrix @ self.values
        lower, upper = self.row_bounds
        return np.flatnonzero((activity < lower - _BROKEN) | (activity > upper + _BROKEN))

    def _send(self, wanted: np.ndarray) -> bool:
        """Those of the columns in this mask that HiGHS lacks. Tells whether there were any."""
        is_new = wanted.copy()
        is_new[self._sent] = False
        columns = np.flatnonzero(is_new)
        if len(columns):
            part = self.matrix[:, columns][self._sent_rows].tocsc()
            entries = (part.indptr[:-1].astype(np.int32), part.indices.astype(np.int32), part.data)
            costs = self.cost[columns] / self.money_unit
            bounds = self.bounds[:, columns]
            status = self._highs.addCols(len(columns), costs, *bounds, part.nnz, *entries)
            require_taken(status, part.data, costs, *bounds)
            self._sent = np.append(self._sent, columns)
        return len(columns) > 0

    def _send_the_likely(self) -> None:
        lower, upper = self.bounds
        has_moved = (self.bounds != self._sent_bounds).any(axis=0)
        moved = np.flatnonzero(has_moved[self._sent]).astype(np.int32)
        bounds = self.bounds[:, self._sent[moved]]
        require_taken(self._highs.changeColsBounds(len(moved), moved, *bounds), *bounds)
        self._sent_bounds = self.bounds.copy()
        self._send((lower != 0) | ((upper != 0) & ~self.is_rare) | (upper < 0))

    def solve(self) -> None:
        """Until nothing that is held back would change the result. Raises NotOptimalError."""
        self._send_the_likely()
        if self._solve_with_sound_duals():
            return
        self.start_from(None)  # rows that are nearly parallel can wear a basis's duals out
        if not self._solve_with_sound_duals():
            raise NotOptimalError(BAD_DUALS)

    def settle_duals(self, rows: np.ndarray) -> None:
        """Of the valid duals of the last solve, take those that are nearest to 0 in these rows."""
        values = self.values
        bounds = self.bounds.copy()
        row_bounds = self.row_bounds.copy()
        all_rows = np.arange(self.matrix.shape[0])
        widened = only_binding(self.matrix @ values, row_bounds)
        widened[:, rows] += [[-1], [1]] * leeway(len(rows))
        self.bounds[:] = only_binding(values, bounds)
        self._set_row_bounds(all_rows, widened)
        try:
            self.solve()
        finally:
            self.values = values
            self.bounds[:] = bounds
            self._set_row_bounds(all_rows, row_bounds)

    def _solve_with_sound_duals(self) -> bool:
        """Tells whether they meet the conditions of optimality."""
        can_rise = self.bounds[1] > 0
        while True:
            self._run()
            if not is_optimal(self._highs):
                if self._send(np.ones(len(self.cost), bool)):
                    continue
                self.start_from(None)  # a worn basis can fail where a fresh start does not
                self._run()
                if not is_optimal(self._highs):
                    self._run_by_interior_point()
                require_optimal(self._highs)
            solution = self._highs.getSolution()
            self.values = np.zeros(len(self.cost))
            self.values[self._sent] = solution.col_value
            self.duals = np.zeros(self.matrix.shape[0])
            self.duals[self._sent_rows] = np.multiply(solution.row_dual, self.money_unit)
            reduced_cost = self.cost - self.duals @ self.matrix
            has_new_columns = self._send(can_rise & (reduced_cost < -_PAYS))
            has_new_rows = self._send_rows(self._broken_rows())
            if not (has_new_columns or has_new_rows):
                break
        return at_their_bounds(reduced_cost, self.bounds, self.values, price_noise(self.cost))

    def _run(self) -> None:
        highs = self._highs
        highs.setOptionValue(
            "solver", "ipx" if self.is_large and not self._has_basis else "simplex"
        )
        is_near = self._has_basis and not self.goes_far
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX if is_near else -1)
        run(highs)
        self._has_basis = is_optimal(highs)

    def _run_by_interior_point(self) -> None:
        """The last resort, where rounding keeps the simplex method from an end."""
        self.start_from(None)
        self._highs.setOptionValue("solver", "ipx")
        run(self._highs)
        self._has_basis = is_optimal(self._highs)

    def basis(self) -> np.ndarray:
        """That of the last solve, for all columns and then the rows that it had."""
        row_bounds = self.row_bounds[:, : len(self.duals)]
        activity = (self.matrix @ self.values)[: len(self.duals)]
        lower, upper = np.hstack([self.bounds, row_bounds])
        values = np.append(self.values, activity)
        basis = np.where(upper - values < values - lower, AT_UPPER, AT_LOWER)
        _, basic = self._highs.getBasicVariables()  # −1 is the first row, and so on
        basis[self._sent[basic[basic >= 0]]] = BASIC
        basis[len(self.cost) + self._sent_rows[-1 - basic[basic < 0]]] = BASIC
        held_back = np.setdiff1d(np.arange(len(self.duals)), self._sent_rows, assume_unique=True)
        basis[len(self.cost) + held_back] = BASIC
        return basis

    def start_from(self, basis: np.ndarray | None) -> None:
        """The next solve starts from the basis of a similar programme, or else from nothing.

        It may lack the last rows. One that does not fit is ignored.
        """
        self._highs.clearSolver()
        self._has_basis = False
        columns = len(self.cost)
        rows = self.matrix.shape[0]
        if basis is None or not columns < len(basis) <= columns + rows:
            return
        basis = np.append(basis, np.full(columns + rows - len(basis), BASIC))
        if np.count_nonzero(basis == BASIC) != rows:
            return
        self._send_the_likely()
        self._send(basis[:columns] != AT_LOWER)
        self._send_rows(np.flatnonzero(basis[columns:] != BASIC))
        statuses = highspy.HighsBasis()
        statuses.col_status = _STATUSES[basis[self._sent]].tolist()
        statuses.row_status = _STATUSES[basis[columns + self._sent_rows]].tolist()
        statuses.valid = True
        statuses.alien = False
        self._has_basis = self._highs.setBasis(statuses) == highspy.HighsStatus.kOk
