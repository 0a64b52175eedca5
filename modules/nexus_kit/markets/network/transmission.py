"""The two ways in which an auction can see the grid: as trade between zones, or as it is."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import linopy
import numpy as np
import pandas as pd

from nexus import warn
from nexus_interfaces import Fleet, MarketDesign
from nexus_kit.grid import Network
from nexus_kit.lp import (
    BRANCH_LIMITS,
    Limits,
    Resolver,
    axis,
    grid_limits,
    grid_outflow,
    link_ways,
    lossy_pairs,
    solved_one_way,
    weighted_sums,
)
from nexus_kit.markets.auction import CRITICAL_BRANCHES
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.load import Load
from nexus_kit.markets.network.border_auctions import BorderAuctions
from nexus_kit.markets.network.borders import Paths
from nexus_kit.markets.network.domain import Domain
from nexus_kit.markets.network.intuitive import IntuitiveRows
from nexus_kit.markets.network.trade_cost import TradeCost
from nexus_kit.markets.schedule import Positions, Transfers
from nexus_kit.options import CouplingOptions

_UNLIMITED_MW = 1e9  # a right-hand side must be finite
_LONGEST_DETOUR = 0.25  # so small that a direct path still wins over two in a row


@dataclass
class ZonalTransmission:
    """Trade between zones, within the NTCs and any flow-based domain.

    Trade counts futures and day-ahead together, so (16f) is a bound at the NTC. Of equally
    cheap results, the one with the least trade wins, where each path counts 1 + its `detour`.
    """

    paths: Paths
    domain: Domain | None = None
    trade_cost: TradeCost | None = None
    intuitive: IntuitiveRows | None = None
    lazy_rows: str = CRITICAL_BRANCHES
    auctions: BorderAuctions | None = None
    detour: np.ndarray | float = 0.0

    @classmethod
    def of(
        cls,
        network: Network,
        fleet: Fleet,
        load: Load,
        design: MarketDesign,
        options: CouplingOptions,
    ) -> Self:
        """With a domain, if any border is flow-based."""
        paths = Paths(network.grid, design, load.zone_area, options.coupling)
        transmission = cls(paths, detour=_detours(paths, load))
        if paths.flow_based.any():
            transmission.domain = Domain(network, fleet, load, paths, options)
        if options.intuitive and transmission.domain and transmission.domain.ptdf.size:
            transmission.intuitive = IntuitiveRows(paths)
        elif options.intuitive:
            warn("intuitive has no effect: no flow-based domain limits trade")
        if options.trade_cost and len(paths):
            transmission.trade_cost = TradeCost(paths, fleet, options.trade_cost)
        return transmission

    def outflow(self, model: linopy.Model, place: pd.Index) -> linopy.LinearExpression | None:
        """Each zone's net position. It adds the variable `trade`, by path, and

            Σ trade over a border's paths ≤ NTC                                      (16f)
            PTDF · GSK · net positions ≤ margin, for each row of the domain       (16c, d)

        Net positions are sums of trade between a region's zones, so (16b) holds by construction.
        """
        paths = self.paths
        if not len(paths):
            return None
        path = axis("path", len(paths))
        trade = model.add_variables(0, 0, [path], name="trade")
        if self.trade_cost:
            to_paths = self.trade_cost.to_paths
            steps = model.add_variables(0, 0, [axis("step", to_paths.shape[0])], name="trade_step")
            model.add_constraints(trade - weighted_sums(steps, to_paths, path) == 0, name="stepped")
        if len(paths.shared):
            border = pd.Index(paths.shared, name="border")
            crossing = weighted_sums(trade, paths.to_borders[:, paths.shared], border)
            model.add_constraints(crossing <= 0, name="shared_limit")
        if self.domain and self.domain.ptdf.size:
            weights = self._weights(self.domain)
            if weights.ndim > 2:  # each hour sets its own
                weights = np.ones(weights.shape[1:])
            row = axis("critical", len(weights))
            flow = weighted_sums(trade, weights[:, : len(path)].T, row)
            if self.intuitive:
                exchange = self.intuitive.add_exchange(model, place)
                flow = flow + weighted_sums(exchange, weights[:, len(path) :].T, row)
            model.add_constraints(flow <= 0, name=CRITICAL_BRANCHES)
        return weighted_sums(trade, paths.exports, place)

    def _weights(self, domain: Domain) -> np.ndarray:
        return self.intuitive.weights(domain.ptdf) if self.intuitive else domain.ptdf

    def solve(self, lp: Resolver) -> np.ndarray:
        """One hour, with no link used both ways; and intuitive, if it is to be."""
        solve = partial(solved_one_way, lp, "trade", self.paths.lossy_pairs)
        if self.auctions:
            solve = partial(self.auctions.solve, lp, solve)
        return self.intuitive.solve(lp, solve) if self.intuitive else solve()

    def within(self, border_limits: np.ndarray) -> Limits:
        """The limits that hold trade to these MW, by border or by (time, border)."""
        limits = Limits()
        if len(self.paths):
            limits.upper["trade"] = self.paths.within(border_limits)
        if len(self.paths.shared):
            shared = border_limits[..., self.paths.shared]
            limits.rhs["shared_limit"] = np.minimum(shared, _UNLIMITED_MW)
        return limits

    def limits(self, month: Month, futures: Positions | None) -> Limits:
        """Each hour's NTCs, and the margins that these futures leave."""
        limits = self.within(self.paths.day_ahead_limits(month.hours))
        if self.auctions:
            self.auctions.restrict(limits, month.hours, futures)
        if self.trade_cost:
            limits.upper["trade_step"] = self.trade_cost.volumes(month.hours)
            limits.cost["trade_step"] = self.trade_cost.prices(month.hours)
        if self.domain:
            margins = self.domain.margins(month, futures)
            if margins.size:
                limits.rhs[CRITICAL_BRANCHES] = margins
                if self.domain.ptdf.ndim > 2:
                    limits.weights[CRITICAL_BRANCHES] = self._weights(self.domain)
                if self.intuitive:
                    self.intuitive.limits(limits, self.domain.ptdf, futures)
        return limits

    def transfers(self, lp: Resolver, solutions: np.ndarray, duals: np.ndarray) -> Transfers:
        """Trade by path and by border, and the domain's shadow prices."""
        path_trade = lp.amounts_of("trade", solutions)
        shadow_price = np.maximum(-lp.duals_of(CRITICAL_BRANCHES, duals), 0)
        if self.intuitive:
            shadow_price = np.add(*np.hsplit(shadow_price, 2))
        return Transfers(
            link_flow=path_trade @ self.paths.to_links,
            trade=self.paths.borders.netted(path_trade @ self.paths.to_borders),
            path_trade=path_trade,
            shadow_price=shadow_price,
            intuitive_cost=np.array(self.intuitive.costs) if self.intuitive else None,
        )


def _detours(paths: Paths, load: Load) -> np.ndarray:
    """By path. The zone with the larger load exports first, and then imports first.

    Without such a rule, rounding would decide between two zones that both have wind to spare.
    """
    size = load.by_zone.mean(axis=0)
    ends = [-size[zone[paths.border]] for zone in (paths.borders.source, paths.borders.target)]
    _, rank = np.unique(ends, axis=1, return_inverse=True)
    return _LONGEST_DETOUR * rank.ravel() / max(len(paths), 1)


@dataclass
class NodalTransmission:
    """The whole DC grid: each bus balances with the flows that leave it."""

    network: Network
    lazy_rows: str = BRANCH_LIMITS

    @cached_property
    def _lossy_pairs(self) -> np.ndarray:
        return lossy_pairs(self.network.grid)

    def solve(self, lp: Resolver) -> np.ndarray:
        """One hour, with no link used both ways."""
        return solved_one_way(lp, "link", self._lossy_pairs)

    def outflow(self, model: linopy.Model, place: pd.Index) -> linopy.LinearExpression:
        """What leaves each bus over branches and links."""
        return grid_outflow(model, self.network, place)

    def limits(self, month: Month, futures: Positions | None) -> Limits:
        """The ratings, which are the same in every hour."""
        return grid_limits(self.network, self.network.loop_flow)

    def transfers(self, lp: Resolver, solutions: np.ndarray, duals: np.ndarray) -> Transfers:
        """The flows over links. There is no trade but the physical flow."""
        return Transfers(link_flow=lp.values_of("link", solutions) @ link_ways(self.network.grid))
