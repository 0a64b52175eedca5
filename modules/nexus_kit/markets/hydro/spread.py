"""`water_value_spread`: the dams of a class do not all value their water alike."""

import numpy as np

from nexus_interfaces import Fleet
from nexus_kit.markets.cost_level import fossil_cost, warn_without_fossil_units

_STEPS = 6  # more would give smoother prices, and a slower plan


class Spread:
    """A class of dams offers its capacity evenly over its water value ± `share` × R.

    Attributes:
        steps: The number of equal parts in which it does so.
    """

    def __init__(self, fleet: Fleet, share: float) -> None:
        if share:
            warn_without_fossil_units(fleet, "water_value_spread")
        self._fleet = fleet
        self._share = share
        self.steps = _STEPS if share else 1

    def half_width(self, hours: slice) -> np.ndarray:
        """By (time, 1): what the dearest MW asks above the water value."""
        return self._share * np.maximum(fossil_cost(self._fleet, hours), 0)
