"""Demand that bids in price steps (section 3.1.4). Not buying is an offer like any other, at the bid's price."""

import numpy as np

from nexus_emark.system import System
from nexus_interfaces.arrays import membership


class DemandBids:
    """A pool for each bid and each place of its zone."""

    def __init__(self, system: System) -> None:
        self._system, design = system, system.design
        self.place, self.price, self._share = np.zeros(0, int), np.zeros(0), np.zeros(0)
        if "bid_zone" in design:
            zone_of_place = system.bus_zone if system.nodal else np.arange(system.zones)
            bid, self.place = np.nonzero(
                system.grid.labels("zone").get_indexer(design.bid_zone.values)[:, None] == zone_of_place
            )
            self.price, self._share = design.bid_price.values[bid], design.bid_share.values[bid]
        self.to_places = membership(self.place, system.places)

    def volumes(self, hours: slice) -> np.ndarray:
        if not len(self.place):
            return np.zeros((hours.stop - hours.start, 0))
        return np.maximum(self._system.by_place(self._system.demand, hours)[:, self.place], 0) * self._share
