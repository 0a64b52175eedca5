"""What central investment has built, and the prices that it foresees."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from nexus import Attribute, Variable, derived
from nexus.messages import listing
from nexus_interfaces.arrays import to_year
from nexus_interfaces.components import ComponentResults
from nexus_interfaces.dispatch import Dispatch
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.market import Market

_PRICE_GAP = 0.1  # the share by which the plan's mean price may differ before the run warns


class Expansion(
    ComponentResults,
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
    penalty = Variable(
        "",
        "{currency}/year",
        "Apart from that: for shed load, dumped energy, and missed levels, reserves and targets",
        low=0,
        optional=True,
    )
    target_shortfall = Variable(
        "target", "MWh/year", "By how much the plan misses each target", low=0, optional=True
    )
    target_cost = Variable(
        "target", "{currency}/MWh", "What one more MWh of it would cost", low=0, optional=True
    )
    shed = Variable("", "MWh", "Load of the focus zone that the plan sheds", low=0, optional=True)
    solver_state = Variable(
        "solver_word",
        "1",
        "No result: where the solver ended, for its next start",
        dtype="int64",
        low=0,
        optional=True,
    )

    @derived
    def earnings(
        self, grid: Grid, investments: Investments, market: Market, dispatch: Dispatch
    ) -> xr.Dataset:
        """What each built unit `earned` in the market above its variable cost, and its `cost`."""
        units = self.labels("unit").intersection(investments.labels("unit"))
        fleet = Investments(investments.data.sel(unit=units))
        earned = market.energy_margin(units, grid, fleet, dispatch) * to_year(self.labels("time"))
        cost = fleet.investment_cost.values + fleet.fixed_cost.values * fleet.capacity.values
        attrs = {"units": f"{self.currency}/year"}
        variables = {"earned": ("unit", earned, attrs), "cost": ("unit", cost, attrs)}
        return xr.Dataset(variables, {"unit": np.asarray(units, str)})

    def _mean_prices(self, grid: Grid, market: Market) -> tuple[float, float]:
        """The focus zone's, in the plan and in the market."""
        in_market = market.day_ahead_price.sel(zone=grid.focus_zone)
        return float(self.price.mean()), float(in_market.mean())

    def final_headlines(
        self, grid: Grid, investments: Investments, market: Market, dispatch: Dispatch
    ) -> dict[str, str]:
        """The plan's price beside the market's, and what the built units earn there."""
        planned, cleared = self._mean_prices(grid, market)
        found = {"Price, plan and market": f"{planned:.1f} and {cleared:.1f} {self.currency}/MWh"}
        earnings = self.earnings(grid, investments, market, dispatch).to_dataframe()
        sums = earnings.groupby(self.technology.to_series()).sum().query("cost > 0")
        if len(sums):
            shares = [f"{name} {part:.0%}" for name, part in (sums.earned / sums.cost).items()]
            found["Cost earned in the market"] = ", ".join(shares)
        return found

    def final_warnings(self, grid: Grid, market: Market) -> Iterator[str]:
        """A plan that was made on other prices than the market gives, or under other rules."""
        planned_with = self.component_names()
        cleared_with = market.component_names()
        if only := sorted(planned_with - cleared_with):
            yield (
                f"{listing(only)} holds in the plan, but not in the market. Name it in the "
                "components of the market `optimal` or `commitment` too"
            )
        if only := sorted(cleared_with - planned_with):
            yield f"{listing(only)} holds in the market, but the plan was made without it"
        planned, cleared = self._mean_prices(grid, market)
        if abs(planned - cleared) > _PRICE_GAP * abs(cleared) + 0.05:
            text = (
                f"investment was planned on a mean price of {planned:.1f}, and the market gives "
                f"{cleared:.1f} {self.currency}/MWh. A plan runs water with foresight, as the "
                "market does with hydro=optimal, and it sees the grid inside the zone"
            )
            if "gap" in market:  # only a market with unit commitment has one
                text += ". Unlike this market, it sees no start costs or stable outputs"
            yield text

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
        found = {"Built centrally, MW": listed or "nothing"} | self.limit_headlines()
        if "shed" in self and self.shed > 0:
            found["Load shed in the plan"] = f"{self.shed.item():,.0f} MWh"
        return found

    def warnings(self) -> Iterator[str]:
        """The targets that the plan misses."""
        if "target_shortfall" not in self:
            return
        for target, short in self.target_shortfall.to_series().items():
            if short > 1e-3:
                yield f"{target} cannot be met: it is missed by {short:,.0f} MWh a year"
