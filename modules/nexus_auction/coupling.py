"""A book as the numbers of its optimisation, and the constraints that all its models share."""

from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd
from scipy import sparse

from nexus_auction.book import NONE, Book
from nexus_auction.curve import Curve
from nexus_interfaces.arrays import membership
from nexus_kit.lp import axis, table, total, weighted_sums

SHUT_MW = 1e-6  # less trade than this is none


@dataclass(frozen=True)
class Volumes:
    """One outcome of a book.

    Attributes:
        export: MW by cell: what its orders sell, less what they buy.
        trade: MW sent, by path.
        ratio: By block.
        ntc: By path: its own, or 0 where it was shut so that no link carries power both ways.
    """

    export: np.ndarray
    trade: np.ndarray
    ratio: np.ndarray
    ntc: np.ndarray


class Coupling:
    """A *cell* is one zone in one period, and a *path* one border in one period.

    Attributes:
        book: What it is made of.
        orders: By cell, its orders.
        curves: By cell, their net export curve.
        sends: (path, cell): 1 where it sends, and −(1 − loss) where it arrives.
        block_exports: (block, cell): the MW at a ratio of 1.
        block_cost: By block, at a ratio of 1. It is negative for one that buys.
        loading: (path, row of the domain): the flow for each MW of trade.
        links: (block, child): 1 for the child itself, and −1 for its parent.
        groups: (block, group): 1 for its members.
        way_back: By path, that of the other direction if one of the two has a loss; or NONE.
    """

    def __init__(self, book: Book) -> None:
        self.book = book
        zones = len(book.zones)
        cells = len(book.time) * zones
        cell = (book.orders.period * zones + book.orders.zone).to_numpy()
        self.orders = [book.orders[cell == own] for own in range(cells)]
        self.curves = [Curve.of(orders) for orders in self.orders]

        paths = book.paths
        self.ntc = paths.ntc.to_numpy(float)
        self.source = (paths.period * zones + paths.source).to_numpy(int)
        self.target = (paths.period * zones + paths.target).to_numpy(int)
        arriving = membership(self.target, cells, 1 - paths.loss.to_numpy(float))
        self.sends = membership(self.source, cells) - arriving
        self.loading = _loading(book)
        self.ram = book.domain.ram.to_numpy(float)
        self.way_back = self._ways_back(paths.loss.to_numpy(float) > 0)

        blocks = book.blocks
        exports = book.profiles * blocks.sign.to_numpy()[:, None]  # (block, period)
        in_zone = blocks.zone.to_numpy()[:, None] == np.arange(zones)
        by_cell = (exports[:, :, None] * in_zone[:, None]).reshape(len(blocks), cells)
        self.block_exports = sparse.csr_array(by_cell)
        self.block_cost = exports.sum(axis=1) * blocks.price.to_numpy(float)
        self.min_ratio = blocks.min_ratio.to_numpy(float)
        self.parent = blocks.parent.to_numpy(int)
        children = np.flatnonzero(self.parent != NONE)
        parents = membership(self.parent[children], len(blocks))
        self.links = (membership(children, len(blocks)) - parents).T
        group = blocks.group.to_numpy(int)
        self.groups = 1.0 * (group[:, None] == np.unique(group[group != NONE]))

    def _ways_back(self, has_loss: np.ndarray) -> np.ndarray:
        position = {pair: at for at, pair in enumerate(zip(self.source, self.target, strict=True))}
        back = np.array([position.get((target, source), NONE) for source, target in position], int)
        return np.where((back != NONE) & (has_loss | has_loss[back]), back, NONE)

    def both_ways(self, trade: np.ndarray) -> np.ndarray:
        """The first path of each link with a loss that carries power in both directions."""
        is_first = self.way_back > np.arange(len(trade))
        return np.flatnonzero(is_first & (np.minimum(trade, trade[self.way_back]) > SHUT_MW))

    def cost(self, volumes: Volumes) -> float:
        """The area under all bids, less the welfare."""
        of_orders = sum(map(Curve.cost, self.curves, volumes.export))
        return of_orders + self.block_cost @ volumes.ratio

    def add_balances(
        self, model: linopy.Model, cell_of_step: np.ndarray, start: np.ndarray
    ) -> None:
        """With the model's `step`, `ratio` and `trade`, from each cell's export at its `start`:

        sold − bought = sent − received, in each cell                    Louyrette's (2)
        PTDF · net positions ≤ remaining margin                                      (6)
        a child's ratio ≤ its parent's, and a group's ratios sum to at most 1
        """
        variables = model.variables
        cell = axis("cell", len(self.curves))
        terms = [
            weighted_sums(variables["step"], _padded(membership(cell_of_step, len(cell))), cell)
        ]
        terms.append(weighted_sums(variables["ratio"], _padded(self.block_exports), cell))
        terms.append(weighted_sums(variables["trade"], _padded(-self.sends), cell))
        # The idle step gives a term even to a cell that has nothing in it.
        terms.append(variables["step"].isel(step=-1, drop=True) * table(1, cell))
        model.add_constraints(total(terms) == table(-start, cell), name="balance")

        rules = {
            "domain": ("trade", self.loading, self.ram),
            "link": ("ratio", self.links, 0),
            "group": ("ratio", self.groups, 1),
        }
        for name, (variable, matrix, limit) in rules.items():
            if matrix.shape[1]:
                # Each row has its slack, so that a full one can be held so by a bound.
                row = axis(f"{name}_row", matrix.shape[1])
                slack = model.add_variables(0, coords=[row], name=f"{name}_slack")
                sums = weighted_sums(variables[variable], _padded(matrix), row)
                model.add_constraints(sums + slack == table(limit, row), name=name)


def add_amounts(model: linopy.Model, name: str, upper: np.ndarray) -> linopy.Variable:
    """From 0 to `upper`, with an idle one at the end, as linopy has no empty variable."""
    index = axis(name, len(upper) + 1)
    return model.add_variables(0, table(np.append(upper, 0), index), name=name)


def _padded(matrix: sparse.sparray | np.ndarray) -> sparse.csr_array:
    """With a row for the idle amount."""
    return sparse.vstack([sparse.csr_array(matrix), sparse.csr_array((1, matrix.shape[1]))])


def _loading(book: Book) -> sparse.csr_array:
    paths = book.paths.reset_index(drop=True).rename_axis("path").reset_index()
    rows = book.domain.reset_index(drop=True).rename_axis("row").reset_index()
    pairs = pd.merge(paths[paths.is_flow_based], rows, on="period").astype(
        {"row": int, "path": int}
    )
    flow = (
        book.ptdf[pairs.row, pairs.source.astype(int)]
        - book.ptdf[pairs.row, pairs.target.astype(int)]
    )
    flow = np.where(pairs.counts_relief, flow, np.maximum(flow, 0))
    return sparse.csr_array((flow, (pairs.path, pairs.row)), shape=(len(paths), len(rows)))
