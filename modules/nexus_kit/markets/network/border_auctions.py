"""Borders whose capacity is sold before prices are known: Gottschlich's section 3.10.1."""

from collections.abc import Callable

import numpy as np

from nexus_kit.lp import Limits, NotOptimalError, Resolver
from nexus_kit.markets.network.borders import Paths
from nexus_kit.markets.schedule import Positions

_SAME_PRICE = 1e-4
_NOISE_MW = 1e-6
_SHORT_OF_THE_LIMIT_MW = 1e-4  # so that a real offer sets the price, and not the cap or the floor


class BorderAuctions:
    """`explicit` opens only the way from the zone that is expected to be cheaper, or both if equal.

    `nominated` also forces that flow, as far as the zones can take it. `expected` holds the prices
    by (time, zone), which the caller may fill in as the weeks go by.
    """

    def __init__(self, paths: Paths, expected: np.ndarray) -> None:
        self._paths = paths
        self._expected = expected
        allocation = paths.allocation[paths.border]  # (path)
        self._is_auctioned = allocation != "implicit"
        self._is_nominated = allocation == "nominated"

    def restrict(self, limits: Limits, hours: slice, futures: Positions | None) -> None:
        """Futures may still flow the closed way."""
        paths = self._paths
        expected = self._expected[hours]
        by_border = expected[:, paths.borders.target] - expected[:, paths.borders.source]
        spread = by_border[:, paths.border]
        is_closed = self._is_auctioned & (spread < -_SAME_PRICE)
        upper = limits.upper["trade"]
        upper[is_closed] = np.minimum(upper, futures.trade if futures else 0)[is_closed]
        if self._is_nominated.any():
            forced = np.where(self._is_nominated & (spread > _SAME_PRICE), upper, 0)
            # A border's paths fill its NTC one after the other.
            is_earlier = np.triu(paths.border[:, None] == paths.border, k=1)
            left = paths.ntc[hours][:, paths.border] - forced @ is_earlier
            limits.lower["trade"] = np.minimum(forced, np.maximum(left, 0))

    def solve(self, lp: Resolver, solve: Callable[[], np.ndarray]) -> np.ndarray:
        """One hour. A forced flow gives way before any load is shed or energy dumped for it."""
        forced = lp.lower["trade"].copy()
        if not forced.any():
            return solve()
        try:
            solution = solve()
            if all(lp.values_of(name, solution).max() < _NOISE_MW for name in ("shed", "surplus")):
                return solution
        except NotOptimalError:
            pass  # an exporter has nothing left to shed

        # First the least shedding and dumping, then the most of these flows, and then the cost.
        costs = {name: lp.cost[name].copy() for name in ("shed", "surplus", "trade")}
        upper = lp.upper["trade"].copy()
        reward = costs["shed"].max() + abs(costs["surplus"]).max()
        lp.lower["trade"][:] = 0
        lp.upper["trade"][forced > 0] = forced[forced > 0]
        lp.cost["trade"][forced > 0] = -reward
        for name in ("shed", "surplus"):
            lp.cost[name][:] = (np.count_nonzero(forced) + 1) * reward
        possible = lp.values_of("trade", lp.solve())
        for name, cost in costs.items():
            lp.cost[name][:] = cost
        lp.upper["trade"][:] = upper
        gives_way = possible < forced - _NOISE_MW
        lp.lower["trade"][:] = np.clip(possible - _SHORT_OF_THE_LIMIT_MW * gives_way, 0, forced)
        return solve()
