"""From a relaxation to whole numbers, by searches that widen only as far as the gap needs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nexus_kit.lp.integers import branch_and_bound
from nexus_kit.lp.sifting import Sifted
from nexus_kit.lp.stating import NotOptimalError

_FRACTION = 1e-6  # from which a value is not whole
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
# Thirds of the horizon, which overlap by half, so that no run of a unit is always cut in two.
_STRETCHES = [(sixth / 6, (sixth + 2) / 6) for sixth in range(5)]
_STRETCH_NODES = 50
_STRETCH_SHARE_OF_GAP = 0.1  # a smaller gain is not worth a search, nor another round of them
_MOST_ROUNDS = 3


def gap_between(cost: float, bound: float) -> float:
    """As a share of the cost."""
    return max(cost - bound, 0) / max(abs(cost), 1) if np.isfinite(cost) else np.inf


@dataclass(frozen=True)
class Integers:
    """The columns that must be whole. Each array has a value for each of them."""

    columns: np.ndarray
    item: np.ndarray  # the same number for all that belong together, as one unit's hours do
    moment: np.ndarray  # how far into the horizon it lies, from 0 to below 1; NaN for no time


class Search:
    """It begins at the last solve of `lp`, whose cost is the first bound.

    Args:
        lp: The relaxation.
        solve: Solves it, and may add rows to it.
        integers: What must be whole.

    Attributes:
        cost: Of the cheapest whole solution so far.
        bound: A cost that no solution can beat.
    """

    def __init__(self, lp: Sifted, solve: Callable[[], None], integers: Integers) -> None:
        self._lp = lp
        self._solve = solve
        self._integers = integers
        self._given = lp.bounds[:, integers.columns]
        self._is_open = self._given[0] < self._given[1]
        self._relaxed = lp.values
        self._best: np.ndarray | None = None  # by column
        self.cost = np.inf
        self.bound = float(lp.cost @ lp.values)

    def run(self, gap: float, nodes: int) -> None:
        """Leave `lp` solved, with the integers fixed at the best. Raises NotOptimalError."""
        relaxed = self._relaxed[self._integers.columns]
        is_fraction = np.abs(relaxed - relaxed.round()) > _FRACTION
        if not is_fraction.any():
            if self._try(self._relaxed):
                return
            self._among_all(gap, nodes)  # it was whole only to within the solver's tolerance
        elif self._is_open.sum() <= _FEW_INTEGERS:
            self._among_all(0, nodes)
        elif gap and self._rounding_is_enough(gap):
            return
        else:
            self._widen(is_fraction, gap, nodes)

        if self._best is None:
            self._lp.bounds[:, self._integers.columns] = self._given
            is_proven = self.bound == np.inf
            raise NotOptimalError("infeasible" if is_proven else "with no solution in reach")
        self.cost = self._cost_at(self._best)

    def _is_within(self, gap: float) -> bool:
        return gap_between(self.cost, self.bound) <= gap

    def _rounding_is_enough(self, gap: float) -> bool:
        """To the nearest whole numbers, which mostly is as good as what a search finds.

        Rounding up would fail less often, but the idle units that it adds depress the prices.
        """
        self._lp.start_from(None)  # only a fresh start takes the fixed integers out first
        self._try(self._relaxed)
        return self._is_within(_SHARE_OF_GAP * gap)

    def _widen(self, is_fraction: np.ndarray, gap: float, nodes: int) -> None:
        """Each step is slower than the one before, so it ends at the first that is enough."""
        item = self._integers.item
        narrow = _WITHOUT_HEURISTICS | {"mip_rel_gap": _SHARE_OF_GAP * gap, "mip_max_nodes": nodes}
        for is_free in (is_fraction, np.isin(item, item[is_fraction])):
            self._among(is_free, self._relaxed, narrow)
            if self._is_within(gap):
                return

        # The cuts at the root raise the bound nearly as far as hundreds of nodes would.
        self._among_all(gap, nodes=1)
        self._stretch_by_stretch(gap)
        if not self._is_within(gap):
            self._among_all(gap, nodes)

    def _stretch_by_stretch(self, gap: float) -> None:
        """Decide some hours anew, with all others as they are in the best solution.

        Where large units barely fit the load, that finds in a minute what no full search does.
        """
        moment = self._integers.moment
        small_gain = _STRETCH_SHARE_OF_GAP * gap
        options = {"mip_rel_gap": small_gain, "mip_max_nodes": _STRETCH_NODES}
        for _ in range(_MOST_ROUNDS):
            before = self.cost
            for first, last in _STRETCHES:
                if self._best is None or self._is_within(gap):
                    return
                is_outside = (moment < first) | (moment >= last)
                self._among(~is_outside, self._best, options)
            if gap_between(before, self.cost) <= small_gain:
                return

    def _among_all(self, gap: float, nodes: int) -> None:
        options = {"mip_rel_gap": gap, "mip_max_nodes": nodes}
        self.bound = max(self.bound, self._among(self._is_open, self._relaxed, options))

    def _among(self, is_free: np.ndarray, around: np.ndarray, options: dict[str, float]) -> float:
        """Search with the other integers as they are in `around`. Gives the least cost there."""
        lp = self._lp
        columns = self._integers.columns
        while True:
            lp.bounds[:, columns] = np.where(is_free, self._given, around[columns].round())
            rows = lp.matrix.shape[0]
            found, bound = self._branched(around, options)
            if found is None:
                return bound
            self._try(found)
            has_new_rows = lp.matrix.shape[0] > rows  # it broke some that it had not seen
            if not has_new_rows or gap_between(self.cost, bound) <= options["mip_rel_gap"]:
                return bound

    def _branched(
        self, around: np.ndarray, options: dict[str, float]
    ) -> tuple[np.ndarray | None, float]:
        """Branch and bound. What no row ties to an open integer stays as it is in `around`."""
        lp = self._lp
        is_whole = np.zeros(len(lp.cost), bool)
        is_whole[self._integers.columns] = True
        is_open = lp.bounds[0] < lp.bounds[1]
        if not (is_whole & is_open).any():
            return around, -np.inf
        # A graph with a node for each column and then each row. A row joins its open columns.
        ties = abs(lp.matrix) @ sparse.diags_array(1.0 * is_open)
        ties.eliminate_zeros()
        graph = sparse.block_array([[None, ties.T], [ties, None]])
        _, part = connected_components(graph)
        is_tied = np.isin(part, part[np.flatnonzero(is_whole & is_open)])
        columns, rows = np.split(is_tied, [len(lp.cost)])

        values = np.where(columns, 0, around)  # the rest, whose share of each row is constant
        found, bound = branch_and_bound(
            lp.cost[columns],
            lp.bounds[:, columns],
            lp.matrix[rows][:, columns],
            (lp.row_bounds - lp.matrix @ values)[:, rows],
            is_whole[columns],
            options,
            start=None if self._best is None else self._best[columns],
            constant=lp.cost @ values,
        )
        if found is None:
            return None, bound
        values[columns] = found
        return values, bound

    def _try(self, values: np.ndarray) -> bool:
        """Keep these integers, if they are the best so far. Tells whether they are feasible."""
        try:
            cost = self._cost_at(values)
        except NotOptimalError:
            return False
        if cost < self.cost:
            self.cost = cost
            self._best = self._lp.values
        return True

    def _cost_at(self, values: np.ndarray) -> float:
        lp = self._lp
        columns = self._integers.columns
        lp.bounds[:, columns] = values[columns].round()
        self._solve()
        return float(lp.cost @ lp.values)
