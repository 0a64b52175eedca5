"""What central investment has built, and the prices that it foresees."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nexus import Attribute, Variable, derived
from nexus.messages import listing
from nexus_interfaces.accounts import Accounts, energy_margin
from nexus_interfaces.arrays import to_year
from nexus_interfaces.components import ComponentResults
from nexus_interfaces.dispatch import Dispatch
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.market import Market
from nexus_interfaces.price_gap import causes_of_gap

_PRICE_GAP = 0.05  # the share by which the plan's mean price may differ before the run warns
_LEAST_EARNED = 0.5  # likewise, the share of their cost that a first year's new units earn


def _in_percent(shares: pd.Series) -> str:
    return ", ".join(f"{name} {part:z.0%}" for name, part in shares.items())


def _of_addition(units: str, meaning: str, dtype: Any = "float64") -> Variable:
    return Variable("addition", units, meaning, dtype=dtype, optional=True)


def _scalar(units: str, meaning: str) -> Variable:
    return Variable("", units, meaning, optional=True)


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

    addition_of = _of_addition("1", "The row that it enlarges, as in stores:cavern", "str")
    addition_technology = _of_addition("1", "Technology", "str")
    added_mw = _of_addition("MW", "Added to a converter's input, a link or a border")
    added_mwh = _of_addition("MWh", "Added to a store")
    addition_built_in = _of_addition("1", "First year in service", "int64")
    addition_last_year = _of_addition("1", "Last year in service", "int64")
    addition_cost = _of_addition("{currency}/year", "Annualised cost of building it")
    retired = Variable("retired_unit", "MW", "Closed early, so far", low=0, optional=True)

    price = Variable(
        "time", "{currency}/MWh", "The focus zone's price, with its buses weighted by demand"
    )
    nodal_price = Variable(
        "time bus", "{currency}/MWh", "Price at the zone's buses", dtype="float32", optional=True
    )
    total_cost = Variable(
        "", "{currency}/year", "This year's investment, and operation in all zones", optional=True
    )
    sizing_cost = _scalar("{currency}/year", "The part of that for building and for retiring")
    cost_by_weather = Variable(
        "weather_year", "{currency}/year", "In each that it is for, with penalties", optional=True
    )
    gap = _scalar("1", "On all hours: the share by which its cost may exceed the least")
    cost_on_all_hours = _scalar("{currency}/year", "total_cost, with its fleet run on all hours")
    shed_on_all_hours = _scalar("MWh", "The demand that is then shed in the planned zones")
    added_days = Variable(
        "added_day", "1", "Days of the horizon that it was short on", dtype="int64", optional=True
    )
    co2_price = _scalar("{currency}/t", "What one tonne less of the cap would cost")
    capped_emissions = _scalar("t/year", "What counts toward the cap")
    co2_excess = _scalar("t/year", "By how much the plan misses it")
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
    sees_futures = Variable(
        "", "1", "Whether hedged output had to run", dtype="bool", optional=True
    )
    sees_flow_based = Variable(
        "", "1", "Whether trade had flow-based limits", dtype="bool", optional=True
    )
    solver_state = Variable(
        "solver_word",
        "1",
        "No result: where the solver ended, for its next start",
        dtype="int64",
        low=0,
        optional=True,
        internal=True,
    )
    solver_point = Variable(
        "solver_column", "1", "Likewise, on all hours", optional=True, internal=True
    )

    @derived
    def earnings(
        self, grid: Grid, investments: Investments, market: Market, dispatch: Dispatch
    ) -> xr.Dataset:
        """What each built unit `earned` in the market above its variable cost, and its `cost`."""
        units = self.labels("unit").intersection(investments.labels("unit"))
        fleet = Investments(investments.data.sel(unit=units))
        own = Accounts(grid, investments, market, dispatch).earnings(units)
        earned = (energy_margin(own) + own.reserve_revenue).to_numpy()
        cost = fleet.investment_cost.values + fleet.fixed_cost.values * fleet.capacity.values
        attrs = {"units": f"{self.currency}/year"}
        variables = {"earned": ("unit", earned, attrs), "cost": ("unit", cost, attrs)}
        return xr.Dataset(variables, {"unit": np.asarray(units, str)})

    def _shares_earned(
        self, grid: Grid, investments: Investments, market: Market, dispatch: Dispatch
    ) -> pd.Series:
        """By technology, of the units that were built."""
        earnings = self.earnings(grid, investments, market, dispatch).to_dataframe()
        sums = earnings.groupby(self.technology.to_series()).sum().query("cost > 0")
        return sums.earned / sums.cost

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
        if "sizing_cost" in self:
            found["Cost of the plan"] = self._cost_in_words(market)
        if len(shares := self._shares_earned(grid, investments, market, dispatch)):
            found["Cost earned in the market"] = _in_percent(shares)
        return found

    def _cost_in_words(self, market: Market) -> str:
        planned = self.total_cost.item()
        text = f"{planned:,.0f} {self.currency} a year"
        if "cost_by_weather" in self:
            costs = self.cost_by_weather
            return (
                f"{text} in the scenario's weather, and {costs.mean().item():,.0f} on the mean of "
                f"{costs.size} weather years, at most {100 * self.gap.item():.2g} % above the least"
            )
        if "gap" in self:
            return f"{text} on all hours, at most {100 * self.gap.item():.2g} % above the least"
        operation = float(market.production_cost.sum()) * to_year(self.labels("time"))
        found = float(self.data.get("cost_on_all_hours", self.sizing_cost + operation))
        where = "on all hours" if "cost_on_all_hours" in self else "on all hours of the market"
        error = f" ({planned / found - 1:+.1%})" if found else ""
        return f"{text} on representative days{error}, and {found:,.0f} {where}"

    def final_warnings(
        self,
        grid: Grid,
        market: Market,
        investments: Investments | None = None,
        dispatch: Dispatch | None = None,
    ) -> Iterator[str]:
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
            causes = causes_of_gap(self.data, grid, market)
            yield (
                f"investment was planned on a mean price of {planned:.1f}, and the market gives "
                f"{cleared:.1f} {self.currency}/MWh. {' '.join(causes)}"
            )
        elif investments and dispatch and "gap" in self and self._is_only_for_profit(investments):
            shares = self._shares_earned(grid, investments, market, dispatch)
            if len(short := shares[shares < _LEAST_EARNED]):
                yield (
                    f"new units earn little of their cost in the market: {_in_percent(short)}. "
                    "The fleet is just large enough, so the prices of its tightest hours are open, "
                    "and the market takes the lowest. Its costs hold, but its profits are too low"
                )

    def _is_only_for_profit(self, investments: Investments) -> bool:
        """Whether all was built in this year, and none of it for a target."""
        is_supported = "target_cost" in self and self.target_cost.values.any()
        return not is_supported and bool((self.built_in == investments.year).all())

    def figures(self) -> dict[str, xr.DataArray]:
        """With the mean price, and what is built by technology."""
        built = self.capacity.to_series().groupby(self.technology.values).sum()
        found = {**super().figures(), "mean_price": self.price.mean(keep_attrs=True)}
        if "addition_of" in self:
            added = self.data[["added_mw", "added_mwh"]].to_dataframe()
            added = added.groupby(self.addition_technology.values).sum()
            built = built.add(added.added_mw[added.added_mw > 0], fill_value=0)
            if added.added_mwh.any():
                stores = added.added_mwh[added.added_mwh > 0].rename_axis("store_technology")
                found["built_stores"] = stores.to_xarray().assign_attrs(units="MWh")
        return found | {
            "built": built.rename_axis("technology").to_xarray().assign_attrs(units="MW")
        }

    def headlines(self) -> dict[str, str]:
        """What has been built and retired, and how sure the plan's cost is."""
        figures = self.figures()

        def listed(amounts: xr.DataArray) -> str:
            return ", ".join(f"{name} {size:,.0f}" for name, size in amounts.to_series().items())

        found = {"Built centrally, MW": listed(figures["built"]) or "nothing"}
        if "built_stores" in figures:
            found["Stores built, MWh"] = listed(figures["built_stores"])
        if "retired" in self:
            found["Retired early, MW"] = listed(self.retired)
        if "co2_price" in self:
            found["CO2 cap in the plan"] = (
                f"{self.capped_emissions.item():,.0f} t a year, "
                f"at {self.co2_price.item():,.1f} {self.currency}/t"
            )
        if "shed" in self and self.shed > 0:
            found["Load shed in the plan"] = f"{self.shed.item():,.0f} MWh"
        return found | self.limit_headlines()

    def warnings(self) -> Iterator[str]:
        """The targets that the plan misses."""
        if (excess := float(self.data.get("co2_excess", 0))) > 1e-3:
            yield f"co2_cap cannot be met: it is missed by {excess:,.0f} t a year"
        if "target_shortfall" not in self:
            return
        for target, short in self.target_shortfall.to_series().items():
            if short > 1e-3:
                yield f"{target} cannot be met: it is missed by {short:,.0f} MWh a year"
