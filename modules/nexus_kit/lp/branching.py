"""A large model with some integers and lazy rows, which HiGHS solves again under new bounds."""

from collections.abc import Collection
from dataclasses import dataclass

import linopy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nexus_kit.lp.growing import Growing
from nexus_kit.lp.integers import branch_and_bound
from nexus_kit.lp.lazy import LazyRows
from nexus_kit.lp.sifting import BASIC
from nexus_kit.lp.stating import NotOptimalError

_FRACTION = 1e-6  # from which a value is not whole
_VIOLATION = 1e-4  # from which a lazy row enters
_ROWS_PER_ROUND = 5  # for each hour or case. Few rows bind in the end, so the worst enter first
_FEW_INTEGERS = 150  # so many are solved in full and to the optimum, which takes a moment
_SHARE_OF_GAP = 0.4  # what a search among some of the integers may use up of the gap
# Such a search is over before these would pay.
_WITHOUT_HEURISTICS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


@dataclass(frozen=True)
class Relaxed:
    """Where a `solve` has ended, for a model of the same shape to start from."""

    basis: np.ndarray
    binding: np.ndarray  # its lazy rows, as (case, row) by (2, count)
    shape: tuple[int, int]  # of its matrix, without those


@dataclass
class _Best:
    """The cheapest solution so far."""

    cost: float = np.inf
    values: np.ndarray | None = None


class Branching(Growing):
    """`solve` takes the integers as fractions, and `solve_whole` does not.

    Attributes:
        lp: Its arrays. Write new bounds into `lp.bounds`, and read `lp.values` and `lp.duals`.
        integers: The columns that must be whole.
    """

    def __init__(
        self, model: linopy.Model, lazy: LazyRows | None = None, rare_rows: Collection[str] = ()
    ) -> None:
        super().__init__(model, "highs", rare_rows=rare_rows)
        assert self._lp is not None
        self.lp = self._lp
        self._lazy = lazy
        self.lp.goes_far = True
        self._shape = self.lp.matrix.shape
        self._entered = np.zeros((2, 0), int)  # the lazy rows, as in `Relaxed`

        # An item, such as one unit in all its hours, lies along a variable's last axis.
        own = [self.columns(name) for name in model.integers]
        self.integers = np.concatenate([np.zeros(0, int), *own], axis=None)
        first = [np.broadcast_to(part.reshape(-1, part.shape[-1])[0], part.shape) for part in own]
        self._item = np.concatenate([np.zeros(0, int), *first], axis=None)

    def columns(self, name: str) -> np.ndarray:
        """Where a variable is, in its own shape."""
        return self._columns_of(name).reshape(self.model.variables[name].labels.shape)

    def solve(self) -> None:
        """Until no lazy row is broken. Raises NotOptimalError."""
        self.lp.solve()
        while self._lazy and (broken := self._broken_rows(self._lazy)).size:
            self._enter(self._lazy, broken)
            self.lp.solve()

    def relaxed(self) -> Relaxed:
        """Of the last solve."""
        stated, lazy = np.split(self.lp.basis(), [sum(self._shape)])
        binds = lazy != BASIC
        return Relaxed(np.append(stated, lazy[binds]), self._entered[:, binds], self._shape)

    def start_like(self, other: Relaxed | None) -> None:
        """Call it before the first solve. One of another shape is ignored."""
        if other and other.shape == self._shape:
            if self._lazy and other.binding.size:
                self._enter(self._lazy, other.binding)
                # What has bound in one case is likely to in others.
                cases = len(self._excess(self._lazy, 0 * self.lp.cost))
                is_likely = np.zeros((cases, other.binding[1].max() + 1), bool)
                is_likely[:, other.binding[1]] = True
                is_likely[*other.binding] = False
                if is_likely.any():
                    self._enter(self._lazy, np.array(np.nonzero(is_likely)))
            self.lp.start_from(other.basis)

    def _excess(self, lazy: LazyRows, values: np.ndarray) -> np.ndarray:
        """By (case, lazy row). All the variable's axes but its last count as cases."""
        own = values[self.columns(lazy.variable)]
        excess = lazy.excess(own)
        return excess.reshape(own.size // own.shape[-1], excess.shape[-1])

    def _broken_rows(self, lazy: LazyRows) -> np.ndarray:
        """The worst few of each case."""
        excess = self._excess(lazy, self.lp.values)
        excess[*self._entered] = 0
        cases = np.flatnonzero((excess > _VIOLATION).any(axis=1))
        worst = np.argsort(-excess[cases], kind="stable")[:, :_ROWS_PER_ROUND]
        case, rank = np.nonzero(excess[cases[:, None], worst] > _VIOLATION)
        return np.array([cases[case], worst[case, rank]])

    def _enter(self, lazy: LazyRows, rows: np.ndarray) -> None:
        case, row = rows
        distinct, position = np.unique(row, return_inverse=True)
        weights = lazy.weights(distinct)[position]
        columns = self.columns(lazy.variable).reshape(-1, weights.shape[1])
        new, item = np.nonzero(weights)
        entries = (weights[new, item], (new, columns[case[new], item]))
        matrix = sparse.csr_array(entries, shape=(len(row), len(self.lp.cost)))
        limit = -self._excess(lazy, np.zeros(len(self.lp.cost)))[case, row]
        self.lp.add_rows(matrix, np.full(len(row), -np.inf), limit)
        self._entered = np.hstack([self._entered, rows])

    def solve_whole(self, gap: float, nodes: int) -> float:
        """Go on from a `solve` to whole integers. Gives a cost that no solution can beat.

        It first rounds the integers that came out as fractions. It next searches among those;
        then among all of those items; and only then among all. It stops at a solution within the
        relative `gap`, and gives up a search after so many `nodes`. The integers stay fixed at
        their best values, so the duals are those of the rest. Raises NotOptimalError.
        """
        bound = self.objective
        given = self.lp.bounds[:, self.integers]
        values = self.lp.values
        relaxed = values[self.integers]
        is_fraction = np.abs(relaxed - relaxed.round()) > _FRACTION
        is_open = given[0] < given[1]
        searches = [is_fraction, np.isin(self._item, self._item[is_fraction]) & is_open, is_open]
        if is_fraction.any() and is_open.sum() <= _FEW_INTEGERS:
            searches = [is_open]
            gap = 0

        best = self._rounded(values) if gap and is_fraction.any() else _Best()
        if self.gap_between(best.cost, bound) <= _SHARE_OF_GAP * gap:
            return min(bound, best.cost)
        for free in searches:
            is_full = np.array_equal(free, is_open)
            within = np.where(free, given, relaxed.round())
            options = {"mip_rel_gap": gap, "mip_max_nodes": nodes}
            if not is_full:
                options |= _WITHOUT_HEURISTICS | {"mip_rel_gap": _SHARE_OF_GAP * gap}
            own_bound = self._search(within, values, options, best)
            if is_full:
                bound = max(bound, own_bound)
            if is_full or self.gap_between(best.cost, bound) <= gap:
                break
        if best.values is None:
            self.lp.bounds[:, self.integers] = given
            raise NotOptimalError("infeasible" if bound == np.inf else "with no solution in reach")
        self._solve_at(best.values)
        return min(bound, self.objective)

    @staticmethod
    def gap_between(cost: float, bound: float) -> float:
        """As a share of the cost."""
        return max(cost - bound, 0) / max(abs(cost), 1) if np.isfinite(cost) else np.inf

    def _rounded(self, relaxed: np.ndarray) -> _Best:
        """To the nearest whole numbers, which mostly is as good as what a search finds.

        Rounding up would fail less often, but the idle units that it adds depress the prices.
        """
        self.lp.start_from(None)  # only a fresh start takes the fixed integers out first
        try:
            self._solve_at(relaxed)
        except NotOptimalError:
            return _Best()
        return _Best(self.objective, self.lp.values)

    def _search(
        self, within: np.ndarray, relaxed: np.ndarray, options: dict[str, float], best: _Best
    ) -> float:
        """Better `best`, with the integers `within` these bounds. Gives the least cost there."""
        lp = self.lp
        while True:
            lp.bounds[:, self.integers] = within
            rows = lp.matrix.shape[0]
            found, bound = self._branched(relaxed, options, best.values)
            if found is None:
                return bound
            try:
                self._solve_at(found)
                if self.objective < best.cost:
                    best.cost = self.objective
                    best.values = lp.values
                is_settled = self.gap_between(best.cost, bound) <= options["mip_rel_gap"]
            except NotOptimalError:
                is_settled = False
            if is_settled or lp.matrix.shape[0] == rows:  # else it broke rows that it had not seen
                return bound

    def _branched(
        self, relaxed: np.ndarray, options: dict[str, float], start: np.ndarray | None
    ) -> tuple[np.ndarray | None, float]:
        """Branch and bound. What no row ties to an open integer stays as it is in `relaxed`."""
        lp = self.lp
        is_whole = np.zeros(len(lp.cost), bool)
        is_whole[self.integers] = True
        is_open = lp.bounds[0] < lp.bounds[1]
        if not (is_whole & is_open).any():
            return relaxed, -np.inf
        ties = abs(lp.matrix) @ sparse.diags_array(1.0 * is_open)
        ties.eliminate_zeros()
        _, part = connected_components(sparse.block_array([[None, ties.T], [ties, None]]))
        is_tied = np.isin(part, part[np.flatnonzero(is_whole & is_open)])
        columns, rows = np.split(is_tied, [len(lp.cost)])

        values = relaxed * ~columns
        found, bound = branch_and_bound(
            lp.cost[columns],
            lp.bounds[:, columns],
            lp.matrix[rows][:, columns],
            (lp.row_bounds - lp.matrix @ values)[:, rows],
            is_whole[columns],
            options,
            start=None if start is None else start[columns],
            constant=lp.cost @ values,
        )
        if found is None:
            return None, bound
        values[columns] = found
        return values, bound

    def _solve_at(self, values: np.ndarray) -> None:
        self.lp.bounds[:, self.integers] = values[self.integers].round()
        self.solve()
