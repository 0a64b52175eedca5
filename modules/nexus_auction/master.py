"""The selection of blocks with the greatest welfare, among those that are not yet ruled out.

It is a mixed-integer programme that knows nothing of prices. Tangents stand in for linear orders,
so it never underrates a selection, and its optimum is a bound.
"""

from dataclasses import dataclass, field

import linopy
import numpy as np

from nexus_auction.coupling import Coupling, add_amounts
from nexus_auction.curve import Curve
from nexus_interfaces.arrays import membership
from nexus_kit.lp import (
    axis,
    solve_with_integers,
    strict_linopy,
    table,
    weighted_sums,
    weighted_total,
)


@dataclass
class Master:
    """What the search has learnt so far.

    Attributes:
        coupling: The book's numbers.
        tangents: The exports by cell at which a selection has come out.
        cuts: Each is by block: 1 for one that it has, −1 for one that it lacks, and 0 for any.
            No selection may fit one of them.
        one_way: The first paths of the links that have been seen to carry power both ways.
    """

    coupling: Coupling
    tangents: list[np.ndarray] = field(default_factory=list)
    cuts: list[np.ndarray] = field(default_factory=list)
    one_way: set[int] = field(default_factory=set)

    def best(
        self, windows: np.ndarray, gap: float, seconds: float
    ) -> tuple[np.ndarray | None, float]:
        """A selection, if it finds any; and a cost that none that is left can beat.

        `windows` holds each cell's least and most export, by (cell, 2).
        """
        coupling = self.coupling
        points = np.column_stack([windows, *self.tangents])
        steps = list(map(_steps, coupling.curves, points))
        cell = np.repeat(np.arange(len(steps)), [len(widths) for widths, _ in steps])
        widths, prices = map(np.concatenate, zip(*steps, strict=True))

        with strict_linopy():
            model = linopy.Model()
            step = add_amounts(model, "step", widths)
            ratio = add_amounts(model, "ratio", np.ones(len(coupling.block_cost)))
            add_amounts(model, "trade", coupling.ntc)
            coupling.add_balances(model, cell, start=windows[:, 0])
            self._add_selection(model, ratio)
            self._add_directions(model)
            costs = [(step, np.append(prices, 0)), (ratio, np.append(coupling.block_cost, 0))]
            model.add_objective(weighted_total(costs))
        solution, bound = solve_with_integers(model, gap, seconds)
        at_the_start = sum(map(Curve.cost, coupling.curves, windows[:, 0]))
        return None if solution is None else solution["accepted"] > 0.5, bound + at_the_start

    def _add_selection(self, model: linopy.Model, ratios: linopy.Variable) -> None:
        """min_ratio · accepted ≤ ratio ≤ accepted, and the cuts

        A child needs its parent, as its ratio is above 0 and at most its parent's.
        """
        coupling = self.coupling
        ratio = ratios.isel(ratio=slice(-1))
        block = ratio.indexes["ratio"]
        accepted = model.add_variables(coords=[block], name="accepted", binary=True)
        model.add_constraints(ratio - accepted <= 0)
        model.add_constraints(ratio - accepted * table(coupling.min_ratio, block) >= 0)

        if self.cuts:
            patterns = np.array(self.cuts)
            most = (patterns > 0).sum(axis=1) - 1
            row = axis("pattern", len(patterns))
            model.add_constraints(weighted_sums(accepted, patterns.T, row) <= table(most, row))

    def _add_directions(self, model: linopy.Model) -> None:
        """trade there ≤ NTC · is_there, and trade back ≤ NTC · (1 − is_there)"""
        if not self.one_way:
            return
        there = np.array(sorted(self.one_way))
        back = self.coupling.way_back[there]
        link = axis("lossy", len(there))
        is_there = model.add_variables(coords=[link], name="is_there", binary=True)
        book = self.coupling.book
        ntc = np.minimum(self.coupling.ntc, book.orders.quantity.sum() + book.profiles.sum())
        trade = model.variables["trade"]
        sent = weighted_sums(trade, membership(there, trade.size).T, link)
        returned = weighted_sums(trade, membership(back, trade.size).T, link)
        model.add_constraints(sent - is_there * table(ntc[there], link) <= 0)
        model.add_constraints(
            returned + is_there * table(ntc[back], link) <= table(ntc[back], link)
        )


def _steps(curve: Curve, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The MW and the prices of steps that never cost more than the curve, and touch it at `points`.

    They reach from the first point to the second. A segment is half at each of its end prices.
    """
    finer = curve.cut(points)
    is_inside = (finer.bends[:-1] >= points[0]) & (finer.bends[1:] <= points[1])
    width = finer.widths * is_inside
    second_half = width * finer.is_sloped / 2
    widths = np.append(width - second_half, second_half)
    return widths[widths > 0], np.append(finer.low, finer.high)[widths > 0]
