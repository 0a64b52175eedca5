"""The system as all markets see it: plain arrays, in the order of the datasets' labels."""

from dataclasses import dataclass

import numpy as np

from nexus import InputError, warn
from nexus.errors import listing
from nexus_emark.borders import Borders
from nexus_emark.calendar import Month
from nexus_emark.dams import peak_hours
from nexus_emark.flow_based import Domain, generation_shift_keys
from nexus_emark.offers import Offers
from nexus_emark.options import Options
from nexus_grid.network import Network
from nexus_grid.topology import zone_islands
from nexus_interfaces import Grid, Investments, MarketDesign
from nexus_interfaces.arrays import Nodal, membership


@dataclass(frozen=True)
class Conditions:
    """One month's hourly data, which the pre-run and the three markets share."""

    month: Month
    available: np.ndarray  # (time, unit)
    inflow: np.ndarray  # (time, dam or storage)
    prices: np.ndarray  # (time, pool)
    costs: np.ndarray  # the same without offer curves, for futures and reserves


class System:
    """A *place* is what has a price of its own: a zone or, in the nodal market, a bus."""

    def __init__(
        self, grid: Grid, fleet: Investments, design: MarketDesign, options: Options, nodal: bool = False
    ) -> None:
        self.grid, self.fleet, self.design, self.options, self.nodal = grid, fleet, design, options, nodal
        self.zones, self.bus_zone, self.unit_bus = (
            len(grid.labels("zone")),
            grid.zones_of(),
            grid.buses_of(fleet.unit_bus),
        )
        self.bus_place = np.arange(len(self.bus_zone)) if nodal else self.bus_zone
        self.places, self.unit_zone = self.bus_place.max() + 1, self.bus_zone[self.unit_bus]
        self.unit_place = self.bus_place[self.unit_bus]
        self.buses_to_zones, self.units_to_zones = (
            membership(self.bus_zone, self.zones),
            membership(self.unit_zone, self.zones),
        )
        self.units_to_places = membership(self.unit_place, self.places)

        self.demand = fleet.nodal_market_demand(grid)
        self.load = self.demand + fleet.nodal_exchange(grid)
        self.zone_load = self.load.through(self.buses_to_zones).at()
        self.residual_demand = self.zone_load - self._variable_supply()
        self.peak = peak_hours(self.residual_demand, options.peak_share)

        self.network = Network(grid)
        zone_island = self._zone_islands()
        self.live = self.network.island == zone_island[self.bus_zone]
        self.borders = Borders(grid, design, zone_island, options.coupling)
        self.domain = None
        if self.borders.flow_based.any():
            gsk = generation_shift_keys(grid, fleet, self.live, options.gsk)
            self.domain = Domain(self.network, self.borders, gsk, self.load, self.unit_bus, options)
        if not nodal and len(idle := grid.labels("link")[~self.borders.to_links.any(axis=0)]):
            warn(f"a zonal market does not use links inside a zone, so these carry nothing: {listing(idle)}")
        self._group_units()

    def _group_units(self) -> None:
        fleet, kind = self.fleet, self.fleet.kind.values
        self.ramp = (
            np.where(fleet.ramp.values > 0, fleet.ramp.values, np.inf)
            if "ramp" in fleet
            else np.full(len(kind), np.inf)
        )
        ramped = (kind == "thermal") & (self.ramp < fleet.capacity.values)
        self.offers = Offers(fleet, self.unit_place, self.options.offer_curves)
        self.at_cost = Offers(fleet, self.unit_place, {}) if self.options.offer_curves else self.offers
        self.firm = self.at_cost.of(np.flatnonzero(np.isin(kind, ("thermal", "dam"))))  # sell futures and reserves
        self.stored = self.offers.of(np.flatnonzero(np.isin(kind, ("dam", "storage"))))
        self.ramped = self.offers.of(np.flatnonzero(ramped))
        self.unstored = self.offers.of(np.flatnonzero(np.isin(kind, ("thermal", "variable")) & ~ramped))

    def by_place(self, nodal: Nodal, hours: slice) -> np.ndarray:
        return nodal.through(membership(self.bus_place, self.places)).at(hours)

    def _zone_islands(self) -> np.ndarray:
        active = abs(self.load.weights).T @ self.load.series.any(axis=0) > 0
        active[self.unit_bus[self.fleet.capacity.values + self.fleet.charge_capacity.values > 0]] = True
        found = zone_islands(self.grid, active)
        if split := [zone for zone, areas in zip(self.grid.labels("zone"), found, strict=True) if len(areas) > 1]:
            raise InputError(f"units or demand of {listing(split)} lie in islands that cannot balance each other")
        return np.array([areas[0] for areas in found])

    def _variable_supply(self) -> np.ndarray:
        """Available output of variable units, by time and zone."""
        fleet = self.fleet
        profiles = np.column_stack([fleet.profiles.values, np.ones(len(self.zone_load))])
        column = fleet.labels("profile").get_indexer(fleet.availability.values) % profiles.shape[1]
        capacity = membership(column, profiles.shape[1], fleet.capacity.values * (fleet.kind.values == "variable"))
        return profiles @ (capacity.T @ self.units_to_zones)

    def conditions(self, month: Month) -> Conditions:
        inflow = self.fleet.inflows(month.hours, self.stored.units)
        prices = self.offers.prices(month.hours)
        costs = prices if self.at_cost is self.offers else self.at_cost.prices(month.hours)
        return Conditions(month, self.fleet.available(month.hours), inflow, prices, costs)
