"""Thermal units whose output may change only so much from hour to hour."""

import numpy as np

from nexus_kit.markets.auction import Clearing, Orders
from nexus_kit.markets.bidding.offers import Offers, Steps


class Ramps:
    """Bids for the ramped units through a month. Each hour sees only the one before.

    A ramp gives way to lost availability, must-run output and futures. `available`, `floor` and
    `ceiling` are MW by (time, unit) of the whole fleet, and `before` is the hour before the month.
    """

    def __init__(
        self,
        offers: Offers,
        steps: Steps,
        available: np.ndarray,
        floor: np.ndarray,
        ceiling: np.ndarray,
        before: np.ndarray | None,
    ) -> None:
        units = self.units = steps.units
        self._steps = steps
        self._place = offers.places.of_unit[units]
        self._rise = offers.fleet.ramp_limits()[units]  # MW an hour
        self._fall = offers.fleet.fall_limits()[units]
        self._available = available[:, units]
        self._floor = floor[:, units]
        self._ceiling = np.maximum(ceiling[:, units], self._floor)
        self._before = None if before is None else before[units]
        self.output = np.zeros(self._floor.shape)  # MW by (time, ramped unit)

    def offer(self, hour: int, orders: Orders) -> None:
        """What lies within a ramp of the last hour's output."""
        least = self._floor[hour]
        most = self._ceiling[hour]
        if self._before is not None:
            reach = [self._before - self._fall, self._before + self._rise]
            least, most = np.clip(reach, least, most)
        self.output[hour] = least
        self._volumes = self._steps.volumes(least, most, self._available[hour])
        orders.add_offers(self._steps.pooled(self._volumes))
        orders.add_must_run(self._place, least)

    def settle(self, hour: int, clearing: Clearing) -> None:
        """Note the output that the next hour starts from."""
        self.output[hour] += self._steps.accepted(self._volumes, clearing.shares)
        self._before = self.output[hour]
