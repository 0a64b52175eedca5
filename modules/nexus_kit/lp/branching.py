"""A large model with some integers and lazy rows, which is solved again under new bounds."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import linopy
import numpy as np
import xarray as xr
from scipy import sparse

from nexus_kit.lp.depth_first import depth_first
from nexus_kit.lp.incremental import IncrementalLP
from nexus_kit.lp.lazy import LazyRows
from nexus_kit.lp.open_prices import BINDS
from nexus_kit.lp.restating import Restated, whole_solution
from nexus_kit.lp.searching import Integers, Search, gap_between
from nexus_kit.lp.sifting import BASIC, Sifted

_VIOLATION = 1e-4  # from which a lazy row enters
_ROWS_PER_ROUND = 5  # for each hour or case. Few rows bind in the end, so the worst enter first


@dataclass(frozen=True)
class Relaxed:
    """Where a `solve` has ended, for a model of the same shape to start from."""

    basis: np.ndarray
    binding: np.ndarray  # its lazy rows, as (case, row) by (2, count)
    shape: tuple[int, int]  # of its matrix, without those


class Branching(IncrementalLP):
    """`solve` takes the integers as fractions, and `solve_whole` does not.

    Attributes:
        lp: Its arrays. Write new bounds into `lp.bounds`, and read `lp.values` and `lp.duals`.
    """

    def __init__(
        self,
        model: linopy.Model,
        lazy: LazyRows | None = None,
        rare_rows: Collection[str] = (),
        solver: str = "highs",
        rare: Mapping[str, xr.DataArray] | None = None,
    ) -> None:
        super().__init__(model, solver, rare, rare_rows=rare_rows)
        assert self._lp is not None
        if isinstance(self._lp, Restated):
            self._lp.solver = solver
        self.lp = self._lp
        self._lazy = lazy
        self.lp.goes_far = True
        self._shape = self.lp.matrix.shape
        self._entered = np.zeros((2, 0), int)  # the lazy rows, as in `Relaxed`

    def _arrays_for(self, solver: str) -> type[Sifted]:
        return Sifted if solver == "highs" else Restated

    def columns(self, name: str) -> np.ndarray:
        """Where a variable is, in its own shape."""
        return self._columns_of(name).reshape(self.model.variables[name].labels.shape)

    def solve(self) -> None:
        """Until no lazy row is broken. Raises NotOptimalError."""
        self.lp.solve()
        while self._lazy and (broken := self._broken_rows(self._lazy)).size:
            self._enter(self._lazy, broken)
            self.lp.solve()

    def hold_to(self, lazy: LazyRows, likely: np.ndarray) -> None:
        """Take on lazy rows. Those that are `likely`, as `entered` gives them, enter at once."""
        self._lazy = lazy
        cases, rows = self._excess(lazy, 0 * self.lp.cost).shape
        fits = (likely[0] < cases) & (likely[1] < rows)
        if fits.any():
            likely = likely[:, fits]
            self._enter(lazy, likely[:, np.isfinite(self._excess(lazy, 0 * self.lp.cost)[*likely])])

    @property
    def entered(self) -> np.ndarray:
        """The lazy rows so far, as (case, row) by (2, count)."""
        return self._entered

    def settle_duals(self, rows: np.ndarray) -> None:
        """Of the valid duals of the last solve, take those that are nearest to 0 in these rows."""
        if self._lazy:  # one that binds limits them, even if it has never been broken
            binds = self._excess(self._lazy, self.lp.values) > -BINDS
            binds[*self._entered] = False
            if binds.any():
                self._enter(self._lazy, np.array(np.nonzero(binds)))
        self.lp.settle_duals(rows)

    def relaxed(self) -> Relaxed:
        """Of the last solve. Only HiGHS can start from it."""
        if self._solver != "highs":
            return Relaxed(self.lp.basis(), self._entered[:, :0], self._shape)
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

    def solve_whole(self, gap: float, nodes: int, heuristics: bool = True) -> float:
        """Go on from a `solve` to whole integers. Gives a cost that no solution can beat.

        It stops at a solution within the relative `gap`, and gives up a search after so many
        `nodes`. The integers stay fixed at their best values, so the duals are those of the rest.
        Without `heuristics`, and with any solver but HiGHS, the search is the solver's own and has
        no limit. Raises NotOptimalError.
        """
        if self._solver != "highs" or not heuristics:
            return self._solve_whole_plainly(gap)
        search = Search(self.lp, self.solve, self._integers())
        search.run(gap, nodes)
        return min(search.bound, search.cost)

    def branch_on_few(self, gap: float, nodes: int) -> float:
        """As `solve_whole`, for a few integers in a model whose first solve is slow.

        HiGHS's search would repeat that solve. This one goes depth first, from basis to basis.
        """
        if self._solver != "highs":
            return self._solve_whole_plainly(gap)
        lp = self.lp
        columns = self._integers().columns

        def relaxation(limits: np.ndarray) -> tuple[float, np.ndarray]:
            lp.bounds[:, columns] = limits
            self.solve()
            return self.objective, lp.values[columns]

        best, bound = depth_first(relaxation, lp.bounds[:, columns], gap, nodes)
        assert best is not None
        relaxation(np.array([best, best]))
        return min(bound, self.objective)

    def _solve_whole_plainly(self, gap: float) -> float:
        lp = self.lp
        columns = self._integers().columns
        if (lp.bounds[0, columns] == lp.bounds[1, columns]).all():
            return self.objective
        relaxed_cost = self.objective
        is_whole = np.isin(np.arange(len(lp.cost)), columns)
        while True:
            lp.values, bound = whole_solution(lp, is_whole, self._solver, gap)
            if not self._lazy or not (broken := self._broken_rows(self._lazy)).size:
                break
            self._enter(self._lazy, broken)
        lp.bounds[:, columns] = lp.values[columns].round()
        self.solve()
        return min(max(bound, relaxed_cost), self.objective)

    def _integers(self) -> Integers:
        """Items, such as units, lie along a variable's last axis, and any time along the next."""
        columns = [np.zeros(0, int)]
        item = [np.zeros(0, int)]
        moment = [np.zeros(0)]
        for name in self.model.integers:
            own = self.columns(name)
            columns.append(own.ravel())
            first_columns = own.ravel()[: own.shape[-1]]  # each item goes by its first column
            item.append(np.resize(first_columns, own.size))
            when = np.array([np.nan])
            if own.ndim > 1:
                steps = own.shape[-2]
                when = np.arange(steps)[:, None] / steps  # by (time, 1)
            moment.append(np.broadcast_to(when, own.shape).ravel())
        return Integers(np.concatenate(columns), np.concatenate(item), np.concatenate(moment))

    @staticmethod
    def gap_between(cost: float, bound: float) -> float:
        """As a share of the cost."""
        return gap_between(cost, bound)
