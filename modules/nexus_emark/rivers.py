"""Reservoirs that feed one another. Water arrives in the hour in which it is released or spilled."""

import numpy as np

from nexus_interfaces import Fleet


class Rivers:
    def __init__(self, fleet: Fleet, stored: np.ndarray) -> None:
        self._below = fleet.labels("unit")[stored].get_indexer(fleet.downstream.values[stored])
        self._gain = fleet.downstream_ratio.values[stored] if "downstream_ratio" in fleet else np.ones(len(stored))
        self._tiers, left = [], np.flatnonzero(self._below >= 0)
        while len(left):  # from the top of each valley down
            fed = np.isin(left, self._below[left])
            self._tiers.append(left[~fed])
            left = left[fed]

    @classmethod
    def of(cls, fleet: Fleet, stored: np.ndarray) -> "Rivers | None":
        return cls(fleet, stored) if "downstream" in fleet and (fleet.downstream.values != "").any() else None

    def pour(self, water: np.ndarray, released: np.ndarray, size: np.ndarray) -> None:
        """Adds to `water` what comes from above."""
        for tier in self._tiers:
            outflow = released[tier] + np.maximum(water[tier] - size[tier], 0)
            np.add.at(water, self._below[tier], outflow * self._gain[tier])

    def expected(self, spare: np.ndarray) -> np.ndarray:
        """What will come from above, if each reservoir lets go what it can `spare`, and all that it gets."""
        total = spare.copy()
        self.pour(total, np.zeros(len(spare)), np.zeros(len(spare)))
        return total - spare
