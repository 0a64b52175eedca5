"""The one linear programme behind all markets: (16) in full, (14) without a domain, (15) without borders."""

import linopy
import numpy as np
import pandas as pd

from nexus import ModuleError
from nexus_emark.borders import Borders
from nexus_emark.options import Options
from nexus_grid.dc_lp import LIMITS, grid_outflow
from nexus_grid.network import Network
from nexus_interfaces.arrays import membership
from nexus_lp import NotOptimalError, resolver, strict_linopy, weighted_sums

_TRADE_TIE_BREAK = 1e-6  # per MW: of equally cheap results, the one with the least trade wins
_UNLIMITED = 1e9


def _supply(model: linopy.Model, place: pd.Index, pool_place: np.ndarray) -> linopy.LinearExpression:
    """min  price · accepted + cap · shed − floor · surplus − bid · charge

    Costs, bounds and right-hand sides are set for each clearing. Steps in rising order of price stand in for the
    report's epigraph form (e).
    """
    accepted = model.add_variables(0, 0, [pd.RangeIndex(len(pool_place), name="pool")], name="accepted")
    shed, surplus, charge = (model.add_variables(0, 0, [place], name=name) for name in ("shed", "surplus", "charge"))
    model.add_objective(1 * shed.sum())
    return weighted_sums(accepted, membership(pool_place, len(place)), place) + shed - surplus - charge


def state_zonal(
    zones: int, pool_zone: np.ndarray, borders: Borders | None = None, ptdf: np.ndarray | None = None
) -> linopy.Model:
    """Trade counts futures and day-ahead together, so (f) is a bound at the NTC."""
    zone = pd.RangeIndex(zones, name="zone")
    with strict_linopy():
        model = linopy.Model()
        supply = _supply(model, zone, pool_zone)
        if borders is not None and len(borders.path_border):
            trade = model.add_variables(0, 0, [pd.RangeIndex(len(borders.path_border), name="path")], name="trade")
            supply = supply - weighted_sums(trade, borders.exports[borders.path_border], zone)
            _shared_limits(model, trade, borders)
            _flow_based_domain(model, trade, ptdf)
        model.add_constraints(supply == 0, name="balance")  # (a); its duals are the prices
    return model


def state_nodal(pool_bus: np.ndarray, network: Network) -> linopy.Model:
    """Each bus balances with the flows that leave it."""
    bus = pd.RangeIndex(len(network.island), name="bus")
    with strict_linopy():
        model = linopy.Model()
        model.add_constraints(_supply(model, bus, pool_bus) - grid_outflow(model, network, bus) == 0, name="balance")
    return model


def _shared_limits(model: linopy.Model, trade: linopy.Variable, borders: Borders) -> None:
    """(f) where a border has several paths: Σ trade ≤ NTC"""
    if len(borders.shared):
        total = weighted_sums(trade, borders.to_borders[:, borders.shared], pd.Index(borders.shared, name="border"))
        model.add_constraints(total <= 0, name="shared_limit")


def _flow_based_domain(model: linopy.Model, trade: linopy.Variable, ptdf: np.ndarray | None) -> None:
    """(c, d): PTDF · GSK · net positions ≤ margin, for each critical branch and direction.

    Net positions are sums of trade between the region's zones, so (b) holds by construction.
    """
    if ptdf is not None and len(ptdf):
        flow = weighted_sums(trade, ptdf.T, pd.RangeIndex(len(ptdf), name="critical"))
        model.add_constraints(flow <= 0, name="critical_branch")


class Auction:
    """A uniform auction over pooled offers, cleared again and again."""

    def __init__(
        self, name: str, model: linopy.Model, pool_place: np.ndarray, options: Options, borders: Borders | None = None
    ) -> None:
        lazy = LIMITS if LIMITS in model.constraints else "critical_branch"
        self.lp = resolver(model, options.solver, options.warm_start, {"trade": _TRADE_TIE_BREAK}, lazy)
        self._name, self._pool_place, self._borders = name, pool_place, borders
        self._ties: np.ndarray | None = None
        self.lp.cost["shed"][:] = options.price_cap
        self.lp.cost["surplus"][:] = -options.price_floor
        self.lp.cost["charge"][:] = -options.charge_price

    def set_prices(self, prices: np.ndarray) -> None:
        """Of the first pools. Also finds those of one place that happen to have the same price."""
        self.lp.cost["accepted"][: len(prices)] = prices
        _, group = np.unique(self._pool_place[: len(prices)] + 1j * prices.round(9), return_inverse=True)
        group = np.append(group, group.max() + 1 + np.arange(len(self._pool_place) - len(prices)))
        self._ties = group if group.max() + 1 < len(group) else None

    def set_limits(self, limits: np.ndarray) -> None:
        """The trade limit of each border."""
        if self._borders is not None and "trade" in self.lp.upper:
            np.minimum(limits[self._borders.path_border], self._borders.path_capacity, out=self.lp.upper["trade"])
            if "shared_limit" in self.lp.rhs:
                self.lp.rhs["shared_limit"][:] = np.minimum(limits[self._borders.shared], _UNLIMITED)

    def clear(self, offered: np.ndarray, demand: np.ndarray, when: np.datetime64) -> tuple[np.ndarray, np.ndarray]:
        """Gives all columns' values, and the accepted share of each pool, which is equal for equal offers."""
        self.lp.upper["accepted"][:] = offered
        self.lp.rhs["balance"][:] = demand
        try:
            values = self.lp.solve()
        except NotOptimalError as error:
            raise ModuleError(self._failure(str(error), when)) from None
        accepted = values[self.lp.columns["accepted"]]
        if self._ties is not None:
            accepted, offered = (
                np.bincount(self._ties, accepted)[self._ties],
                np.bincount(self._ties, offered)[self._ties],
            )
        return values, np.minimum(np.maximum(accepted, 0) / (offered + 1e-300), 1)

    def part(self, values: np.ndarray, name: str) -> np.ndarray:
        """One variable's values, without the solver's rounding below 0."""
        chosen = values[..., self.lp.columns.get(name, slice(0))]
        return np.where(chosen > 1e-7, chosen, 0.0)

    def prices(self) -> np.ndarray:
        return self.lp.duals()[self.lp.rows["balance"]]

    def _failure(self, ending: str, when: np.datetime64) -> str:
        hour = np.datetime_as_string(when, "m").replace("T", " ")
        empty = "infeasible" in ending and "critical_branch" in self.lp.rhs
        hint = ": the flow-based domain is empty. Set min_ram, or lower frm" if empty else ""
        return f"the {self._name} clearing of {hour} UTC ended {ending}{hint}"
