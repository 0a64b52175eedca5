"""The focus zone's year in sums (the eMark report's table 10)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from nexus import Attribute, Interface, Variable, derived
from nexus.messages import listing
from nexus_interfaces import study
from nexus_interfaces.accounts import Accounts
from nexus_interfaces.arrays import to_year
from nexus_interfaces.balancing import Balancing
from nexus_interfaces.dispatch import Dispatch
from nexus_interfaces.energy_balance import energy_balance
from nexus_interfaces.fleet import Fleet
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.laws import mix_agrees
from nexus_interfaces.market import Market
from nexus_interfaces.redispatch import Redispatch
from nexus_interfaces.sector_data import ELECTRICITY


def _yearly(units: str, meaning: str) -> Variable:
    return Variable("", f"{units}/year", meaning, optional=True)


class GenerationMix(Interface, name="generation_mix"):
    """The focus zone's generation and costs by technology, scaled to a full year."""

    derived_by_year = ("system_cost", "emissions", "energy_balance", "profitability")

    currency = Attribute(str, "The currency of all money")

    generation = Variable("technology", "MWh/year", "Electricity generated", low=0)
    capacity = Variable("technology", "MW", "Installed capacity", low=0)
    variable_cost = Variable("technology", "{currency}/year", "Variable cost, with fuel and CO2")
    fixed_cost = Variable(
        "technology", "{currency}/year", "Fixed operation and maintenance cost", low=0
    )
    investment_cost = Variable(
        "technology", "{currency}/year", "Annualised cost of new units", low=0
    )
    demand = Variable("", "MWh/year", "Demand that the market had to serve")
    net_import = Variable("", "MWh/year", "Imports less exports")
    net_import_cost = Variable("", "{currency}/year", "Imports less exports, at the zone's price")
    supply_cost = Variable("", "{currency}/MWh", "The day-ahead price, weighted by demand")
    distributed_generation = Variable(
        "", "MWh/year", "What rooftop PV could generate", low=0, optional=True
    )

    gross_demand = _yearly("MWh", "Demand before consumers' own supply")
    demand_scale = Variable("", "1", "The scale that is in that demand", low=0, optional=True)
    charging = _yearly("MWh", "Drawn by pumps and batteries")
    distributed_cost = _yearly("{currency}", "What consumers spend on their own supply")
    unserved_cost = _yearly("{currency}", "Load that is shed or not bought, at the zone's price")
    exchange_revenue = _yearly("{currency}", "The fixed export out of the model, at that price")
    grid_investment = Variable("", "{currency}", "In all upgrades so far", low=0, optional=True)
    interconnector_cost = _yearly("{currency}", "Its part of what was added to borders and links")

    def _amount(self, name: str) -> float:
        return float(self.data[name].sum()) if name in self else 0.0

    def consumption(self) -> float:
        """The MWh a year that consumers use, from the market and from their own supply."""
        if "gross_demand" in self:
            return self.gross_demand.item()
        return self.demand.item() + self._amount("distributed_generation")

    def cost_parts(self) -> pd.Series:
        """Where the price of a MWh goes, with each cost counted once.

        Lost load is a loss to the zone, as a payment abroad is. What no cost takes is rent. That
        is negative where the price does not cover the costs, as under a subsidy.
        """
        built = self._amount("investment_cost") + self._amount("distributed_cost")
        built += self._amount("interconnector_cost")
        abroad = self._amount("net_import_cost") - self._amount("exchange_revenue")
        costs = {
            "fuels": self._amount("variable_cost"),
            "labour": self._amount("fixed_cost"),
            "investment": built + study.GRID_ANNUAL_SHARE * self._amount("grid_investment"),
            "imports": abroad + self._amount("unserved_cost"),
        }
        consumption = self.consumption()
        parts = pd.Series(costs) * (1 / consumption if consumption > 0 else 0)
        parts["rent"] = self.supply_cost.item() - parts.sum()
        return parts

    @derived
    def system_cost(
        self,
        grid: Grid,
        fleet: Investments,
        market: Market,
        dispatch: Dispatch,
        redispatch: Redispatch | None = None,
        balancing: Balancing | None = None,
    ) -> xr.Dataset:
        """Each zone's cost for a year, in parts and in `total`."""
        accounts = Accounts(grid, fleet, market, dispatch)
        stages = [stage for stage in (redispatch, balancing) if stage]
        return study.system_cost(accounts, self._amount("grid_investment"), stages)

    @derived
    def emissions(
        self,
        grid: Grid,
        fleet: Investments,
        market: Market,
        dispatch: Dispatch,
        redispatch: Redispatch | None = None,
        balancing: Balancing | None = None,
    ) -> xr.Dataset:
        """CO2 by zone and technology, and each zone's `total`."""
        stages = [stage for stage in (redispatch, balancing) if stage]
        return study.emissions(Accounts(grid, fleet, market, dispatch), stages)

    @derived
    def energy_balance(
        self, grid: Grid, fleet: Investments, market: Market, dispatch: Dispatch
    ) -> xr.Dataset:
        """By zone and carrier: the `supply` from each source, and the `use` by each sector."""
        return energy_balance(Accounts(grid, fleet, market, dispatch))

    @derived
    def profitability(
        self, grid: Grid, fleet: Investments, market: Market, dispatch: Dispatch
    ) -> xr.Dataset:
        """By zone and technology: revenue, costs, profit, capacity factor and market value."""
        return study.profitability(Accounts(grid, fleet, market, dispatch))

    def key_figures(
        self,
        grid: Grid,
        fleet: Investments,
        market: Market,
        dispatch: Dispatch,
        redispatch: Redispatch | None = None,
        balancing: Balancing | None = None,
    ) -> dict[str, xr.DataArray]:
        """System cost and emissions: of the focus zone, and of all zones if there are several."""
        datasets = (grid, fleet, market, dispatch, redispatch, balancing)
        totals = {
            "system_cost": self.system_cost(*datasets).total,
            "emissions": self.emissions(*datasets).total,
        }
        found = {}
        for name, total in totals.items():
            found[name] = total.sel(zone=grid.focus_zone, drop=True)
            if total.size > 1:
                title = total.attrs["long_name"]
                found[name] = found[name].assign_attrs(long_name=f"{title}, {grid.focus_zone}")
                whole = total.sum(keep_attrs=True).assign_attrs(long_name=f"{title}, all zones")
                found[f"{name}_all_zones"] = whole
        return found

    def broken_laws(self, grid: Grid, fleet: Investments, dispatch: Dispatch) -> Iterator[str]:
        """It agrees with the dispatch."""
        converters = fleet.sector_table("converter")
        generates = (converters.output == ELECTRICITY) & grid.in_focus(converters.bus)
        output = dispatch.sector_use(fleet)[1].sum(axis=0) * converters.efficiency * generates
        of_converters = output.groupby(converters.technology).sum() * to_year(fleet.labels("time"))
        of_units = self.generation.to_series().sub(of_converters, fill_value=0)
        yield from mix_agrees(of_units, dispatch.output.values, grid, fleet)

    def final_warnings(self, fleet: Fleet, balancing: Balancing | None) -> Iterator[str]:
        """Data that only the balancing stage reads, in a run without one."""
        for column in ("outage_rate", "feed_in_tariff"):
            units = fleet.labels("unit")[np.nan_to_num(fleet.where_set(column)) != 0]
            if len(units) and balancing is None:
                yield (
                    f"the {column} of {listing(units)} has no effect on these results. "
                    "The module `intraday` reads it, in the slot balancing"
                )

    def figures(self) -> dict[str, xr.DataArray]:
        """With generation and capacity by technology."""
        return {**super().figures(), "generation": self.generation, "capacity": self.capacity}

    def headlines(self) -> dict[str, str]:
        """Demand, trade, the cost of supply and the largest sources."""
        unit, scale = ("TWh", 1e6) if self.generation.sum() > 1e6 else ("GWh", 1e3)
        demand = f"demand {self.demand.item() / scale:,.1f} {unit}"
        imports = f"net import {self.net_import.item() / scale:z,.1f} {unit}"
        cost = f"{self.supply_cost.item():.2f} {self.currency}/MWh"
        ranked = self.generation.to_series().sort_values(ascending=False, kind="stable") / scale
        ranked = ranked[(ranked > 0) | (self.capacity.to_series() > 0)]
        sources = ", ".join(f"{name} {value:,.1f}" for name, value in ranked.head(6).items())
        if len(ranked) > 6:
            sources += f", all others {ranked.iloc[6:].sum():,.1f}"
        if rooftops := self._amount("distributed_generation"):
            sources += f"; rooftop PV {rooftops / scale:,.1f}"
        if charging := self._amount("charging"):
            demand += f", charging {charging / scale:,.1f} {unit}"
        return {
            "Focus zone, a year": f"{demand}, {imports}, at {cost}",
            f"Its generation, {unit}": sources,
        }
