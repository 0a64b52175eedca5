"""Demand, and fixed exchange with the world outside the model."""

from collections.abc import Iterator
from typing import Literal, Self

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
    zone_exchange = Variable(
        "time zone", "MW", "Fixed net export out of the model, spread like demand"
    )
    bus_exchange = Variable(
        "time exchange_bus", "MW", "Fixed net export out of the model at single buses"
    )

    def original_demand(self, grid: Grid) -> xr.DataArray:
        """Demand in MW by time and bus: the "original demand" of the eMark report's table 9."""
        coords = {"time": self.labels("time"), "bus": grid.labels("bus")}
        return xr.DataArray(self.nodal_demand(grid).at(), coords, attrs={"units": "MW"})

    def nodal_demand(self, grid: Grid) -> Nodal:
        """Demand in MW, by time and bus."""
        return self._spread(grid, self.zone_demand) + at_buses(grid, self.bus_demand)

    def nodal_exchange(self, grid: Grid) -> Nodal:
        """The fixed net export out of the model in MW, by time and bus."""
        return self._spread(grid, self.zone_exchange) + at_buses(grid, self.bus_exchange)

    def with_more(self, grid: Grid, what: Literal["demand", "exchange"], more: Nodal) -> Self:
        """With these MW added to the series of single buses."""
        own = at_buses(grid, self.data[f"bus_{what}"]) + more
        buses = np.flatnonzero(abs(own.weights).sum(axis=0))
        labels = {f"{what}_bus": np.asarray(grid.labels("bus")[buses], str)}
        data = self.data.drop_dims(f"{what}_bus").assign_coords(labels)
        return type(self)(data).replace(**{f"bus_{what}": own.at_buses(buses)})

    def _spread(self, grid: Grid, by_zone: xr.DataArray) -> Nodal:
        bus_zone = grid.zones_of()
        shares = self.demand_share.values
        zone_totals = np.bincount(bus_zone, shares, by_zone.shape[1])
        lost = grid.labels("zone")[by_zone.values.any(axis=0) & (zone_totals == 0)]
        if len(lost):
            raise ValueError(f"{by_zone.name} of zone {lost[0]} has no bus with a demand_share")
        weights = membership(bus_zone, len(zone_totals), share(shares, zone_totals[bus_zone]))
        return Nodal(by_zone.values, weights.T.tocsr())

    def problems(self) -> Iterator[str]:
        """A horizon with gaps."""
        time = self.labels("time").values
        if (
            time.dtype.kind != "M"
            or not len(time)
            or (np.diff(time) != np.timedelta64(1, "h")).any()
        ):
            yield "time: must be a run of hours without gaps"


def at_buses(grid: Grid, series: xr.DataArray) -> Nodal:
    """Series whose second dimension is labelled by bus."""
    buses = grid.buses_of(series[series.dims[1]])
    return Nodal(series.values, membership(buses, len(grid.labels("bus"))))
