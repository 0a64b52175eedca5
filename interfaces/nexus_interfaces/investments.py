"""The fleet and demand that the market is cleared on (the eMark report's table 9)."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy import sparse

from nexus import Variable, derived
from nexus_interfaces.arrays import ALL, Nodal, membership, share, to_year
from nexus_interfaces.demand import Demand, at_buses
from nexus_interfaces.distributed import Distributed
from nexus_interfaces.economy import Economy
from nexus_interfaces.fleet import Fleet
from nexus_interfaces.grid import Grid
from nexus_interfaces.grid_upgrades import GridUpgrades
from nexus_interfaces.market_design import MarketDesign, ReserveRequirements
from nexus_interfaces.sector_data import ELECTRICITY

# Of an added unit, where they are not 0 or empty.
_UNIT_DEFAULTS: dict[str, Any] = {
    "added": True,
    "efficiency": 1,
    "offer_up_to": 1,
    "initial_level": 0.5,
    "reservoir_target": 0.5,
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
    "repair_hours": 24,
    "blocks": 1,
}


class Investments(
    Fleet,
    Demand,
    ReserveRequirements,
    name="investments",
    same_labels={"link": "grid.link", "border": "market_design.border"},
    some_labels={"site": "grid.bus", "obliged_unit": "investments.unit"},
):
    """The whole effective fleet, demand and reserve requirements, after the economy's response.

    At a `site`, the market serves residual_demand + curtailment − demand_shed in place of the
    original demand. A target reaches the market as a `premium` or an `obligation`.
    """

    made_in_reference_by = "fixed"  # nothing is built there

    investment_cost = Variable(
        "unit", "{currency}/year", "Annualised cost of building the unit", low=0
    )
    demand_scale = Variable(
        "", "1", "The scale that has been applied to the focus zone's demand", low=0
    )
    scale_of_load = Variable(
        "sector_load", "1", "The same, where sectors answer apart", low=0, optional=True
    )
    residual_demand = Variable(
        "time site", "MW", "Demand less distributed supply", dtype="float32", optional=True
    )
    curtailment = Variable(
        "time site", "MW", "Distributed supply curtailed", dtype="float32", low=0, optional=True
    )
    demand_shed = Variable(
        "time site", "MW", "Demand shed before the market", dtype="float32", low=0, optional=True
    )
    distributed_generation = Variable(
        "", "MWh/year", "What rooftop PV could generate", low=0, optional=True
    )

    managed_share = Variable(
        "sector_load", "1", "The part that the market may shift", low=0, high=1, optional=True
    )
    rooftop_pv = Variable(
        "site pv_profile", "MW", "What gives its PV output from the profiles", optional=True
    )
    distributed_cost = Variable(
        "", "{currency}/year", "What consumers spend on their own supply", low=0, optional=True
    )

    premium = Variable(
        "unit", "{currency}/MWh", "Paid on top of the price, so it lowers the offer", optional=True
    )
    obligation = Variable("time obliged_unit", "MW", "Output that must run", low=0, optional=True)
    renewable_target = Variable("", "MWh/year", "Least renewable generation", optional=True)
    counts_as_renewable = Variable("unit", "1", "Toward that target", dtype="bool", optional=True)
    winter_import_limit = Variable("", "MWh/year", "Most net imports in winter", optional=True)
    winter_hours = Variable(
        "time", "1", "How many hours of a winter this one stands for", low=0, optional=True
    )

    co2_cap = Variable("", "t/year", "Most emissions, less what is captured", optional=True)
    co2_cap_price = Variable(
        "", "{currency}/t", "On top of the CO2 price; it is in `premium`", low=0, optional=True
    )
    capped_zone = Variable("zone", "1", "Whether the cap covers it", dtype="bool", optional=True)
    is_capped = Variable("unit", "1", "Whether the cap covers it", dtype="bool", optional=True)

    added_ntc = Variable("border", "MW", "Built, on top of the scenario's", low=0, optional=True)
    added_rating = Variable("link", "MW", "Likewise, from → to", low=0, optional=True)
    added_reverse_rating = Variable("link", "MW", "Likewise, to → from", low=0, optional=True)
    interconnector_cost = Variable(
        "zone", "{currency}/year", "Its half of the annualised cost of those", low=0, optional=True
    )
    discount_rate = Variable("", "1", "That investments were annualised at", low=0, optional=True)

    @classmethod
    def from_scenario(
        cls,
        grid: Grid,
        fleet: Fleet,
        demand: Demand,
        design: MarketDesign,
        economy: Economy | None = None,
    ) -> Self:
        """The scenario as it stands, with the economy's response applied in the focus zone."""
        parts = [
            fleet.data[[name for name in Fleet.variables if name in fleet]],
            demand.data,
            design.data[[name for name in ReserveRequirements.variables if name in design]],
        ]
        merged = xr.merge(parts, join="exact", compat="override").assign_attrs(fleet.data.attrs)

        def factor(index: str, applies: np.ndarray) -> np.ndarray:
            return np.where(applies, economy.data[index].item() if economy else 1.0, 1.0)

        focus_zone = grid.labels("zone") == grid.focus_zone
        focus_buses = grid.in_focus(demand.labels("demand_bus"))
        focus_units = grid.in_focus(fleet.unit_bus)
        loads = fleet.sector_table("sector_load")
        converters = fleet.sector_table("converter")
        of_sectors = {}
        if len(loads):
            answers = (loads.zone == grid.focus_zone) & (loads.carrier == ELECTRICITY)
            scale = np.where(answers, economy.scale_of_loads(loads.sector) if economy else 1, 1.0)
            of_sectors["load_size"] = loads["size"] * scale
            if economy and "load_scale" in economy:
                of_sectors["scale_of_load"] = scale
        if len(converters):
            at_home = grid.in_focus(converters.bus)
            of_sectors["converter_cost"] = converters.cost * factor("variable_cost_index", at_home)
            fixed_cost = converters.fixed_cost * factor("fixed_cost_index", at_home)
            of_sectors["converter_fixed_cost"] = fixed_cost
        investments = cls(merged).replace(
            **of_sectors,
            zone_demand=demand.zone_demand.values * factor("demand_scale", focus_zone),
            bus_demand=demand.bus_demand.values * factor("demand_scale", focus_buses),
            cost=fleet.cost.values * factor("variable_cost_index", focus_units),
            fixed_cost=fleet.fixed_cost.values * factor("fixed_cost_index", focus_units),
            investment_cost=0.0,
            demand_scale=economy.demand_scale.item() if economy else 1.0,
        )
        if "co2_cap" not in design:
            return investments
        return investments.with_cap(grid, design.co2_cap.item(), design.capped_zone.values)

    def with_cap(self, grid: Grid, tonnes: float, capped_zone: np.ndarray) -> Self:
        """With a CO2 cap for a year, over the zones that are marked."""
        is_capped = capped_zone[grid.zones_of(self.unit_bus)]
        return self.replace(co2_cap=tonnes, capped_zone=capped_zone, is_capped=is_capped)

    def with_distributed(self, grid: Grid, distributed: Distributed | None) -> Self:
        """With consumers' own supply taken off this demand, which may have been scaled since."""
        if distributed is None or not len(distributed.labels("site")):
            return self
        sites = distributed.labels("site")
        original = self.nodal_demand(grid).at_buses(grid.buses_of(sites))
        generation = distributed.pv_output.values.sum(dtype=float)
        labels = {"site": sites.values}
        rooftop_pv = None
        if "pv_by_profile" in distributed:
            labels["pv_profile"] = distributed.labels("pv_profile").values
            by_site = distributed.pv_output.values.sum(axis=0, dtype=float)
            rooftop_pv = np.outer(share(by_site, by_site.sum()), distributed.pv_by_profile)
        managed_share = None
        if "load_share" in distributed:
            taken = distributed.load_share.reindex(sector_load=self.labels("sector_load"))
            managed_share = 1 - taken.fillna(0).values
        return type(self)(self.data.assign_coords(labels)).replace(
            rooftop_pv=rooftop_pv,
            managed_share=managed_share,
            residual_demand=original - distributed.injection(),
            distributed_generation=generation * to_year(self.labels("time")),
            distributed_cost=distributed.annual_cost.item(),
        )

    def with_units(self, units: Mapping[str, Any], names: Sequence[str]) -> Self:
        """With more units, in sorted order.

        `units` gives their values by variable. What it leaves out is a scenario's default.
        """
        values = _UNIT_DEFAULTS | dict(units)
        old = self.data[[name for name, array in self.data.items() if "unit" in array.dims]]
        new = old.isel(unit=np.zeros(len(names), int)).assign_coords(unit=np.array(names, str))
        for name, array in new.items():
            nothing = "" if array.dtype.kind in "OU" else 0
            filled = np.broadcast_to(values.get(str(name), nothing), array.shape)
            new[name] = (array.dims, filled, array.attrs)
        joined = xr.concat([old, new], "unit").sortby("unit")
        rest = self.data.drop_dims("unit")
        return type(self)(xr.merge([rest, joined], join="exact", compat="override"))

    def must_run(self, hours: slice = ALL, available: np.ndarray | None = None) -> np.ndarray:
        """The MW that run at any price, by time and unit, with any obligation."""
        available = self.available(hours) if available is None else available
        least = super().must_run(hours, available)
        if "obligation" in self:
            units = self.labels("unit").get_indexer(self.labels("obliged_unit"))
            obliged = np.minimum(self.obligation.values[hours], available[:, units])
            least[:, units] = np.maximum(least[:, units], obliged)
        return least

    def figures(self) -> dict[str, xr.DataArray]:
        """With the cost of all new units."""
        return {**super().figures(), "investment_cost": self.investment_cost.sum(keep_attrs=True)}

    def grid_as_built(self, grid: Grid, upgrades: GridUpgrades | None = None) -> Grid:
        """The scenario's grid with any upgrades, and with what has been added to its links."""
        grid = upgrades.apply(grid) if upgrades else grid
        if "added_rating" not in self:
            return grid
        return grid.replace(
            link_rating=grid.link_rating.values + self.added_rating.values,
            link_reverse_rating=grid.link_reverse_rating.values + self.added_reverse_rating.values,
        )

    def design_as_built(self, design: MarketDesign) -> MarketDesign:
        """The market design with what has been added to its transfer capacities."""
        if "added_ntc" not in self:
            return design
        return design.replace(ntc=design.ntc.values + self.added_ntc.values)

    def draws(self) -> np.ndarray:
        """What a MWh of each unit takes, by (unit, *account*).

        The accounts are the other carriers' balances, in MWh, and then any CO2 cap, in tonnes.
        """
        columns = [np.zeros((len(self.capacity), 0))]
        if "unit_balance" in self:
            burns = self.unit_balance.values[:, None] == self.labels("balance").values
            columns.append(burns / self.efficiency.values[:, None])
        if "co2_cap" in self:
            columns.append((self.co2.values * self.is_capped.values)[:, None])
        return np.hstack(columns)

    def load_buses(self, grid: Grid) -> sparse.csr_array:
        """(sector_load, bus): where a MW of each draws electricity. Other carriers' rows are 0."""
        loads = self.sector_table("sector_load")
        zones = grid.labels("zone")
        zone_shares = self._spread(grid, 0 * self.zone_demand[:1]).weights  # (zone, bus)
        is_electric = (loads.carrier == ELECTRICITY).to_numpy()
        is_spread = (loads.bus == "").to_numpy()
        in_zone = membership(zones.get_indexer(loads.zone), len(zones), is_electric & is_spread)
        bus = grid.buses_of(loads.bus).clip(0)
        at_bus = membership(bus, len(grid.labels("bus")), is_electric & ~is_spread)
        return sparse.csr_array(in_zone @ zone_shares + 1.0 * at_bus)

    def unmanaged_demand(self, hours: slice = ALL) -> np.ndarray:
        """MW by (time, sector_load)."""
        loads = self.sector_table("sector_load")
        return self.shapes(loads.profile, hours) * loads["size"].to_numpy()

    def nodal_market_demand(self, grid: Grid) -> Nodal:
        """The demand that the market has to serve in MW, by time and bus.

        It includes the sectors' loads, as they are before the market manages them.
        """
        general = self.nodal_general_demand(grid)
        if "load_size" not in self:
            return general
        return general + Nodal(self.unmanaged_demand(), self.load_buses(grid))

    def nodal_general_demand(self, grid: Grid) -> Nodal:
        """The same without the sectors' loads."""
        original = self.nodal_demand(grid)
        if "site" not in self.data.dims:
            return original
        time = self.labels("time")
        sites = self.labels("site")
        change = np.zeros((len(time), len(sites)))
        if "residual_demand" in self:
            change += self.residual_demand.values - original.at_buses(grid.buses_of(sites))
        if "curtailment" in self:
            change += self.curtailment.values
        if "demand_shed" in self:
            change -= self.demand_shed.values
        return original + at_buses(grid, xr.DataArray(change, {"time": time, "site": sites}))

    @derived
    def market_demand(self, grid: Grid) -> xr.DataArray:
        """The demand that the market has to serve, by time and zone."""
        zones = grid.labels("zone")
        to_zones = membership(grid.zones_of(), len(zones))
        values = self.nodal_market_demand(grid).through(to_zones).at()
        return xr.DataArray(
            values, {"time": self.labels("time"), "zone": zones}, attrs={"units": "MW"}
        )

    @derived
    def dam_levels(self, grid: Grid) -> xr.DataArray:
        """The energy that each zone's dams are to hold at each month's end."""
        size = self.storage_capacity.values * (self.kind.values == "dam")
        zones = grid.labels("zone")
        size_by_zone = membership(grid.zones_of(self.unit_bus), len(zones), size)
        values = self.reservoir_target.values @ size_by_zone
        coords = {"month": self.labels("month"), "zone": zones}
        return xr.DataArray(values, coords, attrs={"units": "MWh"})

    def problems(self) -> Iterator[str]:
        """Those of a fleet, and those of demand."""
        yield from Fleet.problems(self)
        yield from Demand.problems(self)

    def headlines(self) -> dict[str, str]:
        """Demand that never reaches the market."""
        shed = float(self.data.get("demand_shed", xr.DataArray(0)).sum())
        return {"Load shed before the market": f"{shed:,.0f} MWh"} if shed > 1e-3 else {}

    def warnings(self) -> Iterator[str]:
        """Demand that never reaches the market."""
        if "demand_shed" in self and (shed := float(self.demand_shed.sum())) > 1e-3:
            yield f"{shed:,.1f} MWh of demand is shed before the market sees it"
