"""The economy's response."""

from nexus import Attribute, Interface, Variable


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

    def headlines(self) -> dict[str, str]:
        """The changes of demand, GDP and welfare."""
        found = {"Demand response": f"{100 * (self.demand_scale.item() - 1):+.2f} %"}
        if "gdp" in self and "welfare" in self:
            gdp = 100 * (self.gdp.item() - 1)
            welfare = 100 * (self.welfare.item() - 1)
            found["GDP, welfare"] = f"{gdp:+z.3f} %, {welfare:+z.3f} %"
            if "welfare_change" in self:
                millions = self.welfare_change.item() / 1e6
                found["GDP, welfare"] += f" ({millions:+z,.1f} million {self.currency} a year)"
        return found
