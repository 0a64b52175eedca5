"""Storage buys more than a coarse plan has foreseen, where the price is low enough.

Such a plan blurs the hours of surplus. If storage bid only for what was planned, the rest would be
curtailed, at a price that is too low.
"""

import numpy as np

from nexus_interfaces.arrays import share
from nexus_kit.markets.auction import Clearing, Orders


class FurtherCharging:
    """The auction takes it as demand, and as an offer to do without it.

    Args:
        pools: Where its own lie in the auction.
        pool_of: By reservoir, its position among those; or −1 if it cannot charge.
        place: By reservoir.
    """

    def __init__(self, pools: slice, pool_of: np.ndarray, place: np.ndarray) -> None:
        self._pools = pools
        self._own = np.flatnonzero(pool_of >= 0)
        self._pool = pool_of[self._own]
        self._place = place[self._own]
        self._bid = np.zeros(len(pool_of))

    def offer(self, orders: Orders, most: np.ndarray, price: np.ndarray) -> None:
        """Both are by reservoir."""
        self._bid = np.where(price > 0, most, 0)  # else it could charge and discharge at once
        volume = self._bid[self._own]
        orders.add_must_run(self._place, -volume)
        by_pool = orders.volume[self._pools] = np.bincount(self._pool, volume)
        orders.price[self._pools] = share(
            np.bincount(self._pool, volume * price[self._own]), by_pool
        )

    def charged(self, clearing: Clearing) -> np.ndarray:
        """MW by reservoir."""
        forgone = clearing.shares[self._pools][self._pool]
        charge = np.zeros(len(self._bid))
        charge[self._own] = self._bid[self._own] * (1 - forgone)
        return charge
