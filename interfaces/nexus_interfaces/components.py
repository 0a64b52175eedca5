"""What users' own components and constraints come to, in a market or in a plan."""

from nexus import Interface, Variable


class ComponentResults(Interface, name="component_results"):
    """The part of a dataset that the option `components` adds. Amounts are for a year."""

    component_cost = Variable("component", "{currency}/year", "What it has added", optional=True)
    limit_most = Variable("limit", "1/year", "What it allows, in its own unit", optional=True)
    limit_use = Variable("limit", "1/year", "What is used of it", optional=True)
    limit_price = Variable("limit", "{currency}", "What one more unit would save", optional=True)

    def component_names(self) -> set[str]:
        """Those that held in it."""
        return set(self.labels("component")) if "component_cost" in self else set()

    def limit_headlines(self) -> dict[str, str]:
        """How much of each limit is used, and at what price."""
        if "limit_use" not in self:
            return {}
        table = self.data[["limit_use", "limit_most", "limit_price"]].to_dataframe()
        return {
            f"Limit {name} in the {self.dataset_name}": (
                f"{use:,.0f} of {most:,.0f} a year, at {price:,.2f} {self.data.currency} each"
            )
            for name, use, most, price in table.itertuples()
        }
