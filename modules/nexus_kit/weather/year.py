"""One weather year, and what it changes in a scenario's datasets."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from nexus import InputError, warn
from nexus_interfaces import Demand, Fleet, Grid, Investments, MarketDesign

T = TypeVar("T", bound=Fleet | Demand | MarketDesign)
_ROUNDED_AVAILABILITY = 1 + 1e-6


@dataclass(frozen=True)
class WeatherYear:
    """Its tables, with the changes that `by_year` and what-ifs make to the scenario's own.

    Attributes:
        name: That of its folder.
        tables: By their names. A series has the horizon's hours, and `reservoir_levels` the months.
            Each has its place in `attrs`.
    """

    name: str
    tables: dict[str, pd.DataFrame]

    def applied(self, dataset: T, grid: Grid) -> T:
        """The dataset with this year's columns in place of its own."""
        changed = {}
        for variable, columns in self._by_variable():
            if variable in dataset:
                changed[variable] = _overwritten(dataset.data[variable], columns)
        if isinstance(dataset, Fleet):
            self._check_availability(dataset)
            if "reservoir_levels" in self.tables:
                changed["reservoir_target"] = self._levels(dataset, grid)
        return dataset.replace(**changed)  # type: ignore[return-value]

    def as_planned(self, planned: Investments, grid: Grid, demand: Demand) -> Investments:
        """The fleet and demand of an investment module in this weather.

        `demand` is the scenario's. The economy's scale stays, and rooftop PV follows the sun.
        """
        scale = planned.demand_scale.item()
        own = self.applied(demand, grid)
        is_focus = grid.labels("zone") == grid.focus_zone
        in_focus = grid.in_focus(demand.labels("demand_bus"))
        zone_change = (own.zone_demand - demand.zone_demand).values * np.where(is_focus, scale, 1)
        at_buses = (own.bus_demand - demand.bus_demand) * np.where(in_focus, scale, 1)
        bus_change = at_buses.reindex_like(planned.bus_demand, fill_value=0).values
        fleet = self.applied(planned, grid).replace(
            zone_demand=planned.zone_demand.values + zone_change,
            bus_demand=planned.bus_demand.values + bus_change,
            curtailment=None,
            managed_share=None,
        )
        if "residual_demand" not in planned:
            return fleet

        sites = grid.buses_of(planned.labels("site"))
        own_supply = planned.nodal_demand(grid).at_buses(sites) - planned.residual_demand.values
        if "rooftop_pv" in planned:
            own_supply = fleet.shapes(fleet.labels("pv_profile")) @ fleet.rooftop_pv.values.T
            warn("in other weather years, consumers have their PV, but no batteries or shifting")
        elif planned.data.get("distributed_generation", 0):
            warn("rooftop PV stays as it is in all weather years, as it names no profile")
        return fleet.replace(residual_demand=fleet.nodal_demand(grid).at_buses(sites) - own_supply)

    def _by_variable(self) -> Iterator[tuple[str, pd.DataFrame]]:
        for name, table in self.tables.items():
            if name in ("demand", "exchange"):
                yield f"zone_{name}", table
                yield f"bus_{name}", table
            elif name == "fuel_prices":
                yield "fuel_price", table
                if "co2" in table:
                    yield "co2_price", table[["co2"]]
            elif name == "reserves":
                for product in {column.rpartition(":")[2] for column in table}:
                    own = table.loc[:, table.columns.str.endswith(f":{product}")]
                    zones = own.columns.str.removesuffix(f":{product}")
                    yield f"{product}_requirement", own.set_axis(zones, axis=1)
            elif name in ("profiles", "ntc"):
                yield name, table

    def _check_availability(self, fleet: Fleet) -> None:
        profiles = self.tables.get("profiles", pd.DataFrame())
        for name in profiles.columns.intersection(fleet.availability.values):
            if (highest := profiles[name].max()) > _ROUNDED_AVAILABILITY:
                raise InputError(
                    f"{profiles.attrs['place']}: {name} is {highest:g} on "
                    f"{profiles[name].idxmax():%d %B, %H:%M} UTC, but an availability is at most 1"
                )
            profiles[name] = profiles[name].clip(upper=1)

    def _levels(self, fleet: Fleet, grid: Grid) -> np.ndarray:
        """By (month, unit): its own column, or a dam's zone's, or else the scenario's."""
        levels = self.tables["reservoir_levels"].reindex(range(1, 13))
        zones = grid.bus_zone.values[grid.buses_of(fleet.unit_bus)]
        of_zone = levels.reindex(columns=np.where(fleet.kind.values == "dam", zones, ""))
        own = levels.drop(columns=grid.labels("zone"), errors="ignore")
        target = fleet.reservoir_target.values
        for given in (of_zone, own.reindex(columns=fleet.labels("unit"))):
            target = np.where(given.isna(), target, given.to_numpy(float))
        return target


def _overwritten(array: xr.DataArray, columns: pd.DataFrame) -> np.ndarray:
    if array.ndim == 1:
        return columns.to_numpy()[:, 0]
    position = array.get_index(array.dims[1]).get_indexer(columns.columns)
    values = array.values.copy()
    values[:, position[position >= 0]] = columns.to_numpy()[:, position >= 0]
    return values
