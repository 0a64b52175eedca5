"""The economy's response."""

import numpy as np
import pandas as pd

from nexus import Attribute, Interface, Variable
from nexus.messages import listing


def _reported(dims: str, units: str, meaning: str) -> Variable:
    return Variable(dims, units, meaning, optional=True, tracked=False)


class Economy(Interface, name="economy"):
    """How demand and costs in the focus zone respond to the cost of electricity.

    All are 1 at the reference.
    """

    currency = Attribute(str, "The currency of all money")

    demand_scale = Variable("", "1", "Demand, as a multiple of the scenario's", low=0, neutral=1)
    variable_cost_index = Variable(
        "", "1", "Multiplies variable costs, less fuel and CO2", low=0, neutral=1
    )
    fixed_cost_index = Variable("", "1", "Multiplies fixed costs", low=0, neutral=1)
    investment_cost_index = Variable("", "1", "Multiplies investment costs", low=0, neutral=1)
    supply_cost = Variable(
        "", "{currency}/MWh", "The cost of supply responded to", optional=True, tracked=False
    )
    reference_supply_cost = Variable(
        "", "{currency}/MWh", "The cost compared with", optional=True, tracked=False
    )
    reference_cost_parts = Variable(
        "cost_part", "{currency}/MWh", "Where the reference goes", optional=True, tracked=False
    )
    gdp = Variable("", "1", "Real gross domestic product", optional=True, tracked=False)
    welfare = Variable(
        "", "1", "The household's real consumption", low=0, optional=True, tracked=False
    )

    welfare_change = Variable(
        "", "{currency}/year", "The same, as money gained", optional=True, tracked=False
    )
    sector_output = Variable(
        "sector", "1", "Each sector's real output", low=0, optional=True, tracked=False
    )
    sector_price = _reported("sector", "1", "What its good costs users, before a CO2 tax")
    capital_price = _reported("", "1", "The rental of capital")

    user_demand_scale = _reported("user", "1", "Electricity that a sector or `household` uses")
    load_scale = Variable(
        "load_sector",
        "1",
        "Takes the place of `demand_scale` for the loads of this sector",
        low=0,
        neutral=1,
        optional=True,
    )
    group_welfare_change = _reported("group", "{currency}/year", "Its equivalent variation")
    group_welfare = _reported("group", "1", "The same, as a multiple of its consumption")
    emissions = _reported("user", "t/year", "CO2 from fuels, outside the electricity market")
    reference_emissions = _reported("user", "t/year", "The same at the reference")
    tax_revenue = _reported("", "{currency}/year", "Of the added taxes; all of it is refunded")

    def scale_of_loads(self, sectors: pd.Series) -> np.ndarray:
        """For loads of these sectors."""
        own = self.load_scale.to_series() if "load_scale" in self else {}
        return sectors.map(own).fillna(self.demand_scale.item()).to_numpy(float)

    def headlines(self) -> dict[str, str]:
        """The changes of demand, GDP, welfare and emissions."""
        found = {"Demand response": f"{100 * (self.demand_scale.item() - 1):+.2f} %"}
        if "gdp" in self and "welfare" in self:
            gdp = 100 * (self.gdp.item() - 1)
            welfare = 100 * (self.welfare.item() - 1)
            found["GDP, welfare"] = f"{gdp:+z.3f} %, {welfare:+z.3f} %"
            if "welfare_change" in self:
                millions = self.welfare_change.item() / 1e6
                found["GDP, welfare"] += f" ({millions:+z,.1f} million {self.currency} a year)"
        if "group_welfare" in self:
            changes = 100 * (self.group_welfare.to_series() - 1)
            each = [f"{group} {change:+z.3f} %" for group, change in changes.items()]
            found["Welfare by group"] = listing(each, 5)
        if "emissions" in self and "reference_emissions" in self:
            now = self.emissions.values.sum() / 1e6
            before = self.reference_emissions.values.sum() / 1e6
            found["CO2 from fuels"] = f"{now:,.2f} million t, against {before:,.2f}"
        return found
