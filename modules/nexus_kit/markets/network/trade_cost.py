"""A cost of trade that rises with its volume, so that a border fills gradually."""

import numpy as np

from nexus_interfaces import Fleet
from nexus_interfaces.arrays import membership
from nexus_kit.markets.cost_level import fossil_cost, warn_without_fossil_units
from nexus_kit.markets.network.borders import Paths

_STEPS = 4


class TradeCost:
    """Each path's NTC falls into equal steps. The first is free, and the last costs `gap` × R.

    Nobody bears that cost: it only holds prices apart, and so ends up in the congestion rent.

    Attributes:
        to_paths: (step, path), for the steps of all paths in a row.
    """

    def __init__(self, paths: Paths, fleet: Fleet, gap: float) -> None:
        warn_without_fossil_units(fleet, "trade_cost")
        self._paths = paths
        self._fleet = fleet
        self._path = np.repeat(np.arange(len(paths)), _STEPS)
        self._rank = np.tile(np.arange(_STEPS), len(paths))
        self._share_of_level = gap * self._rank / (_STEPS - 1)
        self.to_paths = membership(self._path, len(paths))

    def volumes(self, hours: slice) -> np.ndarray:
        """MW by (time, step). The last step takes what a flow-based border allows past its NTC."""
        paths = self._paths
        nominal = paths.within(paths.ntc[hours])[:, self._path]
        limit = paths.within(paths.day_ahead_limits(hours))[:, self._path]
        beyond = np.subtract(limit, nominal, out=np.zeros(limit.shape), where=limit > nominal)
        return nominal / _STEPS + np.where(self._rank == _STEPS - 1, beyond, 0)

    def prices(self, hours: slice) -> np.ndarray:
        """By (time, step)."""
        return np.maximum(fossil_cost(self._fleet, hours), 0) * self._share_of_level
