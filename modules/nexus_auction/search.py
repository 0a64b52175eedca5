"""The selection of blocks with the greatest welfare, among those that have valid prices.

The master proposes the best selection that is not yet ruled out. One without valid prices is cut
off, and with it all that hold the blocks to blame (after Madani and Van Vyve, 2017).
"""

import time
from dataclasses import dataclass

import numpy as np

from nexus_auction.coupling import Coupling, Volumes
from nexus_auction.curve import Curve
from nexus_auction.master import Master
from nexus_auction.prices import ValidPrices
from nexus_auction.welfare import Welfare
from nexus_kit.lp import NotOptimalError

_GAP = 1e-3  # in money: a selection that could gain no more is as good as the best
_SAME_RATIO = 1e-7


@dataclass(frozen=True)
class Found:
    """Volumes that have valid prices, and the welfare by which a better selection may exist."""

    volumes: Volumes
    gap: float


def best_valid(coupling: Coupling, seconds: float, floor: float, cap: float) -> Found:
    """Raises NotOptimalError if no trade fits the domain."""
    return _Search(coupling, time.monotonic() + seconds).run(floor, cap)


class _Search:
    def __init__(self, coupling: Coupling, deadline: float) -> None:
        self._coupling = coupling
        self._deadline = deadline
        self._welfare = Welfare(coupling)
        self._master = Master(coupling)
        self._none = np.zeros(len(coupling.block_cost), bool)
        self._best: tuple[np.ndarray, Volumes] | None = None  # a selection, and its volumes
        self._best_cost = np.inf

    def run(self, floor: float, cap: float) -> Found:
        coupling = self._coupling
        relaxed = self._relaxed(~self._none)
        prices = self._welfare.prices()
        least_cost = coupling.cost(relaxed)
        self._master.tangents.append(relaxed.export)
        self._repair(relaxed)

        bound = least_cost if len(self._none) else self._best_cost
        while bound < self._best_cost - _GAP and time.monotonic() < self._deadline:
            allowance = self._best_cost - least_cost + _GAP
            cells = zip(coupling.curves, relaxed.export, prices, strict=True)
            windows = np.array([_window(*cell, allowance) for cell in cells])
            left = self._deadline - time.monotonic()
            selection, found_bound = self._master.best(windows, _GAP / 2, left)
            bound = max(bound, found_bound)
            if selection is not None and bound < self._best_cost - _GAP:
                self._judge(selection, bound)

        if self._best is None:
            raise NotOptimalError("infeasible" if bound == np.inf else "at its time limit")
        selection, volumes = self._best
        least = coupling.min_ratio * selection
        settled = self._welfare.settled(least, selection, volumes.ntc, floor, cap)
        gap = self._best_cost - bound
        return Found(settled, gap if gap > _GAP else 0.0)

    def _relaxed(self, allowed: np.ndarray) -> Volumes:
        """The optimum, if these blocks may have any ratio."""
        return self._welfare.best(self._none, allowed, self._coupling.ntc)

    def _tried(self, selection: np.ndarray) -> bool:
        """Whether it has valid prices. The best one that has is kept."""
        coupling = self._coupling
        self._master.cuts.append(np.where(selection, 1, -1))
        try:
            volumes = self._welfare.one_way(coupling.min_ratio * selection, selection)
        except NotOptimalError as error:
            if "infeasible" not in str(error):
                raise
            return False
        self._master.tangents.append(volumes.export)
        for path in np.flatnonzero(volumes.ntc != coupling.ntc):
            self._master.one_way.add(int(min(path, coupling.way_back[path])))
        if not ValidPrices(coupling, volumes).exist():
            return False
        if coupling.cost(volumes) < self._best_cost:
            self._best = (selection, volumes)
            self._best_cost = coupling.cost(volumes)
        return True

    def _judge(self, selection: np.ndarray, bound: float) -> None:
        """Try the master's proposal. No selection that is left costs less than `bound`.

        A valid selection gains nothing from cutting its blocks below their minimum. So where
        cutting some blocks would beat the bound, no selection that holds them all is valid.
        That fails where two blocks share a group, as to cut one leaves more to the other.
        """
        if self._tried(selection):
            return
        coupling = self._coupling
        relaxed = self._relaxed(selection)
        is_used = relaxed.ratio > _SAME_RATIO
        is_shared = (is_used @ coupling.groups > 1).any()
        if coupling.cost(relaxed) < bound - _GAP and not self._master.one_way and not is_shared:
            self._master.cuts.append(np.where(is_used, 1, -1 * _can_share(coupling)))
        self._repair(relaxed)

    def _repair(self, relaxed: Volumes) -> None:
        """Reject blocks until the others are whole. That soon gives a good, valid selection."""
        coupling = self._coupling
        allowed = relaxed.ratio > _SAME_RATIO
        while coupling.cost(relaxed) < self._best_cost:
            is_used = relaxed.ratio > _SAME_RATIO
            is_short = relaxed.ratio < coupling.min_ratio - _SAME_RATIO
            at_fault = np.flatnonzero(is_used & is_short)
            if not len(at_fault):
                if not self._tried(is_used) and self._best is None:
                    self._tried(self._none)
                return
            allowed[at_fault[relaxed.ratio[at_fault].argmin()]] = False
            try:
                relaxed = self._relaxed(allowed)
            except NotOptimalError:  # the domain needs some block
                return


def _can_share(coupling: Coupling) -> np.ndarray:
    """By block: whether it fits into its group together with some other."""
    are_rivals = coupling.groups @ coupling.groups.T > np.eye(len(coupling.min_ratio))
    together = np.add.outer(coupling.min_ratio, coupling.min_ratio)
    return (are_rivals & (together <= 1 + _SAME_RATIO)).any(axis=1)


def _window(curve: Curve, export: float, price: float, allowance: float) -> tuple[float, float]:
    """The least and most export of a cell, in any outcome that loses no more than `allowance`.

    That is against the optimum with any ratios, where the cell has this export and price. To move
    away from there loses at least the area between the curve and that price.
    """
    area = np.append(0, (curve.widths * ((curve.low + curve.high) / 2 - price)).cumsum())
    is_too_far = area - curve.cost(export, price) > allowance
    below = curve.bends[is_too_far & (curve.bends < export)]
    above = curve.bends[is_too_far & (curve.bends > export)]
    return below.max(initial=curve.bends[0]), above.min(initial=curve.bends[-1])
