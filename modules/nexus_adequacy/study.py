"""A scenario in all its weather years, and the variations that are compared on the same draws."""

from dataclasses import dataclass
from threading import Lock
from typing import Any

import numpy as np

from nexus.messages import collect_warnings
from nexus_adequacy.levels import Levels
from nexus_adequacy.simulation import simulated
from nexus_adequacy.system import System
from nexus_adequacy.tally import Tally
from nexus_interfaces import Demand, Grid, Investments, MarketDesign
from nexus_kit.weather import WeatherYears

OWN_WEATHER = "scenario"
_KEPT_SYSTEMS = 4
_KEEPING = Lock()


@dataclass(frozen=True)
class Variation:
    """A change to the system. By default there is none.

    Attributes:
        without_units: Their positions in the fleet.
        closed_border: Its label.
        without_hydro_reserve: Whether the dams keep nothing back.
        added_load: A zone's position, and MW. What is negative is firm supply.
    """

    without_units: tuple[int, ...] = ()
    closed_border: str | None = None
    without_hydro_reserve: bool = False
    added_load: tuple[int, float] = (0, 0.0)


@dataclass(frozen=True)
class Batch:
    """The samples that are simulated together."""

    variation: Variation
    weather_year: str
    draws: range


class Study:
    """All that a worker needs. A batch's result depends on nothing else.

    Attributes:
        weather_years: Their names.
        can_fail: Whether there is anything to draw.
    """

    def __init__(
        self, grid: Grid, fleet: Investments, demand: Demand, design: MarketDesign, seed: int
    ) -> None:
        self.grid = grid
        self.fleet = fleet
        self.design = design
        self._demand = demand
        self._seed = seed
        self._weather = WeatherYears(grid, fleet, demand, design)
        self.weather_years = self._weather.names or [OWN_WEATHER]
        self.can_fail = (
            bool(fleet.by_unit("forced_outage_rate").any()) or "link_outage_rate" in grid
        )
        self._systems: dict[tuple[Variation, str], tuple[System, Levels | None, list[str]]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_systems": {}}

    def tally(self, batch: Batch) -> tuple[Tally, list[str]]:
        """With any warnings, as a worker has nobody to tell."""
        key = (batch.variation, batch.weather_year)
        with _KEEPING:
            known = self._systems.get(key)
        system, levels, warnings = known or self._prepared(*key)
        with _KEEPING:
            self._systems[key] = (system, levels, warnings)
            for old in list(self._systems)[:-_KEPT_SYSTEMS]:
                del self._systems[old]
        failures = system.failures((self._seed, batch.weather_year), batch.draws)
        short = simulated(system, levels, failures, len(batch.draws))
        return Tally.of(system, failures, short, batch.draws), warnings

    def _prepared(self, variation: Variation, name: str) -> tuple[System, Levels | None, list[str]]:
        grid = self.grid
        fleet = self.fleet
        design = self.design
        with collect_warnings() as warnings:
            if self._weather.names:
                year = self._weather.read(name)
                fleet = year.as_planned(fleet, grid, self._demand)
                design = year.applied(design, grid)
            grid, design = _closed(
                fleet.grid_as_built(grid), fleet.design_as_built(design), variation.closed_border
            )
            zone, mw = variation.added_load
            added_load = mw * (np.arange(len(grid.labels("zone"))) == zone)
            system = System(grid, _varied(fleet, variation), design, added_load)
            return system, Levels(system) if system.has_memory else None, warnings


def _varied(fleet: Investments, variation: Variation) -> Investments:
    if variation.without_hydro_reserve:
        fleet = fleet.replace(hydro_reserve=None)
    stays = ~np.isin(np.arange(len(fleet.capacity)), variation.without_units)
    sizes = ("capacity", "storage_capacity", "charge_capacity")
    return fleet.replace(**{name: fleet.data[name].values * stays for name in sizes})


def _closed(grid: Grid, design: MarketDesign, border: str | None) -> tuple[Grid, MarketDesign]:
    """In this one direction, with its links."""
    if border is None:
        return grid, design
    zones = grid.labels("zone")
    start, end = (zones[grid.zones_of(buses)] for buses in (grid.link_from, grid.link_to))
    grid = grid.replace(
        link_rating=grid.link_rating.values * (start + ">" + end != border),
        link_reverse_rating=grid.link_reverse_rating.values * (end + ">" + start != border),
    )
    return grid, design.replace(ntc=design.ntc.values * (design.labels("border") != border))
