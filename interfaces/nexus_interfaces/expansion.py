"""What central investment has built, and the prices that it foresees."""

from collections.abc import Iterator

import xarray as xr

from nexus import Attribute, Interface, Variable


class Expansion(
    Interface,
    name="expansion",
    same_labels={"time": "demand.time"},
    some_labels={"bus": "grid.bus"},
):
    """The built units that stand in the year studied, and the investment model's view of it."""

    currency = Attribute(str, "The currency of all money")

    candidate = Variable("unit", "1", "The candidate that it was built from", dtype="str")
    technology = Variable("unit", "1", "Technology", dtype="str")
    capacity = Variable("unit", "MW", "Built capacity", low=0)
    built_in = Variable("unit", "1", "First year in service", dtype="int64")
    last_year = Variable("unit", "1", "Last year in service", dtype="int64")
    investment_cost = Variable("unit", "{currency}/year", "Annualised cost of building it", low=0)

    price = Variable(
        "time", "{currency}/MWh", "The focus zone's price, with its buses weighted by demand"
    )
    nodal_price = Variable(
        "time bus", "{currency}/MWh", "Price at the zone's buses", dtype="float32", optional=True
    )
    total_cost = Variable(
        "", "{currency}/year", "This year's investment, and operation in all zones", optional=True
    )
    target_shortfall = Variable(
        "target", "MWh/year", "By how much each target is missed", low=0, optional=True
    )

    def figures(self) -> dict[str, xr.DataArray]:
        """With the mean price, and the capacity built by technology."""
        built = self.capacity.to_series().groupby(self.technology.values).sum()
        return {
            **super().figures(),
            "mean_price": self.price.mean(keep_attrs=True),
            "built": built.rename_axis("technology").to_xarray().assign_attrs(units="MW"),
        }

    def headlines(self) -> dict[str, str]:
        """What has been built."""
        built = self.figures()["built"].to_series()
        listed = ", ".join(f"{technology} {mw:,.0f}" for technology, mw in built.items())
        return {"Built centrally, MW": listed or "nothing"}

    def warnings(self) -> Iterator[str]:
        """The targets that the plan misses."""
        if "target_shortfall" not in self:
            return
        for target, short in self.target_shortfall.to_series().items():
            if short > 1e-3:
                yield f"{target} cannot be met: it is missed by {short:,.0f} MWh a year"
