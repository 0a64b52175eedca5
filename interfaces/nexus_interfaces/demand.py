"""Demand, and fixed exchange with the world outside the model."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from nexus import Interface, Variable
from nexus_interfaces.arrays import Nodal, membership, share
from nexus_interfaces.grid import Grid


class Demand(
    Interface,
    name="demand",
    same_labels={"zone": "grid.zone", "bus": "grid.bus"},
    some_labels={"demand_bus": "grid.bus", "exchange_bus": "grid.bus"},
):
    """Hourly demand. A bus has its share of its zone's series, plus any series of its own."""

    zone_demand = Variable("time zone", "MW", "Demand that is spread over the zone's buses")
    demand_share = Variable("bus", "1", "The bus's share of its zone's series", low=0)
    bus_demand = Variable("time demand_bus", "MW", "Demand at single buses")
    zone_exchange = Variable("time zone", "MW", "Fixed net export out of the model, spread like demand")
    bus_exchange = Variable("time exchange_bus", "MW", "Fixed net export out of the model at single buses")

    def original_demand(self, grid: Grid) -> xr.DataArray:
        """Demand in MW by time and bus, as one table: the "original demand" of the eMark report's table 9."""
        coords = {"time": self.labels("time"), "bus": grid.labels("bus")}
        return xr.DataArray(self.nodal_demand(grid).at(), coords, attrs={"units": "MW"})

    def nodal_demand(self, grid: Grid) -> Nodal:
        return self._spread(grid, self.zone_demand) + at_buses(grid, self.bus_demand)

    def nodal_exchange(self, grid: Grid) -> Nodal:
        return self._spread(grid, self.zone_exchange) + at_buses(grid, self.bus_exchange)

    def _spread(self, grid: Grid, series: xr.DataArray) -> Nodal:
        zones, shares = grid.zones_of(), self.demand_share.values
        totals = np.bincount(zones, shares, series.shape[1])
        if (lost := series.values.any(axis=0) & (totals == 0)).any():
            raise ValueError(f"{series.name} of zone {grid.labels('zone')[lost][0]} has no bus with a demand_share")
        return Nodal(series.values, membership(zones, len(totals), share(shares, totals[zones])).T.tocsr())

    def problems(self) -> Iterator[str]:
        time = self.labels("time").values
        if time.dtype.kind != "M" or not len(time) or (np.diff(time) != np.timedelta64(1, "h")).any():
            yield "time: must be a run of hours without gaps"


def at_buses(grid: Grid, series: xr.DataArray) -> Nodal:
    """Series whose second dimension is labelled by bus."""
    return Nodal(series.values, membership(grid.buses_of(series[series.dims[1]]), len(grid.labels("bus"))))
