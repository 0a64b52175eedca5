"""The dual simplex method, for a programme of few rows that is solved again and again.

One hour of a zonal market lies a few pivots from the hour before, and HiGHS takes longer to get
ready than those take here. Nothing in this file copes with hard cases. It proves its answer, or it
gives up, and then HiGHS decides.
"""

import numpy as np
from scipy.linalg.blas import dasum, dger
from scipy.linalg.lapack import dgesv

from nexus_kit.lp.open_prices import BINDS

_FAR = 1e7  # how far a column may go for a while, if its upper bound is higher still
_FEASIBLE = 1e-7  # by how much a value may break its bounds, as in HiGHS
_FLAT = 1e-9  # a smaller reduced cost is 0
_RESIDUAL = 1e-6  # by how much rounding may leave the rows unbalanced
_GAP = 1e-4  # by how much it may leave the cost above its lower bound
_MOST_PIVOTS = 200  # in one solve, beyond which it is taken to cycle
_PIVOTS_PER_INVERSE = 50  # then the basis is inverted anew, before rounding adds up


class NoProofError(Exception):
    """No optimum could be proved. There may be one all the same."""


class DualSimplex:
    """min cost · x, so that matrix · x + slack = rhs and lower ≤ x ≤ upper.

    Lower bounds are finite. The slacks' columns follow the given ones.

    Attributes:
        basis: A column for each row. All others lie at the bound that their reduced cost pushes
            them to.
        is_degenerate: Whether a column of the last basis lies at a bound too.
    """

    def __init__(self, columns: int) -> None:
        self.basis = np.zeros(0, int)
        self.is_degenerate = False
        self._priced_at = b""  # the costs that the reduced ones are for
        self._given = slice(columns)
        self._matrix = np.zeros((0, columns))
        self._cost = np.zeros(columns)
        self._lower = np.zeros(columns)
        self._upper = np.zeros(columns)

    def add_rows(self, rows: np.ndarray, sense: np.ndarray) -> None:
        """Rows by (row, given column), each of the sense <, = or >. Their slacks join the basis."""
        count = len(rows)
        old_rows, old_columns = self._matrix.shape
        matrix = np.zeros((old_rows + count, old_columns + count))
        matrix[:old_rows, :old_columns] = self._matrix
        matrix[old_rows:, self._given] = rows
        matrix[old_rows:, old_columns:] = np.diag(np.where(sense == ">", -1.0, 1.0))
        self._matrix = matrix
        self._identity = np.eye(len(matrix))
        self._slacks = self._given.stop + np.arange(len(matrix))
        self._cost = np.append(self._cost, np.zeros(count))
        self._true_cost = np.zeros(len(self._cost))
        self._far = np.full(len(self._cost), _FAR)
        self._lower = np.append(self._lower, np.zeros(count))
        self._upper = np.append(self._upper, np.where(sense == "=", 0, np.inf))
        self.start_from(self.basis)

    def start_from(self, basis: np.ndarray) -> None:
        """A basis of the first rows, or of none. Each later row has its slack in it."""
        self.basis = np.concatenate([basis, self._slacks[len(basis) :]])
        self._pivots = _PIVOTS_PER_INVERSE

    def solve(
        self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray, rhs: np.ndarray
    ) -> np.ndarray:
        """The values of the given columns. Raises NoProofError."""
        self._lower[self._given] = lower
        self._upper[self._given] = upper
        self.basis = basis = self.basis.copy()
        if self._pivots >= _PIVOTS_PER_INVERSE:
            self._invert()
        if cost.tobytes() != self._priced_at:
            self._cost[self._given] = cost
            self._price()
        self._priced_at = b""
        self._put_at_bounds()

        for _ in range(_MOST_PIVOTS):
            basic = self._inverse.dot(rhs - self._matrix.dot(self._values))
            above = basic - self._upper[basis]
            breach = np.maximum(above, self._lower[basis] - basic)
            row = breach.argmax()
            if breach[row] <= _FEASIBLE:
                self.is_degenerate = breach[row] >= -BINDS
                self._values[basis] = basic
                self._prove(rhs)
                self._priced_at = cost.tobytes()
                return self._values[self._given]
            self._pivot(row, breach[row], is_above=above[row] > 0)
        raise NoProofError

    def duals(self, cost: np.ndarray) -> np.ndarray:
        """By row: y = c_B B⁻¹ in the last solve's basis, for these costs of the given columns."""
        self._true_cost[self._given] = cost
        return self._true_cost[self.basis].dot(self._inverse)

    def _invert(self) -> None:
        *_, self._inverse, is_singular = dgesv(self._matrix.take(self.basis, 1), self._identity)
        if is_singular:
            raise NoProofError
        self._pivots = 0
        self._priced_at = b""

    def _price(self) -> None:
        """The reduced costs, anew; and whether it pays to raise each column."""
        self._reduced = self._cost - self._cost[self.basis].dot(self._inverse).dot(self._matrix)
        self._pays = self._reduced < -_FLAT

    def _put_at_bounds(self) -> None:
        """The bound that each column lies at, and its other one. Both are 0 for a basic column."""
        self._reach = np.minimum(self._upper, self._far)
        if np.count_nonzero(self._reach < self._lower):
            raise NoProofError
        self._values = np.where(self._pays, self._reach, self._lower)
        self._others = np.where(self._pays, self._lower, self._reach)
        self._values[self.basis] = 0
        self._others[self.basis] = 0

    def _pivot(self, row: np.intp, breach: float, is_above: bool) -> None:
        """The basic column of this row leaves, for the bound that it breaks.

        This is the ratio test with bound flips, which walks up a merit order: the columns that
        help leap to their other bound, the cheapest first, and the one that closes the gap enters.
        """
        values = self._values
        others = self._others
        entries = self._inverse[row].dot(self._matrix)
        relief = entries * (others - values if is_above else values - others)
        helping = (relief > _FEASIBLE).nonzero()[0]
        ratios = self._reduced[helping] / entries[helping]
        in_order = helping[np.abs(ratios).argsort(kind="stable")]
        count = np.add.accumulate(relief[in_order]).searchsorted(breach - _FEASIBLE)
        if count == len(in_order):
            raise NoProofError

        if count:
            leaping = in_order[:count]
            values[leaping], others[leaping] = others[leaping], values[leaping]
        leaving = self.basis[row]
        values[leaving] = self._upper[leaving] if is_above else self._lower[leaving]
        others[leaving] = self._lower[leaving] if is_above else self._reach[leaving]
        entering = in_order[count]
        values[entering] = 0
        others[entering] = 0
        self.basis[row] = entering

        pivot = entries[entering]
        self._reduced -= self._reduced[entering] / pivot * entries
        column = self._inverse.dot(self._matrix[:, entering])
        column[row] -= 1
        self._inverse = dger(-1 / pivot, column, self._inverse[row], 1, 1, self._inverse)
        self._pivots += 1

    def _prove(self, rhs: np.ndarray) -> None:
        """Every row balances, and the duals bound the cost from below by what it is.

        That holds for any duals, so the proof trusts no step that led here.
        """
        values = self._values
        residual = self._matrix.dot(values) - rhs
        self._price()
        cheapest = np.where(self._pays, self._upper, self._lower)
        gap = dasum(self._reduced * (values - cheapest))
        if not (residual.dot(residual) <= _RESIDUAL**2 and gap <= _GAP):
            raise NoProofError
