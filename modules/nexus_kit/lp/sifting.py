"""A large programme in HiGHS, which gets a column only once it can be of use.

Each pivot of the simplex method looks at all columns, also at those that stay 0 for good.
"""

import highspy
import numpy as np
from scipy import sparse

from nexus_kit.lp.highs import add_rows, is_optimal, quiet_highs, require_optimal
from nexus_kit.lp.optimality import BAD_DUALS, at_their_bounds, price_noise
from nexus_kit.lp.stating import NotOptimalError

# What a basis says of each column, and then of each row. They are the numbers that HiGHS uses.
AT_LOWER = 0
BASIC = 1
AT_UPPER = 2

_PAYS = 1e-7  # the solver's dual tolerance: a column whose reduced cost is further below 0 enters
_DEVEX = 1  # pricing that needs no start-up, where the default first works through every row
_INTERIOR_POINT_ROWS = 60_000  # from here on, that method is the faster one from nothing
_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in (AT_LOWER, BASIC, AT_UPPER)])


class Sifted:
    """min cost · x, so that lower ≤ matrix · x ≤ upper and bounds[0] ≤ x ≤ bounds[1].

    Args:
        cost: By column.
        bounds: By (2, column). The caller may change them between solves.
        is_rare: Whether each column is likely to stay at a lower bound of 0.
        presolve: Whether HiGHS first looks for rows and columns to take out.

    Attributes:
        row_bounds: By (2, row). Change them with `set_rows`.
        values: By column, in the last solve.
        duals: By row, likewise.
    """

    def __init__(
        self, cost: np.ndarray, bounds: np.ndarray, is_rare: np.ndarray, presolve: bool
    ) -> None:
        self.cost = cost
        self.bounds = bounds
        self._sent_bounds = bounds.copy()
        self._is_rare = is_rare
        self._matrix = sparse.csr_array((0, len(cost)))
        self.row_bounds = np.zeros((2, 0))
        self._sent = np.zeros(0, int)  # the columns that HiGHS has, in its order
        self._highs = quiet_highs()
        self._highs.setOptionValue("presolve", "choose" if presolve else "off")
        self._has_basis = False

    @property
    def is_large(self) -> bool:
        """Whether it is solved faster from nothing than from the basis of a distant problem."""
        return self._matrix.shape[0] > _INTERIOR_POINT_ROWS

    def add_rows(self, matrix: sparse.csr_array, lower: np.ndarray, upper: np.ndarray) -> None:
        """They have all columns."""
        self._matrix = sparse.vstack([self._matrix, matrix], format="csr")
        self.row_bounds = np.hstack([self.row_bounds, [lower, upper]])
        add_rows(self._highs, matrix[:, self._sent], lower, upper)

    def set_rows(self, rows: np.ndarray, rhs: np.ndarray) -> None:
        """New right-hand sides. Each row keeps its sense."""
        bounds = np.where(np.isfinite(self.row_bounds[:, rows]), rhs, self.row_bounds[:, rows])
        self.row_bounds[:, rows] = bounds
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), *bounds)

    def _send(self, wanted: np.ndarray) -> bool:
        """Those of the columns in this mask that HiGHS lacks. Tells whether there were any."""
        is_new = wanted.copy()
        is_new[self._sent] = False
        columns = np.flatnonzero(is_new)
        if len(columns):
            part = self._matrix[:, columns].tocsc()
            entries = (part.indptr[:-1].astype(np.int32), part.indices.astype(np.int32), part.data)
            costs = self.cost[columns]
            self._highs.addCols(len(columns), costs, *self.bounds[:, columns], part.nnz, *entries)
            self._sent = np.append(self._sent, columns)
        return len(columns) > 0

    def _send_the_likely(self) -> None:
        lower, upper = self.bounds
        has_moved = (self.bounds != self._sent_bounds).any(axis=0)
        moved = np.flatnonzero(has_moved[self._sent]).astype(np.int32)
        self._highs.changeColsBounds(len(moved), moved, *self.bounds[:, self._sent[moved]])
        self._sent_bounds = self.bounds.copy()
        self._send((lower != 0) | ((upper != 0) & ~self._is_rare) | (upper < 0))

    def solve(self) -> None:
        """Until no column that is held back would lower the cost. Raises NotOptimalError."""
        self._send_the_likely()
        if self._solve_with_sound_duals():
            return
        self.start_from(None)  # rows that are nearly parallel can wear a basis's duals out
        if not self._solve_with_sound_duals():
            raise NotOptimalError(BAD_DUALS)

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
            self.duals = np.array(solution.row_dual)
            reduced_cost = self.cost - self.duals @ self._matrix
            if not self._send(can_rise & (reduced_cost < -_PAYS)):
                break
        self.values = np.zeros(len(self.cost))
        self.values[self._sent] = solution.col_value
        return at_their_bounds(reduced_cost, self.bounds, self.values, price_noise(self.cost))

    def _run(self) -> None:
        highs = self._highs
        highs.setOptionValue(
            "solver", "ipx" if self.is_large and not self._has_basis else "simplex"
        )
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX if self._has_basis else -1)
        highs.run()
        self._has_basis = is_optimal(highs)

    def _run_by_interior_point(self) -> None:
        """The last resort, where rounding keeps the simplex method from an end."""
        self.start_from(None)
        self._highs.setOptionValue("solver", "ipx")
        self._highs.run()
        self._has_basis = is_optimal(self._highs)

    def basis(self) -> np.ndarray:
        """That of the last solve, for all columns and then the rows that it had."""
        row_bounds = self.row_bounds[:, : len(self.duals)]
        activity = (self._matrix @ self.values)[: len(self.duals)]
        lower, upper = np.hstack([self.bounds, row_bounds])
        values = np.append(self.values, activity)
        basis = np.where(upper - values < values - lower, AT_UPPER, AT_LOWER)
        _, basic = self._highs.getBasicVariables()  # −1 is the first row, and so on
        basis[self._sent[basic[basic >= 0]]] = BASIC
        basis[len(self.cost) - 1 - basic[basic < 0]] = BASIC
        return basis

    def start_from(self, basis: np.ndarray | None) -> None:
        """The next solve starts from the basis of a similar programme, or else from nothing.

        It may lack the last rows. One that does not fit is ignored.
        """
        self._highs.clearSolver()
        self._has_basis = False
        columns = len(self.cost)
        rows = self._matrix.shape[0]
        if basis is None or not columns < len(basis) <= columns + rows:
            return
        basis = np.append(basis, np.full(columns + rows - len(basis), BASIC))
        if np.count_nonzero(basis == BASIC) != rows:
            return
        self._send_the_likely()
        self._send(basis[:columns] != AT_LOWER)
        statuses = highspy.HighsBasis()
        statuses.col_status = _STATUSES[basis[self._sent]].tolist()
        statuses.row_status = _STATUSES[basis[columns:]].tolist()
        statuses.valid = True
        statuses.alien = False
        self._has_basis = self._highs.setBasis(statuses) == highspy.HighsStatus.kOk
