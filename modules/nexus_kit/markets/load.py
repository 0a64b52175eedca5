"""What a market has to serve, and where."""

import numpy as np

from nexus import InputError
from nexus.messages import listing
from nexus_interfaces import Fleet, Grid, Investments
from nexus_interfaces.arrays import membership, share
from nexus_interfaces.sectors import Sectors
from nexus_kit.grid import islands, zone_islands
from nexus_kit.markets.places import Places
from nexus_kit.problem import TimeAxis


class Load:
    """Demand, and the fixed exchange with the world outside the model.

    Attributes:
        demand: What consumers take from the market, in MW by time and bus.
        total: The same, with the exchange.
        by_zone: That total, in MW by (time, zone).
        zones: The zones, as places.
        zone_area: The synchronous area in which each zone's load and units lie.
        sectors: The fleet's flexible loads, converters and stores, and its CO2 cap; or None.
        live: Whether each bus lies in its zone's area.
    """

    def __init__(self, grid: Grid, fleet: Investments) -> None:
        self.zones = Places.zones(grid, fleet)
        self.demand = fleet.nodal_market_demand(grid)
        self.total = self.demand + fleet.nodal_exchange(grid)
        self.by_zone = self.total.through(self.zones.from_buses).at()
        self.sectors = Sectors.of(grid, fleet)
        self.zone_area = self._zone_areas(grid, fleet)
        self.live = islands(grid) == self.zone_area[self.zones.of_bus]

    def _zone_areas(self, grid: Grid, fleet: Investments) -> np.ndarray:
        active = abs(self.total.weights).T @ self.total.series.any(axis=0) > 0  # (bus)
        has_power = fleet.capacity.values + fleet.charge_capacity.values > 0
        active[grid.buses_of(fleet.unit_bus)[has_power]] = True
        if self.sectors:
            active[grid.buses_of(self.sectors.converters.bus)] = True
        areas = zone_islands(grid, active)
        split = grid.labels("zone")[[len(own) > 1 for own in areas]]
        if len(split):
            raise InputError(
                f"units or demand of {listing(split)} lie in islands that cannot balance each other"
            )
        return np.array([own[0] for own in areas])

    def forced(self, hours: slice, places: Places) -> np.ndarray:
        """The most MW by (time, place) that the sectors may have to draw on top of the total."""
        if self.sectors is None:
            return np.zeros((hours.stop - hours.start, len(places)))
        return self.sectors.most_forced_load(hours).through(places.from_buses).at()

    def unmet(
        self, hours: slice, served: np.ndarray, shed: np.ndarray, surplus: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Where a dispatch sheds load, and where it dumps energy, in MW by (time, bus).

        `served` is its load by bus. `shed` and `surplus` are by zone.
        """
        gap = self.total.at(hours) - served

        def at_buses(by_zone: np.ndarray, weights: np.ndarray) -> np.ndarray:
            part = share(by_zone, weights @ self.zones.from_buses)
            return weights * part[:, self.zones.of_bus]

        return at_buses(shed, np.maximum(gap, 0)), at_buses(surplus, np.maximum(-gap, 0))

    def residual(self, fleet: Fleet) -> np.ndarray:
        """The total less what variable units could give, in MW by (time, zone)."""
        # A unit with no profile finds the last column, which is added here.
        profiles = np.column_stack([fleet.profiles.values, np.ones(len(self.by_zone))])
        count = profiles.shape[1]
        profile = fleet.labels("profile").get_indexer(fleet.availability.values) % count
        capacity = fleet.capacity.values * (fleet.kind.values == "variable")
        by_profile = membership(profile, count, capacity).T @ self.zones.from_units
        return self.by_zone - profiles @ by_profile


def zone_load(grid: Grid, investments: Investments) -> np.ndarray:
    """What the market has to serve, in MW by (time, zone): demand, plus any fixed exchange."""
    return Load(grid, investments).by_zone


def segments(fleet: Fleet, load: Load, count: int) -> TimeAxis:
    """The horizon in about so many steps of like residual load. None crosses a day's end."""
    residual = load.residual(fleet)
    day = np.asarray(fleet.data.get("local_day", np.arange(len(residual)) // 24))
    return TimeAxis.of_segments(residual, day, count)
