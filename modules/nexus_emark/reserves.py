"""The balancing market: (15) for each period and product, in the procedure of algorithm 2."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from nexus_emark.options import Options
from nexus_interfaces.market_design import PRODUCTS
from nexus_kit.markets import Auction, Clearing, Conditions, Offers, Orders

# The hours in which each part of FRR must be delivered.
_SECONDARY_HOURS = 5 / 60
_TERTIARY_HOURS = 15 / 60
_STORAGE_SHARE = 0.45  # of its energy, that storage may promise for an hour in each direction


@dataclass(frozen=True)
class Reserve:
    """One product in one period."""

    held: np.ndarray  # MW by unit
    price: np.ndarray  # (zone)
    shortfall: np.ndarray  # MW by zone
    bid: np.ndarray | float = 0.0  # by unit, where each is paid its own


@dataclass(frozen=True)
class ReservePeriod:
    """What was procured for some hours of a month."""

    hours: slice  # counted from the month's first
    products: dict[str, Reserve]
    payment: np.ndarray | None = None  # by unit, for all of them, where they are paid as bid


# From the MW that each zone requires, and the MW that each unit can give.
Procurement = Callable[[np.ndarray, np.ndarray], Reserve]


class BalancingMarket:
    """Each zone buys from its own thermal units and dams, at their mean cost."""

    def __init__(self, offers: Offers, options: Options) -> None:
        self._fleet = offers.fleet
        self._offers = offers
        self._options = options
        self._required = {name: self._fleet.data[f"{name}_requirement"].values for name in PRODUCTS}
        self._ramp = self._fleet.ramp_limits()
        kind = self._fleet.kind.values
        self._storage = (kind == "storage") & options.storage_reserves
        self._sellers = offers.of(np.flatnonzero(np.isin(kind, ("thermal", "dam")) | self._storage))

    @cached_property
    def _auction(self) -> Auction:
        """Stated on first use, as many scenarios require no reserves."""
        return Auction("reserve", self._offers.places, self._offers.pool_place, self._options)

    def clear(self, conditions: Conditions, sold: np.ndarray | float) -> list[ReservePeriod]:
        """The periods of one month, after the units have `sold` these MW as futures."""
        month = conditions.month
        periods = {"day": month.days, "week": month.weeks, "month": [slice(0, len(month))]}
        costs = self._offers.prices(month.hours)
        must_run = self._fleet.must_run(month.hours, conditions.available)
        cleared = []
        for period in periods[self._options.reserve_period]:
            cost = costs[period].mean(axis=0)
            products = self._products(conditions, period, cost, must_run[period].max(axis=0), sold)
            cleared.append(ReservePeriod(period, products))
        return cleared

    def _products(
        self,
        conditions: Conditions,
        period: slice,
        cost: np.ndarray,
        must_run: np.ndarray,
        sold: np.ndarray | float,
    ) -> dict[str, Reserve]:
        """FCR, then FRR up, then FRR down, each from what the earlier ones have left."""
        fleet = self._fleet
        month = conditions.month

        required = {  # MW by zone
            product: hourly[month.hours][period].max(axis=0)
            for product, hourly in self._required.items()
        }

        # These are MW by unit.
        energy = _STORAGE_SHARE * fleet.storage_capacity.values
        ceiling = conditions.available[period].min(axis=0)
        storage_ceiling = np.minimum(ceiling, energy * fleet.discharge_efficiency.values)
        ceiling = np.where(self._storage, storage_ceiling, ceiling)
        must_run = np.maximum(must_run, fleet.min_output.values)
        floor = np.maximum(sold, must_run)
        storage_room = np.minimum(fleet.charge_capacity.values, energy)
        room_below = np.where(self._storage, storage_room, sold - must_run)
        running = (floor > 0) | (fleet.kind.values != "thermal")

        if np.any(list(required.values())):
            self._auction.lp.restart()
        procure = partial(self._procure, cost, month.time.values[period.start])
        fcr = procure(required["fcr"], np.minimum(ceiling - sold, room_below))
        products = {"fcr": fcr}
        for way, room in (("up", ceiling - floor), ("down", room_below)):
            needed = required[f"frr_{way}"]
            products |= self._restoration(procure, way, needed, room - fcr.held, running)
        return products

    def _restoration(
        self,
        procure: Procurement,
        way: str,
        required: np.ndarray,
        room: np.ndarray,
        running: np.ndarray,
    ) -> dict[str, Reserve]:
        """FRR one way. If it is split, secondary reserve comes first, from running units."""
        ramp = self._ramp
        in_time = np.minimum(room, ramp * _TERTIARY_HOURS)
        part = self._options.secondary_share
        if not part:
            return {f"frr_{way}": procure(required, in_time)}
        secondary = procure(part * required, np.minimum(room, ramp * _SECONDARY_HOURS) * running)
        tertiary = procure((1 - part) * required, in_time - secondary.held)
        both = Reserve(
            held=secondary.held + tertiary.held,
            price=part * secondary.price + (1 - part) * tertiary.price,
            shortfall=secondary.shortfall + tertiary.shortfall,
        )
        return {f"frr_{way}": both, f"secondary_{way}": secondary, f"tertiary_{way}": tertiary}

    def _procure(
        self, cost: np.ndarray, when: np.datetime64, required: np.ndarray, capability: np.ndarray
    ) -> Reserve:
        held = np.zeros(len(capability))
        if not required.any():
            return Reserve(held, price=np.zeros(len(required)), shortfall=np.zeros(len(required)))
        sellers = self._sellers
        volumes = sellers.volumes(np.zeros(len(sellers.units)), capability[sellers.units])
        orders = Orders(sellers.pooled(volumes), cost, required, sheddable=required)
        clearing = self._auction.clear(orders, when)
        held[sellers.units] = sellers.accepted(volumes, clearing.shares)
        shortfall = self._auction.lp.amounts_of("shed", clearing.solution)
        price = np.where(shortfall > 0, self._options.price_cap, self._dearest_accepted(clearing))
        return Reserve(held, price, shortfall)

    def _dearest_accepted(self, clearing: Clearing) -> np.ndarray:
        """By zone. Of the valid duals, it is the one that a uniform auction pays."""
        accepted = self._auction.lp.amounts_of("accepted", clearing.solution) > 0
        price = np.full(len(self._offers.places), -np.inf)
        np.maximum.at(price, self._offers.pool_place[accepted], clearing.orders.price[accepted])
        return np.where(np.isfinite(price), price, 0.0)


def hourly_reserves(periods: list[ReservePeriod], frr: str) -> np.ndarray | float:
    """FCR and the FRR of one way together, in MW by (hour of the month, unit)."""
    if not periods:
        return 0.0
    held = [period.products["fcr"].held + period.products[frr].held for period in periods]
    lengths = [period.hours.stop - period.hours.start for period in periods]
    return np.repeat(np.transpose(held), lengths, axis=1).T  # in memory as what is available
