"""A reservoir's level gives way before load does."""

from collections.abc import Callable

import numpy as np

from nexus import warn
from nexus_interfaces import Fleet
from nexus_interfaces.arrays import membership, share
from nexus_kit.markets.auction import Clearing, Orders
from nexus_kit.markets.bidding.merit_order import merit_order
from nexus_kit.markets.calendar import months
from nexus_kit.markets.hydro.reservoirs import Reservoirs, month_end_targets
from nexus_kit.markets.scarcity import ScarcityPrices

NOISE_MW = 1e-6
_NOISE_MWH = 0.05


class Borrowing:
    """Water that the strategy would have kept. It is offered only in an hour that sheds load.

    Only what futures and reserves need stays in the reservoir.

    Args:
        reservoirs: Dams and storage alike.
        pools: Where its own lie in the auction. Each place that has a reservoir has one.
        price_cap: The price of shed load.

    Attributes:
        output: The MW from such water, by (time, reservoir).
    """

    def __init__(self, reservoirs: Reservoirs, pools: slice, price_cap: float) -> None:
        self._reservoirs = reservoirs
        self._pools = pools
        self._price_cap = price_cap
        places, pool = np.unique(reservoirs.place, return_inverse=True)
        self._in_pool = membership(pool, len(places)).T  # (pool, reservoir)
        price = reservoirs.borrowing_price
        self._price = None if price is None else price[places]
        self._promised: np.ndarray | None = (
            None  # worked out on first use, as most months shed none
        )
        self.output = np.zeros(reservoirs.output.shape)

    def cleared(self, hour: int, orders: Orders, clear: Callable[[], Clearing]) -> Clearing | None:
        """Clear an hour again, with this water among its `orders`. None if there is none left."""
        able, hours_left = self._able(hour)
        if able.max(initial=0) < NOISE_MW:
            return None
        others = np.append(
            orders.price[orders.volume > 0], orders.charge_price * (orders.charge > 0)
        )
        orders.volume[self._pools] = self._in_pool @ able
        orders.price[self._pools] = ScarcityPrices.above(others, self._price_cap).level
        clearing = clear()
        if self._price is not None:  # a low price must not let it take the place of plants
            orders.volume[self._pools] *= clearing.shares[self._pools]
            orders.price[self._pools] = self._price
            clearing = clear()

        # Those that can last longest go first, so that the most power is left for the next hour.
        accepted = orders.volume[self._pools] * clearing.shares[self._pools]
        by_pool, _ = merit_order(self._in_pool.toarray() * able, -hours_left, accepted)
        self.output[hour] = by_pool.sum(axis=0)
        self._reservoirs.borrowed[:] = self.output[hour]
        return clearing

    def _able(self, hour: int) -> tuple[np.ndarray, np.ndarray]:
        """By reservoir: the MW that it can add to its offer, and its hours of full output."""
        reservoirs = self._reservoirs
        if self._promised is None:
            self._promised = reservoirs.water_for_futures() + reservoirs.for_reserves
        energy = (reservoirs.water(hour) - self._promised[hour]) * reservoirs.discharge_efficiency
        most = np.minimum(reservoirs.max_output[hour], energy)
        return np.maximum(most - reservoirs.offered, 0), share(energy, reservoirs.max_output[hour])


class BorrowedWater:
    """Adds up what the reservoirs have borrowed over a horizon, so that the run can say so."""

    def __init__(self, fleet: Fleet, timezone: str) -> None:
        self._fleet = fleet
        self._timezone = timezone
        self._energy = np.zeros(len(fleet.reservoirs()))  # MWh of output
        self._hours = 0

    def add(self, borrowed: np.ndarray) -> None:
        """Some more hours, in MW by (time, reservoir)."""
        self._energy += borrowed.sum(axis=0)
        self._hours += int((borrowed > NOISE_MW).any(axis=1).sum())

    def warn(self, last_level: np.ndarray) -> None:
        """Of all that was borrowed, as it hides a scarcity; and of what is not paid back."""
        if not self._hours:
            return
        fleet = self._fleet
        units = fleet.reservoirs()
        is_dam = fleet.kind.values[units] == "dam"
        who = "reservoirs" if self._energy[~is_dam].any() else "dams"
        warn(
            f"{who} give {self._energy.sum():,.1f} MWh from later weeks' or hours' water, in "
            f"{self._hours:,} of the hours, where load would else be shed. "
            "The price of that water is an assumption"
        )
        target = month_end_targets(fleet, months(fleet.labels("time"), self._timezone))[-1]
        has_level = is_dam | ~np.isnan(fleet.final_water()[units])
        water = self._energy / fleet.discharge_efficiency.values[units]
        owed = np.clip(target - last_level, 0, water) @ has_level
        if owed > _NOISE_MWH:
            warn(
                f"{who} end {owed:,.0f} MWh below their levels, which they have given "
                "so that no load is shed. The production cost does not count that water"
            )
