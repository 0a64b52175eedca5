"""Demand that bids in price steps (section 3.1.4)."""

import numpy as np

from nexus_interfaces import MarketDesign
from nexus_interfaces.arrays import membership
from nexus_kit.markets.load import Load
from nexus_kit.markets.places import Places


class DemandBids:
    """Not buying is an offer like any other, at the bid's price.

    There is a pool for each bid and each place of its zone.
    """

    def __init__(self, design: MarketDesign, load: Load, places: Places) -> None:
        self.pool_place = np.zeros(0, int)
        self.price = np.zeros(0)  # (pool)
        self._share = np.zeros(0)  # (pool), of its place's demand
        if "bid_zone" in design:
            bid_zone = design.labels("zone").get_indexer(design.bid_zone.values)
            bid, self.pool_place = np.nonzero(bid_zone[:, None] == places.zone)
            self.price = design.bid_price.values[bid]
            self._share = design.bid_share.values[bid]
        self.to_places = membership(self.pool_place, len(places))
        self._demand = load.demand.through(places.from_buses @ self.to_places.T)

    def volumes(self, hours: slice) -> np.ndarray:
        """MW by (time, pool)."""
        return np.maximum(self._demand.at(hours), 0) * self._share
