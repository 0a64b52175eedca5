"""The volumes of greatest welfare, within bounds on the blocks' ratios: Louyrette's (1) to (5).

A linear order makes the problem quadratic. Here chords stand in for it, which close in on the
optimum until they are shorter than any amount that counts.
"""

import linopy
import numpy as np

from nexus_auction.coupling import Coupling, Volumes, add_amounts
from nexus_auction.curve import NOISE_MW
from nexus_auction.nearest import nearest_point
from nexus_interfaces.arrays import share
from nexus_kit.lp import NotOptimalError, resolver, strict_linopy

_AROUND = np.arange(-4, 5)  # the bends that are added around a cell's export, in chords
_SHRINKING = 8
_FINEST_MW = NOISE_MW / 4
_FINEST_PRICE = 1e-8  # that the solver tells apart
_MOST_ROUNDS = 500
_INDIFFERENT = 1e-7  # a smaller reduced cost means that a volume is open


class Welfare:
    """One linear programme for a book, which is solved again with other bounds."""

    def __init__(self, coupling: Coupling) -> None:
        self._coupling = coupling
        curves = coupling.curves
        self._has_slopes = np.array([curve.is_sloped.any() for curve in curves])
        self._start = np.array([curve.bends[0] for curve in curves])
        self._export = np.zeros(len(curves))
        counts = [len(curve.low) + len(_AROUND) * curve.is_sloped.any() for curve in curves]
        self._cell = np.repeat(np.arange(len(curves)), counts)  # of each step

        with strict_linopy():
            model = linopy.Model()
            step = add_amounts(model, "step", np.zeros(len(self._cell)))
            add_amounts(model, "ratio", np.zeros(len(coupling.block_cost)))
            add_amounts(model, "trade", coupling.ntc)
            coupling.add_balances(model, self._cell, self._start)
            model.add_objective(1 * step.sum())
        self._lp = resolver(model, "highs", warm=True)

    def prices(self) -> np.ndarray:
        """By cell: the duals of the last solve."""
        return self._lp.duals_of("balance", self._lp.duals())

    def best(self, least: np.ndarray, most: np.ndarray, ntc: np.ndarray) -> Volumes:
        """With each ratio from `least` to `most`. A link may carry power both ways at once."""
        lp = self._lp
        for name in lp.columns:
            lp.cost[name][:] = 0
            lp.lower[name][:] = 0
            lp.upper[name][:] = np.inf if name.endswith("slack") else 0
        lp.cost["ratio"][:-1] = self._coupling.block_cost
        lp.lower["ratio"][:-1] = least
        lp.upper["ratio"][:-1] = most
        lp.upper["trade"][:-1] = ntc

        chord = max(np.ptp(curve.bends) for curve in self._coupling.curves) / len(_AROUND)
        for _ in range(_MOST_ROUNDS):
            before = self._export
            self._set_steps(chord)
            self._export = self._solved(ntc).export
            if self._is_rough(before, chord):
                chord *= 2
            elif chord > _FINEST_MW and self._has_slopes.any():
                chord = max(chord / _SHRINKING, _FINEST_MW)
            else:
                return self._volumes(ntc)
        raise NotOptimalError("with linear orders that did not settle")

    def one_way(self, least: np.ndarray, most: np.ndarray) -> Volumes:
        """The same, with no link that burns power by carrying it both ways.

        At negative prices that would pay. Each direction is then tried with the other shut.
        """
        coupling = self._coupling
        volumes = self.best(least, most, coupling.ntc)
        while len(paths := coupling.both_ways(volumes.trade)):
            trials = []
            for shut in (coupling.way_back[paths[0]], paths[0]):
                ntc = volumes.ntc.copy()
                ntc[shut] = 0
                try:
                    trials.append(self.best(least, most, ntc))
                except NotOptimalError:  # a block may need that direction
                    if not trials and shut == paths[0]:
                        raise
            volumes = min(trials, key=coupling.cost)
        return volumes

    def settled(
        self, least: np.ndarray, most: np.ndarray, ntc: np.ndarray, floor: float, cap: float
    ) -> Volumes:
        """Of all the best volumes: the most MW bought, then even curtailment, then least sent."""
        coupling = self._coupling
        lp = self._lp
        self.best(least, most, ntc)
        is_sloped = np.concatenate([curve.is_sloped for curve in self._curves])
        for bounds in (lp.lower, lp.upper):
            bounds["step"][:-1][is_sloped] = lp.values_of("step", self._solution)[:-1][is_sloped]

        self._keep_the_optimum()
        lp.cost["step"][:-1] = np.concatenate([curve.is_bid for curve in self._curves])
        lp.cost["ratio"][:-1] = np.minimum(coupling.block_exports.sum(axis=1), 0)
        self._solved(ntc)
        self._keep_the_optimum()
        self._share_curtailment(floor, cap)
        lp.cost["trade"][:] = 1
        return self._solved(ntc)

    def _share_curtailment(self, floor: float, cap: float) -> None:
        """Fix the bids at the cap and the offers at the floor, so that Σ curtailed² / MW is least.

        Zones are then curtailed by the same share, as far as the borders allow.
        """
        lp = self._lp
        is_bid, low, high, width = (
            np.concatenate([getattr(curve, name) for curve in self._curves])
            for name in ("is_bid", "low", "high", "widths")
        )
        takes_any_price = np.where(is_bid, low == cap, high == floor)
        is_open = (lp.upper["step"] > lp.lower["step"])[:-1]
        steps = np.flatnonzero(takes_any_price & is_open)
        if not len(steps):
            return
        uncurtailed = np.where(is_bid, 0, width)[steps]  # a bid's step counts what is not bought
        scale = np.sqrt(width[steps])

        def lowest(weights: np.ndarray) -> np.ndarray:
            lp.cost["step"][steps] = weights / scale * scale.max()
            return (lp.values_of("step", lp.solve())[steps] - uncurtailed) / scale

        shared = uncurtailed + nearest_point(lowest, len(steps)) * scale
        lp.lower["step"][steps] = shared
        lp.upper["step"][steps] = shared
        lp.cost["step"][steps] = 0

    def _keep_the_optimum(self) -> None:
        """Fix what would make the last objective worse if it moved, and forget that objective."""
        lp = self._lp
        reduced_costs = lp.reduced_costs()
        for name in lp.columns:
            is_fixed = np.abs(lp.values_of(name, reduced_costs)) > _INDIFFERENT
            values = lp.values_of(name, self._solution)[is_fixed]
            lp.lower[name][is_fixed] = values
            lp.upper[name][is_fixed] = values
            lp.cost[name][:] = 0

    def _is_rough(self, before: np.ndarray, chord: float) -> bool:
        """Whether an export has gone along a slope to where the chords are long.

        To go along a step does not count, as that may be a tie.
        """
        for cell in np.flatnonzero(self._has_slopes):
            curve = self._coupling.curves[cell]
            moved = np.abs(curve.filled(self._export[cell]) - curve.filled(before[cell]))
            rise = share(moved, curve.widths) @ (curve.high - curve.low)
            if moved @ curve.is_sloped > (_AROUND[-1] - 1) * chord and rise > _FINEST_PRICE:
                return True
        return False

    def _set_steps(self, chord: float) -> None:
        """A step for each segment, at the price in its middle."""
        cells = zip(self._coupling.curves, self._has_slopes, self._export, strict=True)
        self._curves = [
            curve.cut(export + chord * _AROUND) if has_slopes else curve
            for curve, has_slopes, export in cells
        ]
        middles = [(curve.low + curve.high) / 2 for curve in self._curves]
        self._lp.cost["step"][:-1] = np.concatenate(middles)
        self._lp.upper["step"][:-1] = np.concatenate([curve.widths for curve in self._curves])

    def _solved(self, ntc: np.ndarray) -> Volumes:
        self._solution = self._lp.solve()
        return self._volumes(ntc)

    def _volumes(self, ntc: np.ndarray) -> Volumes:
        step, ratio, trade = (
            self._lp.values_of(name, self._solution)[:-1] for name in ("step", "ratio", "trade")
        )
        export = self._start + np.bincount(self._cell, step, len(self._start))
        return Volumes(export, np.maximum(trade, 0), np.clip(ratio, 0, 1), ntc)
