"""Re-solving by a few pivots from a known basis, with HiGHS for all that those do not settle."""

from collections.abc import Iterator

import numpy as np

from nexus_kit.lp.simplex import DualSimplex, NoProofError
from nexus_kit.lp.warm import Warm

# Beyond either, HiGHS is faster: each zone's balance adds pivots to every hour, and each row of any
# kind enlarges the dense inverse of the basis.
_MOST_STATED_ROWS = 18
_MOST_ROWS = 100


class Pivoting(Warm):
    """HiGHS finds the first basis, and later solves go on from there without it.

    That is for a model of few rows and no free variable, such as a zonal market. Any other stays
    with HiGHS.
    """

    def restart(self) -> None:
        """With no basis and no lazy row."""
        stated_rows = len(self._rhs) - (self._lazy.stop - self._lazy.start)
        is_suited = np.isfinite(self._lower).all() and stated_rows <= _MOST_STATED_ROWS
        self._simplex = DualSimplex(len(self._cost)) if is_suited else None
        self._by_highs = True  # whether it was HiGHS that did the last solve
        self._trail: list[np.ndarray] = []  # the basis that each solve has ended in
        self._to_retrace: Iterator[np.ndarray] = iter(())
        super().restart()

    def retrace(self) -> None:
        """It keeps the lazy rows that have entered, as the bases are for those."""
        if not self._simplex:
            self.restart()
        self._to_retrace = iter(self._trail)
        self._trail = []

    def _activate(self, rows: np.ndarray) -> None:
        super()._activate(rows)
        if not 0 < len(self._active) <= _MOST_ROWS:
            self._simplex = None
        if self._simplex:
            self._simplex.add_rows(self._matrix[rows].toarray(), self._sense[rows])

    def solve(self) -> np.ndarray:
        """From the last basis, until no lazy row is violated."""
        counterpart = next(self._to_retrace, None)
        if self._simplex and counterpart is not None:
            self._simplex.start_from(counterpart)
        values = self._pivoted() if self._trail else None
        self._by_highs = values is None
        if values is None:
            values = self._solved_by_highs()
        if self._simplex:
            self._trail.append(self._simplex.basis)
        return values

    def _pivoted(self) -> np.ndarray | None:
        """The optimum, if the simplex can prove one."""
        cost = self._cost + self._nudge
        while self._simplex:
            rhs = self._rhs[self._active]
            try:
                values = self._simplex.solve(cost, self._lower, self._upper, rhs)
            except NoProofError:
                break
            violated = self._violated(values)
            if not len(violated):
                return values
            self._activate(violated)
        return None

    def _solved_by_highs(self) -> np.ndarray:
        values = super().solve()
        if self._simplex:
            _, basic = self._highs.getBasicVariables()  # −1 is the first row's slack, and so on
            self._simplex.start_from(np.where(basic < 0, len(self._cost) - basic - 1, basic))
        return values

    def settled_duals(self, solution: np.ndarray) -> np.ndarray:
        """Its own solve is no part of the trail, so that each hour keeps its counterpart."""
        to_retrace = self._to_retrace
        solves = len(self._trail)
        self._to_retrace = iter(())
        duals = super().settled_duals(solution)
        self._to_retrace = to_retrace
        del self._trail[solves:]
        return duals

    def _is_degenerate(self, solution: np.ndarray) -> bool:
        """The simplex has seen that on its way."""
        if self._by_highs or not self._simplex:
            return super()._is_degenerate(solution)
        return self._simplex.is_degenerate

    def duals(self) -> np.ndarray:
        """With the true costs, so that the tie-break leaves no trace in a price."""
        if self._by_highs or not self._simplex:
            return super().duals()
        duals = np.zeros(len(self._rhs))
        duals[self._active] = self._simplex.duals(self._cost)
        return duals
