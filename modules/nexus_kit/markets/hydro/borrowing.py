"""Dams go below their target before their zone sheds load."""

import numpy as np

from nexus_interfaces.arrays import share
from nexus_kit.markets.auction import Clearing, Orders
from nexus_kit.markets.hydro.reservoirs import Reservoirs

_NOISE_MW = 1e-6
_SPARE_MW = 1e-3  # offered beyond the need, so that a real offer sets the price, and not the cap


class Borrowing:
    """Water from later weeks, in one more pool for each place. It is offered only against shedding.

    A target that was planned with open borders is out of reach once an auction closes them, and no
    zone would then sit in the dark beside full dams.

    Args:
        reservoirs: Only its dams borrow.
        price: What that water asks, by place.
        pools: Where its own lie in the auction.

    Attributes:
        output: The MW from such water, by (time, reservoir).
    """

    def __init__(self, reservoirs: Reservoirs, price: np.ndarray, pools: slice) -> None:
        self._reservoirs = reservoirs
        self._price = price
        self._pools = pools
        self._for_futures = reservoirs.water_for_futures()
        self._volumes = np.zeros(len(reservoirs.units))  # MW by reservoir
        self.output = np.zeros(reservoirs.output.shape)

    def offers(self, hour: int, orders: Orders, shed: np.ndarray) -> bool:
        """Add what covers these MW by place, as far as it can. Tells whether that is anything."""
        self._volumes[:] = 0
        if shed.max() < _NOISE_MW:
            return False
        reservoirs = self._reservoirs
        water = reservoirs.water(hour) - self._for_futures[hour]
        most = np.minimum(reservoirs.max_output[hour], water * reservoirs.discharge_efficiency)
        able = np.maximum(most - reservoirs.offered, 0) * reservoirs.is_dam
        able_by_place = np.bincount(reservoirs.place, able, len(shed))
        needed = np.where(shed >= _NOISE_MW, shed + _SPARE_MW, 0)
        volume = np.minimum(able_by_place, needed)

        self._volumes = able * share(volume, able_by_place)[reservoirs.place]
        orders.volume[self._pools] = volume
        orders.price[self._pools] = self._price
        return bool(volume.any())

    def settle(self, hour: int, clearing: Clearing) -> None:
        """Call it before the reservoirs run the hour."""
        accepted = clearing.shares[self._pools][self._reservoirs.place]
        self.output[hour] = self._volumes * accepted
        self._reservoirs.borrowed = self.output[hour]
