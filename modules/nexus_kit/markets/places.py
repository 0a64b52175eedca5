"""What has a price of its own."""

from typing import Self

import numpy as np

from nexus_interfaces import Fleet, Grid
from nexus_interfaces.arrays import membership


class Places:
    """Groups of buses that each balance at one price: the zones, or the single buses.

    Attributes:
        of_bus: Each bus's place.
        of_unit: Each unit's place.
        zone: Each place's zone.
        from_buses: (bus, place), so that `values @ from_buses` sums over each place.
        from_units: (unit, place), likewise.
    """

    def __init__(self, grid: Grid, fleet: Fleet, of_bus: np.ndarray) -> None:
        count = of_bus.max() + 1
        self.of_bus = of_bus
        self.of_unit = of_bus[grid.buses_of(fleet.unit_bus)]
        self.zone = np.empty(count, int)
        self.zone[of_bus] = grid.zones_of()
        self.from_buses = membership(self.of_bus, count)
        self.from_units = membership(self.of_unit, count)

    @classmethod
    def zones(cls, grid: Grid, fleet: Fleet) -> Self:
        """A place for each zone."""
        return cls(grid, fleet, grid.zones_of())

    @classmethod
    def buses(cls, grid: Grid, fleet: Fleet) -> Self:
        """A place for each bus."""
        return cls(grid, fleet, np.arange(len(grid.labels("bus"))))

    def __len__(self) -> int:
        return len(self.zone)
