"""The prices that go with some volumes: whether there are any, their ranges, and the choice.

Valid prices are duals of the balances, at which no accepted block loses money together with its
accepted descendants.
"""

from dataclasses import dataclass

import linopy
import numpy as np
from scipy import sparse

from nexus_auction.book import NONE
from nexus_auction.coupling import Coupling, Volumes
from nexus_auction.curve import NOISE_MW
from nexus_auction.nearest import nearest_point
from nexus_interfaces.arrays import share
from nexus_kit.lp import NotOptimalError, axis, resolver, strict_linopy, table, weighted_sums

_FAR = 1e6  # stands for a price without a limit
_SAME_RATIO = 1e-7
_NARROW = 1e-4  # a range that is no wider is one price


@dataclass(frozen=True)
class Prices:
    """By cell."""

    price: np.ndarray
    low: np.ndarray
    high: np.ndarray


class ValidPrices:
    """The conditions of optimality for given volumes, as a linear programme.

    Its *duals* are each cell's price, a rent for each row of the domain, what each child pays
    toward its parent, and a rent for each group. For one more MW on a path, or a higher ratio,

        gain ≥ 0 where that amount could be lower,   and   gain ≤ 0 where it could be higher.

    Besides, each accepted block's family earns at least its cost.
    """

    def __init__(self, coupling: Coupling, volumes: Volumes) -> None:
        self._cells = len(coupling.curves)
        lower, upper = _bounds(coupling, volumes)
        self._own = np.array([lower, upper])[:, : self._cells]

        # A block's gain is for each of its MWh, so that all rows are of one size.
        energy = np.abs(coupling.block_exports).sum(axis=1)
        per_mwh = sparse.diags_array(share(np.ones(len(energy)), energy))
        families = _families(coupling, volumes.ratio)
        families = sparse.diags_array(1 / (families @ energy)) @ families
        rents = sparse.hstack([coupling.links, sparse.csr_array(coupling.groups)])
        gains = sparse.block_array(
            [
                [-coupling.sends, -coupling.loading, None],
                [per_mwh @ coupling.block_exports, None, -per_mwh @ rents],
                [families @ coupling.block_exports, None, None],
            ],
            format="csr",
        )
        block_cost = coupling.block_cost
        cost = np.concatenate([0 * volumes.trade, per_mwh @ block_cost, families @ block_cost])
        is_above = volumes.ratio > coupling.min_ratio + _SAME_RATIO
        is_cut = (volumes.ratio > _SAME_RATIO) & (volumes.ratio < 1 - _SAME_RATIO)
        each_family = np.ones(families.shape[0], bool)
        is_used = np.concatenate([volumes.trade > NOISE_MW, is_above, each_family])
        has_room = np.concatenate([volumes.trade < volumes.ntc - NOISE_MW, is_cut, ~each_family])

        with strict_linopy():
            model = linopy.Model()
            index = axis("dual", len(lower))
            duals = model.add_variables(table(lower, index), table(upper, index), name="duals")
            model.add_constraints(1 * duals.isel(dual=[0]) <= _FAR, name="any")  # HiGHS needs a row
            for name, chosen, sign in (("used", is_used, ">="), ("room", has_room, "<=")):
                if chosen.any():
                    row = axis(name, int(chosen.sum()))
                    gain = weighted_sums(duals, gains[np.flatnonzero(chosen)].T, row)
                    model.add_constraints(gain, sign, table(cost[chosen], row), name=name)
            model.add_objective(1 * duals.sum())
        self._lp = resolver(model, "highs", warm=True)

    def exist(self) -> bool:
        """Whether any prices are valid."""
        try:
            self._lowest(np.zeros(self._cells))
        except NotOptimalError:
            return False
        return True

    def chosen(self, floor: float, cap: float) -> Prices:
        """The valid prices nearest to the middles of their ranges, which end at floor and cap."""
        low, high = self._own.copy()
        for cell in np.flatnonzero(high - low > _NARROW):
            direction = 1.0 * (np.arange(self._cells) == cell)
            low[cell] = self._lowest(direction)[cell]
            high[cell] = self._lowest(-direction)[cell]
        is_open = high - low > _NARROW
        price = (low + high) / 2
        low, high = np.clip([low, high], floor, cap)
        if is_open.any():
            price[is_open] = self._nearest((low + high) / 2, is_open)
        inside = np.clip(price, floor, cap)
        return Prices(price, np.where(is_open, low, inside), np.where(is_open, high, inside))

    def _lowest(self, weights: np.ndarray) -> np.ndarray:
        """The valid prices whose weighted sum is least."""
        self._lp.cost["duals"][:] = 0
        self._lp.cost["duals"][: self._cells] = weights
        return self._lp.solve()[: self._cells]

    def _nearest(self, wanted: np.ndarray, is_open: np.ndarray) -> np.ndarray:
        """Of the open prices."""

        def lowest(weights: np.ndarray) -> np.ndarray:
            by_cell = np.zeros(self._cells)
            by_cell[is_open] = weights
            return (self._lowest(by_cell) - wanted)[is_open]

        return wanted[is_open] + nearest_point(lowest, int(is_open.sum()))


def _families(coupling: Coupling, ratio: np.ndarray) -> sparse.csr_array:
    """By (accepted block, block): the ratios of itself and of its descendants."""
    is_kin = np.eye(len(ratio))
    block = np.arange(len(ratio))
    ancestor = coupling.parent
    while (has_one := ancestor != NONE).any():
        is_kin[ancestor[has_one], block[has_one]] = 1
        ancestor = np.where(has_one, coupling.parent[ancestor], NONE)
    return sparse.csr_array(is_kin[ratio > _SAME_RATIO] * ratio)


def _bounds(coupling: Coupling, volumes: Volumes) -> tuple[np.ndarray, np.ndarray]:
    """Of all duals. A price lies between its curve's last MW and its next one."""
    cells = list(zip(coupling.curves, volumes.export, strict=True))
    low = np.array([curve.last_price(export, NOISE_MW) for curve, export in cells])
    high = np.array([curve.next_price(export, NOISE_MW) for curve, export in cells])
    is_full = volumes.trade @ coupling.loading > coupling.ram - NOISE_MW
    is_held = volumes.ratio @ coupling.links > -_SAME_RATIO  # a child, at its parent's ratio
    is_used_up = volumes.ratio @ coupling.groups > 1 - _SAME_RATIO
    others = np.where(np.concatenate([is_full, is_held, is_used_up]), np.inf, 0)
    lower = np.append(np.maximum(low, -_FAR), np.zeros(len(others)))
    return lower, np.append(np.minimum(high, _FAR), others)
