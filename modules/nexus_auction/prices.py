"""The prices that go with some volumes: whether there are any, their ranges, and the choice.

Valid prices are duals of the balances, at which no accepted block loses money together with its
accepted descendants. They are just the duals of the same problem without the blocks' minimum
ratios: a block then runs because it pays, and not because it must.
"""

from dataclasses import dataclass

import linopy
import numpy as np
from scipy import sparse
from scipy.optimize import nnls

from nexus_auction.coupling import Coupling, Volumes
from nexus_auction.curve import NOISE_MW
from nexus_interfaces.arrays import share
from nexus_kit.lp import NotOptimalError, axis, resolver, strict_linopy, table, weighted_sums

_FAR = 1e6  # stands for a price without a limit
_SAME_RATIO = 1e-7
_ROUNDING = 1e-7  # that is left of a price, where linear orders set it
_NARROW = 1e-4  # a range that is no wider is one price
_MOST_ROUNDS = 10_000


@dataclass(frozen=True)
class Prices:
    """By cell."""

    price: np.ndarray
    low: np.ndarray
    high: np.ndarray


class ValidPrices:
    """The conditions of optimality for given volumes, as a linear programme.

    Its *duals* are each cell's price, then a rent for each row of the domain, and then for each
    child what it pays toward its parent. For one more MW on a path, or a higher ratio of a block,

        gain ≥ 0 where that amount is above 0,   and   gain ≤ 0 where it could be higher.
    """

    def __init__(self, coupling: Coupling, volumes: Volumes) -> None:
        self._cells = len(coupling.curves)
        lower, upper = _bounds(coupling, volumes)
        self._own = np.array([lower, upper])[:, : self._cells]

        # A block's gain is for each of its MWh, so that all rows are of one size.
        energy = np.abs(coupling.block_exports).sum(axis=1)
        per_mwh = sparse.diags_array(share(np.ones(len(energy)), energy))
        gains = sparse.block_array(
            [
                [-coupling.sends, -coupling.loading, None],
                [per_mwh @ coupling.block_exports, None, -per_mwh @ coupling.links],
            ],
            format="csr",
        )
        cost = np.append(np.zeros(len(volumes.trade)), share(coupling.block_cost, energy))
        is_accepted = volumes.ratio > _SAME_RATIO
        is_used = np.append(volumes.trade > NOISE_MW, is_accepted)
        is_cut = is_accepted & (volumes.ratio < 1 - _SAME_RATIO)
        has_room = np.append(volumes.trade < volumes.ntc - NOISE_MW, is_cut)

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
        """Of the open prices, by Wolfe's method (1976), as the QP solver of HiGHS fails on some.

        It takes the nearest mix of the corners found so far, and looks for a corner that lies
        further toward what is wanted.
        """
        weights = np.zeros(self._cells)
        corners = [(self._lowest(weights) - wanted)[is_open]]
        gap = corners[0]
        for _ in range(_MOST_ROUNDS):
            distance = np.linalg.norm(gap)
            if distance < _ROUNDING:
                break
            weights[is_open] = gap / distance
            corner = (self._lowest(weights) - wanted)[is_open]
            if (gap - corner) @ gap < _ROUNDING * distance:
                break
            matrix = np.column_stack([*corners, corner])
            mix, _ = nnls(np.vstack([matrix, np.ones(matrix.shape[1])]), np.append(0 * gap, 1))
            corners = list(matrix.T[mix > 0])
            gap = matrix @ mix / mix.sum()
            if np.linalg.norm(gap) >= distance:  # only rounding is left
                break
        return wanted[is_open] + gap


def _bounds(coupling: Coupling, volumes: Volumes) -> tuple[np.ndarray, np.ndarray]:
    """Of all duals. A price lies between its curve's last MW and its next one."""
    cells = list(zip(coupling.curves, volumes.export, strict=True))
    low = np.array([curve.last_price(export, NOISE_MW) for curve, export in cells])
    high = np.array([curve.next_price(export, NOISE_MW) for curve, export in cells])
    is_full = volumes.trade @ coupling.loading > coupling.ram - NOISE_MW
    is_held = volumes.ratio @ coupling.links > -_SAME_RATIO  # a child, at its parent's ratio
    others = np.where(np.append(is_full, is_held), np.inf, 0)
    lower = np.append(np.maximum(low, -_FAR), np.zeros(len(others)))
    return lower, np.append(np.minimum(high, _FAR), others)
