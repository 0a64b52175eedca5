"""The focus zone's year in sums (the eMark report's table 10)."""

import xarray as xr

from nexus import Attribute, Interface, Variable


class GenerationMix(Interface, name="generation_mix"):
    """The focus zone's generation and costs by technology, scaled to a full year."""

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

    def figures(self) -> dict[str, xr.DataArray]:
        """With generation and capacity by technology."""
        return {**super().figures(), "generation": self.generation, "capacity": self.capacity}

    def headlines(self) -> dict[str, str]:
        """Demand, trade, the cost of supply and the largest sources."""
        unit, scale = ("TWh", 1e6) if self.generation.sum() > 1e6 else ("GWh", 1e3)
        demand = f"demand {self.demand.item() / scale:,.1f} {unit}"
        imports = f"net import {self.net_import.item() / scale:,.1f} {unit}"
        cost = f"{self.supply_cost.item():.2f} {self.currency}/MWh"
        largest = self.generation.to_series().nlargest(6) / scale
        sources = ", ".join(f"{technology} {value:,.1f}" for technology, value in largest.items())
        return {
            "Focus zone, a year": f"{demand}, {imports}, at {cost}",
            f"Its generation, {unit}": sources,
        }
