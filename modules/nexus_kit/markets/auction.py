"""The one linear programme behind all markets.

It is (16) in full, (14) without a flow-based domain, and (15) without any transmission.
"""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import linopy
import numpy as np
import pandas as pd
from scipy import sparse

from nexus import ModuleError
from nexus_interfaces.arrays import membership
from nexus_kit.lp import (
    Limits,
    NotOptimalError,
    Resolver,
    axis,
    resolver,
    strict_linopy,
    total,
    weighted_sums,
)
from nexus_kit.lp.resolving import LEEWAY
from nexus_kit.markets.calendar import Month, in_words
from nexus_kit.markets.places import Places
from nexus_kit.markets.schedule import Positions, Transfers
from nexus_kit.options import SpotOptions

CRITICAL_BRANCHES = "critical_branch"  # the name of the flow-based domain's rows
FLEXIBLE = "flexible"  # that of the sectors' variables
ACCOUNTS = "accounts"  # and that of their balances
_TRADE_TIE_BREAK = 1e-6  # per MW: of equally cheap results, the one with the least trade wins
_PRICE_DECIMALS = 9  # offers that agree to here are equal
_TINY = 1e-300  # makes 0 / 0 a share of 0, faster than a test would


@dataclass(slots=True)
class Orders:
    """What goes into one clearing. With time as a first axis, those of several.

    Attributes:
        volume: MW offered in each pool.
        price: Of each pool.
        demand: MW by place that the offers have to meet. It may be negative.
        sheddable: The most MW by place that may be shed.
        charge: The MW by place that storage bids to charge.
        charge_price: The most that it pays, by place.
    """

    volume: np.ndarray
    price: np.ndarray
    demand: np.ndarray
    sheddable: np.ndarray
    charge: np.ndarray | float = 0.0
    charge_price: np.ndarray | float = 0.0

    def at(self, hour: int) -> "Orders":
        """One of several hours, as views."""
        assert isinstance(self.charge, np.ndarray) and isinstance(self.charge_price, np.ndarray)
        return Orders(
            self.volume[hour],
            self.price[hour],
            self.demand[hour],
            self.sheddable[hour],
            self.charge[hour],
            self.charge_price[hour],
        )

    def add_offers(self, volume: np.ndarray) -> None:
        """More MW in the first pools, which are the units'."""
        self.volume[: len(volume)] += volume

    def add_must_run(self, place: np.ndarray, output: np.ndarray) -> None:
        """Take output that runs at any price off the demand of its places."""
        self.demand -= np.bincount(place, output, len(self.demand))


@dataclass(slots=True)
class Clearing:
    """What came out of one clearing.

    Attributes:
        orders: What went in.
        solution: The value of every column of the auction's LP.
        shares: The accepted share of each pool. It is equal for equal offers at one place.
        charged: MW by place.
    """

    orders: Orders
    solution: np.ndarray
    shares: np.ndarray
    charged: np.ndarray

    def charging(self, place: np.ndarray, bids: np.ndarray) -> np.ndarray | None:
        """The accepted MW of these bids to charge, pro rata; or None if nothing is charged."""
        if not np.count_nonzero(self.charged):
            return None
        return bids * _share(self.charged, self.orders.charge)[place]


@dataclass(frozen=True)
class Flexible:
    """Further variables of an auction, and the further balances, or accounts, that they use.

    Attributes:
        to_places: What a MW of each supplies, by (variable, place).
        to_accounts: Likewise, by (variable, account).
        pool_draws: What a MW of an offer takes, by (one of the first pools, account).
        tie_break: By variable.
    """

    to_places: Any
    to_accounts: np.ndarray
    pool_draws: np.ndarray
    tie_break: np.ndarray


class Bidder(Protocol):
    """Units whose offer for an hour depends on what they did in the one before."""

    def offer(self, hour: int, orders: Orders) -> None:
        """Add their part to the orders of this hour of the month."""

    def settle(self, hour: int, clearing: Clearing) -> None:
        """Take note of what was accepted."""


class Transmission(Protocol):
    """What carries power between the places of an auction."""

    lazy_rows: str
    """The name of its constraint of which few rows ever bind."""

    def outflow(self, model: linopy.Model, place: pd.Index) -> linopy.LinearExpression | None:
        """Add its variables and constraints to the model. Gives what leaves each place, if any."""

    def limits(self, month: Month, futures: Positions | None) -> Limits:
        """The numbers of its bounds and constraints, through a month."""

    def solve(self, lp: Resolver) -> np.ndarray:
        """The optimum of one hour, under any rules of its own that no constraint can hold."""

    def transfers(self, lp: Resolver, solutions: np.ndarray, duals: np.ndarray) -> Transfers:
        """What it carried, from the solution and the duals of each hour."""


class Auction:
    """A uniform auction over pooled offers, which is cleared again and again.

        min  price · accepted + cap · shed − floor · surplus − bid · charge
        so that  accepted + shed − surplus − charge − outflow = demand  at each place      (a)

    The duals of (a) are the prices. Steps in rising order of price stand in for the report's
    epigraph form (e).

    Args:
        name: What a message calls it.
        places: What balances.
        pool_place: Each pool's place.
        options: They give the cap, the floor and the solver.
        transmission: With None, each place is on its own.
        dumps: Whether there may be a surplus.
        pro_rata: Among this many first pools, those of one place and price share alike.
            By default, among all.
        flexible: The sectors' part. Their bidder sets its numbers in `lp`.
    """

    def __init__(
        self,
        name: str,
        places: Places,
        pool_place: np.ndarray,
        options: SpotOptions,
        transmission: Transmission | None = None,
        *,
        dumps: bool = False,
        pro_rata: int | None = None,
        flexible: Flexible | None = None,
    ) -> None:
        self._name = name
        self._transmission = transmission
        self._pool_place = pool_place
        self._pro_rata = slice(pro_rata)
        self._grouped_prices = b""  # those that `_groups` is for
        self._groups: np.ndarray | None = None
        self._merit_order = np.arange(len(pool_place))[self._pro_rata]  # by place, then by price

        self._pool_kind = pool_place  # only offers of one kind can be equal
        if flexible:
            more_pools = len(pool_place) - len(flexible.pool_draws)
            flexible = replace(
                flexible, pool_draws=np.pad(flexible.pool_draws, [(0, more_pools), (0, 0)])
            )
            traits = np.column_stack([pool_place, flexible.pool_draws])
            self._pool_kind = np.unique(traits, axis=0, return_inverse=True)[1].ravel()

        model = _stated(len(places), pool_place, transmission, flexible)
        detour = getattr(transmission, "detour", 0)  # only trade between zones has it
        self.lp = resolver(
            model,
            options.solver,
            options.warm_start,
            tie_break={
                "trade": _TRADE_TIE_BREAK * (1 + detour),
                "exchange": _TRADE_TIE_BREAK,
                FLEXIBLE: flexible.tie_break if flexible else 0,
            },
            lazy=transmission.lazy_rows if transmission else None,
        )
        self.lp.cost["shed"][:] = options.price_cap
        self.lp.cost["surplus"][:] = -options.price_floor
        self.lp.upper["surplus"][:] = np.inf if dumps else 0

    def clear(self, orders: Orders, when: np.datetime64) -> Clearing:
        """Within the limits that were last set on `lp`. An error names the hour `when`."""
        lp = self.lp
        lp.upper["accepted"][:] = orders.volume
        lp.cost["accepted"][:] = orders.price
        lp.upper["shed"][:] = orders.sheddable
        lp.upper["charge"][:] = orders.charge
        lp.cost["charge"][:] = -orders.charge_price
        lp.rhs["balance"][:] = orders.demand
        try:
            solution = self._transmission.solve(lp) if self._transmission else lp.solve()
        except NotOptimalError as error:
            raise ModuleError(self._failure(str(error), when)) from None
        shares = self._shares(orders, solution[lp.columns["accepted"]])
        return Clearing(orders, solution, shares, charged=solution[lp.columns["charge"]])

    def prices(self) -> np.ndarray:
        """Each place's price in the last clearing."""
        return self.lp.duals_of("balance", self.lp.duals())

    def _shares(self, orders: Orders, accepted: np.ndarray) -> np.ndarray:
        offered = orders.volume
        groups = self._groups_of_equal(orders.price[self._pro_rata])
        if groups is not None:
            accepted = np.bincount(groups, accepted)[groups]
            offered = np.bincount(groups, offered)[groups]
        return _share(accepted, offered)

    def _groups_of_equal(self, prices: np.ndarray) -> np.ndarray | None:
        """A number for each pool, the same for those of one place and price. None if all differ."""
        if prices.tobytes() != self._grouped_prices:
            self._grouped_prices = prices.tobytes()
            # As complex numbers, the pairs sort far faster than as rows.
            pairs = self._pool_kind[self._pro_rata] + 1j * prices.round(_PRICE_DECIMALS)
            # They are nearly sorted in the order of the hour before.
            order = self._merit_order[pairs[self._merit_order].argsort(kind="stable")]
            self._merit_order = order
            in_order = pairs[order]
            self._groups = None
            if np.count_nonzero(in_order[1:] == in_order[:-1]):
                self._groups = np.arange(len(self._pool_place))
                self._groups[order[1:]] = np.cumsum(in_order[1:] != in_order[:-1])
                self._groups[order[0]] = 0
        return self._groups

    def _failure(self, ending: str, when: np.datetime64) -> str:
        message = f"the {self._name} clearing of {in_words(when)} ended {ending}"
        if "infeasible" in ending and CRITICAL_BRANCHES in self.lp.rhs:
            return f"{message}: the flow-based domain is empty. Set min_ram, or lower frm"
        return message


def _share(accepted: np.ndarray, offered: np.ndarray | float) -> np.ndarray:
    """From 0 to 1, whatever the solver's rounding."""
    return np.minimum(np.maximum(accepted, 0.0) / (offered + _TINY), 1.0)


def _stated(
    places: int,
    pool_place: np.ndarray,
    transmission: Transmission | None,
    flexible: Flexible | None,
) -> linopy.Model:
    """The model's form. Costs, bounds and right-hand sides are set for each clearing."""
    place = axis("place", places)
    with strict_linopy():
        model = linopy.Model()
        accepted = model.add_variables(0, 0, [axis("pool", len(pool_place))], name="accepted")
        shed = model.add_variables(0, 0, [place], name="shed")
        surplus = model.add_variables(0, 0, [place], name="surplus")
        charge = model.add_variables(0, 0, [place], name="charge")
        accounts = flexible.to_accounts.shape[1] if flexible else 0
        balances = axis("balance", places + accounts) if accounts else place
        leeway = model.add_variables(0, 0, [balances], name=LEEWAY)
        model.add_objective(1 * shed.sum())

        supply = weighted_sums(accepted, membership(pool_place, places), place)
        terms = [supply, 1 * shed, -surplus, -charge]
        to_balances = sparse.eye_array(len(balances), format="csc")
        terms.append(weighted_sums(leeway, to_balances[:, :places], place))
        if flexible and len(flexible.tie_break):
            own = model.add_variables(0, 0, [axis("own", len(flexible.tie_break))], name=FLEXIBLE)
            terms.append(weighted_sums(own, flexible.to_places, place))
        if flexible and accounts:
            account = axis("account", accounts)
            of_accounts = [
                weighted_sums(own, flexible.to_accounts, account),
                weighted_sums(accepted, -flexible.pool_draws, account),
                weighted_sums(leeway, to_balances[:, places:], account),
            ]
            model.add_constraints(total(of_accounts) == 0, name=ACCOUNTS)
        outflow = transmission.outflow(model, place) if transmission else None
        if outflow is not None:
            terms.append(-outflow)
        model.add_constraints(total(terms) == 0, name="balance")
    return model
