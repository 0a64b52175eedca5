"""Reservoirs that feed one another. Water arrives in the hour in which it is let go."""

import numpy as np

from nexus_interfaces import Fleet


class Rivers:
    """Arrays are MWh by reservoir."""

    def __init__(self, fleet: Fleet) -> None:
        units = fleet.reservoirs()
        self._below = np.full(len(units), -1)  # the reservoir that each one feeds, if any
        self._ratio = np.ones(len(units))  # MWh there for each MWh here
        if "downstream" in fleet:
            self._below = fleet.labels("unit")[units].get_indexer(fleet.downstream.values[units])
        if "downstream_ratio" in fleet:
            self._ratio = fleet.downstream_ratio.values[units]

        self._tiers = []  # of those that feed another, from the top of each valley down
        waiting = np.flatnonzero(self._below >= 0)
        while len(waiting):
            is_fed = np.isin(waiting, self._below[waiting])
            self._tiers.append(waiting[~is_fed])
            waiting = waiting[is_fed]

    def __bool__(self) -> bool:
        return bool(self._tiers)

    def pour(self, water: np.ndarray, released: np.ndarray, size: np.ndarray) -> None:
        """Add to `water` what is released and spilled above."""
        for tier in self._tiers:
            outflow = released[tier] + np.maximum(water[tier] - size[tier], 0)
            np.add.at(water, self._below[tier], outflow * self._ratio[tier])

    def expected(self, spare: np.ndarray) -> np.ndarray:
        """What will come from above, if each lets go what it can `spare`, and all that it gets."""
        total = spare.copy()
        nothing = np.zeros(len(spare))
        self.pour(total, released=nothing, size=nothing)
        return total - spare
