"""The strategic reserve: plants that bid in no market, and run only where load would be shed."""

import numpy as np

from nexus_interfaces import Fleet
from nexus_kit.markets.places import Places
from nexus_kit.markets.scarcity import AT_THE_CAP

_BELOW_THE_CAP = (1 - AT_THE_CAP) / 3  # as a share of it


class Standby:
    """A clearing takes them just before it sheds load, the cheapest first. The price is the cap.

    Attributes:
        units: Their positions in the fleet.
        place: Where each one is.
    """

    def __init__(self, fleet: Fleet, places: Places, price_cap: float) -> None:
        self._fleet = fleet
        self._cap = price_cap
        self.units = fleet.reserve_plants()
        self.place = places.of_unit[self.units]

    def __bool__(self) -> bool:
        return bool(len(self.units))

    def volumes(self, hours: slice) -> np.ndarray:
        """MW by (time, unit of its own)."""
        return self._fleet.available(hours, with_reserve=True)[:, self.units]

    def prices(self, hours: slice) -> np.ndarray:
        """Likewise: what the clearing counts for a MWh."""
        cost = self._fleet.marginal_cost(hours)[:, self.units].clip(0, self._cap)
        return self._cap - _BELOW_THE_CAP * (2 * self._cap - cost)

    def raised_to_cap(self, prices: np.ndarray) -> np.ndarray:
        """Those that the reserve has set are the cap, as the market itself has not cleared."""
        is_set = (prices >= AT_THE_CAP * self._cap) & (prices < self._cap) & bool(self)
        return np.where(is_set, self._cap, prices)
