"""The fleet and demand that the market is cleared on (the eMark report's table 9)."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
import xarray as xr

from nexus import Variable, derived
from nexus_interfaces.arrays import Nodal, membership, to_year
from nexus_interfaces.demand import Demand, at_buses
from nexus_interfaces.distributed import Distributed
from nexus_interfaces.economy import Economy
from nexus_interfaces.fleet import Fleet
from nexus_interfaces.grid import Grid
from nexus_interfaces.market_design import MarketDesign, ReserveRequirements

_UNIT_DEFAULTS: dict[str, Any] = {"added": True, "initial_level": 0.5, "reservoir_target": 0.5, "offer_up_to": 1}
_UNIT_DEFAULTS |= dict.fromkeys(("efficiency", "charge_efficiency", "discharge_efficiency"), 1)


class Investments(Fleet, Demand, ReserveRequirements, name="investments", some_labels={"site": "grid.bus"}):
    """The whole effective fleet, demand and reserve requirements, with the economy's response already applied.

    At a `site`, the market serves residual_demand + curtailment − demand_shed in place of the original demand.
    """

    investment_cost = Variable("unit", "{currency}/year", "Annualised cost of building the unit", low=0)
    demand_scale = Variable("", "1", "The scale that has been applied to the focus zone's demand", low=0)
    residual_demand = Variable("time site", "MW", "Demand less distributed supply", dtype="float32", optional=True)
    curtailment = Variable("time site", "MW", "Distributed supply curtailed", dtype="float32", low=0, optional=True)
    demand_shed = Variable("time site", "MW", "Demand shed before the market", dtype="float32", low=0, optional=True)
    distributed_generation = Variable("", "MWh/year", "What rooftop PV could generate", low=0, optional=True)

    @classmethod
    def from_scenario(
        cls, grid: Grid, fleet: Fleet, demand: Demand, design: MarketDesign, economy: Economy | None = None
    ) -> Self:
        """The scenario as it stands, with the economy's demand scale and cost indices applied in the focus zone."""
        parts = [fleet.data[list(Fleet.variables.keys() & fleet.data.keys())], demand.data]
        parts.append(design.data[list(ReserveRequirements.variables)])
        merged = cls(xr.merge(parts, join="exact", compat="override").assign_attrs(fleet.data.attrs))

        def in_focus(index: str, where: np.ndarray) -> np.ndarray:
            return np.where(where, economy.data[index].item() if economy else 1.0, 1.0)

        units = grid.in_focus(fleet.unit_bus)
        return merged.replace(
            zone_demand=demand.zone_demand.values * in_focus("demand_scale", grid.labels("zone") == grid.focus_zone),
            bus_demand=demand.bus_demand.values * in_focus("demand_scale", grid.in_focus(demand.labels("demand_bus"))),
            cost=fleet.cost.values * in_focus("variable_cost_index", units),
            fixed_cost=fleet.fixed_cost.values * in_focus("fixed_cost_index", units),
            investment_cost=0.0,
            demand_scale=economy.demand_scale.item() if economy else 1.0,
        )

    def with_distributed(self, grid: Grid, distributed: Distributed | None) -> Self:
        """With its injections taken off the demand that is here, which may have been scaled since."""
        if distributed is None or not len(sites := distributed.labels("site")):
            return self
        original = self.nodal_demand(grid)
        residual = original.series @ original.weights[:, grid.buses_of(sites)] - distributed.injection()
        return type(self)(self.data.assign_coords(site=sites.values)).replace(
            residual_demand=residual,
            distributed_generation=distributed.pv_output.values.sum(dtype=float) * to_year(self.labels("time")),
        )

    def with_units(self, units: Mapping[str, Any], names: Sequence[str]) -> Self:
        """With more units, in sorted order. What `units` does not give is a scenario's default."""
        values = _UNIT_DEFAULTS | dict(units)
        by_unit = self.data[[name for name, array in self.data.items() if "unit" in array.dims]]
        new = by_unit.isel(unit=np.zeros(len(names), int)).assign_coords(unit=np.array(names, str))
        for name, array in new.items():
            filled = np.broadcast_to(values.get(str(name), "" if array.dtype.kind in "OU" else 0), array.shape)
            new[name] = (array.dims, filled, array.attrs)
        joined = xr.concat([by_unit, new], "unit").sortby("unit")
        return type(self)(xr.merge([self.data.drop_dims("unit"), joined], join="exact", compat="override"))

    def figures(self) -> dict[str, xr.DataArray]:
        return {**super().figures(), "investment_cost": self.investment_cost.sum(keep_attrs=True)}

    def nodal_market_demand(self, grid: Grid) -> Nodal:
        original = self.nodal_demand(grid)
        if "site" not in self.data.dims:
            return original
        sites = self.labels("site")
        change = np.zeros((len(self.labels("time")), len(sites)))
        if "residual_demand" in self:
            change += self.residual_demand.values - original.series @ original.weights[:, grid.buses_of(sites)]
        for name, sign in (("curtailment", 1), ("demand_shed", -1)):
            change += sign * self.data[name].values if name in self else 0
        return original + at_buses(grid, xr.DataArray(change, {"time": self.labels("time"), "site": sites}))

    @derived
    def market_demand(self, grid: Grid) -> xr.DataArray:
        """The demand that the market has to serve, by time and zone."""
        zones = grid.labels("zone")
        values = self.nodal_market_demand(grid).through(membership(grid.zones_of(), len(zones))).at()
        return xr.DataArray(values, {"time": self.labels("time"), "zone": zones}, attrs={"units": "MW"})

    @derived
    def dam_levels(self, grid: Grid) -> xr.DataArray:
        """The energy that each zone's dams are to hold at each month's end."""
        size = self.storage_capacity.values * (self.kind.values == "dam")
        values = self.reservoir_target.values @ membership(grid.zones_of(self.unit_bus), len(grid.labels("zone")), size)
        return xr.DataArray(
            values, {"month": self.labels("month"), "zone": grid.labels("zone")}, attrs={"units": "MWh"}
        )

    def problems(self) -> Iterator[str]:
        yield from Fleet.problems(self)
        yield from Demand.problems(self)

    def warnings(self) -> Iterator[str]:
        if "demand_shed" in self and (shed := float(self.demand_shed.sum())) > 1e-3:
            yield f"{shed:,.1f} MWh of demand is shed before the market sees it"
