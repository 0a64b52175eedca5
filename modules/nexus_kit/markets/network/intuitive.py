"""Intuitive flow-based coupling (Meberg's chapter 6): no trade from a dear zone to a cheap one."""

from collections.abc import Callable

import linopy
import numpy as np
import pandas as pd

from nexus_interfaces.arrays import membership
from nexus_kit.lp import (
    Limits,
    NotOptimalError,
    Resolver,
    axis,
    resolver,
    strict_linopy,
    weighted_sums,
)
from nexus_kit.markets.auction import CRITICAL_BRANCHES
from nexus_kit.markets.network.borders import Paths
from nexus_kit.markets.schedule import Positions

_SAME_PRICE = 1e-4
_NOISE_MW = 1e-5
_OPEN_MW = 1e7  # a margin that no trade reaches


class IntuitiveTrade:
    """Finds the exchanges behind net positions, over borders from a `source` to a `target`."""

    def __init__(self, source: np.ndarray, target: np.ndarray, zones: int) -> None:
        self._source = source
        self._target = target
        self._exports = membership(source, zones) - membership(target, zones)  # (border, zone)
        zone = axis("zone", zones)
        with strict_linopy():
            model = linopy.Model()
            trade = model.add_variables(0, 0, [axis("border", len(source))], name="trade")
            idle = model.add_variables(0, 0, [zone], name="idle")  # for a zone with no border
            exports = weighted_sums(trade, self._exports, zone)
            model.add_constraints(exports + idle == 0, name="position")
            model.add_objective(1 * trade.sum())
        self._lp = resolver(model, "highs", warm=True)

    def goes_against(self, trade: np.ndarray, price: np.ndarray) -> bool:
        """Whether any of these MW by border go toward a lower price."""
        return bool((trade[self._is_downhill(price)] > _NOISE_MW).any())

    def least(self, trade: np.ndarray, price: np.ndarray) -> np.ndarray | None:
        """The least MW by border that give the same net positions, with none toward a lower price.

        None if there are none, and the hour is not intuitive.
        """
        lp = self._lp
        lp.restart()  # so that no earlier hour decides between equally short routes
        lp.upper["trade"][:] = np.where(self._is_downhill(price), 0, np.inf)
        lp.rhs["position"][:] = (trade * (trade > _NOISE_MW)) @ self._exports
        try:
            return lp.amounts_of("trade", lp.solve())
        except NotOptimalError:
            return None

    def _is_downhill(self, price: np.ndarray) -> np.ndarray:
        return price[self._source] > price[self._target] + _SAME_PRICE


class IntuitiveRows:
    """The domain of an hourly market, whose full rows stop counting relief where they must.

    Its constraint has each row twice. The second is open until an hour is not intuitive:

        Σ max(0, PTDF of exporter − PTDF of importer) · exchange ≤ margin

    `exchange` is the day-ahead trade over the flow-based borders. Futures are not bound by it.
    """

    def __init__(self, paths: Paths) -> None:
        self._is_coupled = paths.flow_based[paths.border] & ~paths.is_link  # (path)
        borders = paths.border[self._is_coupled]
        self._exports = paths.exports[self._is_coupled]  # (exchange, zone)
        ends = (paths.borders.source[borders], paths.borders.target[borders])
        self._finder = IntuitiveTrade(*ends, zones=paths.exports.shape[1])
        self._futures = np.zeros(len(borders))  # MW by exchange
        self.costs: list[float] = []  # for each hour since `limits`; NaN where it was intuitive

    def add_exchange(self, model: linopy.Model, zone: pd.Index) -> linopy.Variable:
        """It has the net positions that trade has, less those of the futures."""
        exchange = model.add_variables(
            0, coords=[axis("exchange", len(self._futures))], name="exchange"
        )
        by_path = np.zeros((len(self._is_coupled), len(zone)))
        by_path[self._is_coupled] = self._exports
        coupled = np.flatnonzero(self._exports.any(axis=0))
        row = axis("coupled_zone", len(coupled))
        of_trade = weighted_sums(model.variables["trade"], by_path[:, coupled], row)
        of_exchange = weighted_sums(exchange, -self._exports[:, coupled], row)
        model.add_constraints(of_trade + of_exchange == 0, name="day_ahead_position")
        return exchange

    def weights(self, ptdf: np.ndarray) -> np.ndarray:
        """Of both sets of rows, on trade and then on exchange. `ptdf` is by (…, row, path)."""
        on_exchange = np.maximum(ptdf[..., self._is_coupled], 0)
        return np.block([[ptdf, 0 * on_exchange], [ptdf * ~self._is_coupled, on_exchange]])

    def limits(self, limits: Limits, ptdf: np.ndarray, futures: Positions | None) -> None:
        """Add to a month's, which hold the margins of the first rows."""
        traded = futures.trade if futures else np.zeros(len(self._is_coupled))
        self._futures = traded[self._is_coupled]
        self.costs = []
        margins = limits.rhs[CRITICAL_BRANCHES]
        self._second_margins = margins - ptdf @ (traded * self._is_coupled)
        limits.rhs[CRITICAL_BRANCHES] = np.hstack([margins, np.full(margins.shape, _OPEN_MW)])
        position = self._futures @ self._exports
        limits.rhs["day_ahead_position"] = position[self._exports.any(axis=0)]

    def solve(self, lp: Resolver, solve: Callable[[], np.ndarray]) -> np.ndarray:
        """The month's next hour. Its trade is the futures, and the least intuitive exchange."""
        first, second = np.split(lp.rhs[CRITICAL_BRANCHES], 2)
        solution = solve()
        plain_cost = lp.cost_of(solution)
        while (exchange := self._intuitive_exchange(lp, solution)) is None:
            is_full = lp.slack_of(CRITICAL_BRANCHES, solution)[: len(first)] < _NOISE_MW
            if not is_full.any():
                raise NotOptimalError("with trade that cannot be made intuitive")
            second[is_full] = self._second_margins[len(self.costs), is_full]
            first[is_full] = _OPEN_MW
            solution = solve()
        is_changed = (first == _OPEN_MW).any()
        self.costs.append(max(lp.cost_of(solution) - plain_cost, 0) if is_changed else np.nan)
        reported = solution.copy()
        lp.values_of("trade", reported)[self._is_coupled] = self._futures + exchange
        return reported

    def _intuitive_exchange(self, lp: Resolver, solution: np.ndarray) -> np.ndarray | None:
        exchange = lp.amounts_of("exchange", solution)
        price = lp.duals_of("balance", lp.settled_duals(solution))
        if self._finder.goes_against(exchange, price):
            return self._finder.least(exchange, price)
        return exchange
