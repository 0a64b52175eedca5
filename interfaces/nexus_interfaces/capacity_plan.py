"""The plants that adequacy rules have built, and the payment that each one needs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from nexus import Attribute, Interface, Variable, derived
from nexus_interfaces.accounts import Accounts, energy_margin
from nexus_interfaces.balancing import Balancing
from nexus_interfaces.dispatch import Dispatch
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.market import Market
from nexus_interfaces.market_design import PRODUCTS

MARKETS = ("day-ahead", "reserves", "intraday")
_KW = 1e3  # in a MW


def _by_zone(meaning: str) -> Variable:
    return Variable("planned_zone", "MW", meaning)


class CapacityPlan(Interface, name="capacity_plan", some_labels={"planned_zone": "grid.zone"}):
    """All that has been built up to the year studied, with its margins in the years before."""

    currency = Attribute(str, "The currency of all money")
    year = Attribute(int, "The year studied")

    flexible_needed = _by_zone("Twelve times the secondary reserve")
    flexible = _by_zone("Gas, dams and pumps, with the new plants")
    firm_needed = _by_zone("For the peak, with its margin")
    firm = _by_zone("Firm capacity, with the new plants")

    plant_type = Variable("plant", "1", "Gas or coal", dtype="str", choices=("gas", "coal"))
    plant_bus = Variable("plant", "1", "Bus", dtype="str", refers="grid.bus")
    capacity = Variable("plant", "MW", "Installed capacity", low=0)
    built_in = Variable("plant", "1", "First year in service", dtype="int64")
    technology = Variable("plant", "1", "That of the unit that it is modelled on", dtype="str")
    fuel = Variable("plant", "1", "Likewise; empty for none", dtype="str")
    efficiency = Variable("plant", "1", "Likewise", low=0, high=1)
    co2 = Variable("plant", "t/MWh", "Likewise")
    cost = Variable("plant", "{currency}/MWh", "Likewise, less fuel and CO2")
    investment = Variable("plant", "{currency}", "What it has cost to build", low=0)
    fixed_cost = Variable("plant", "{currency}/year", "Fixed operation and maintenance", low=0)
    rate = Variable("plant", "1", "The return that its investor wants", low=0)
    payback = Variable("", "year", "The time in which it must earn that", dtype="int64", low=1)
    lifetime = Variable(
        "", "year", "After which it closes, paid off or not", dtype="int64", low=1, optional=True
    )
    margin = Variable(
        "earlier_year source plant",
        "{currency}/year",
        "What each market paid it, less its variable cost",
        optional=True,
    )

    def margins(
        self,
        grid: Grid,
        fleet: Investments,
        market: Market,
        dispatch: Dispatch,
        balancing: Balancing | None,
    ) -> xr.DataArray:
        """The variable `margin`, with that of the year studied from these datasets."""
        plants = self.labels("plant")
        standing = plants.intersection(fleet.labels("unit"))
        accounts = Accounts(grid, fleet, market, dispatch)
        earnings = accounts.earnings(standing)
        of_balancing = balancing.margin.sel(unit=standing).values if balancing else 0
        earned = [
            energy_margin(earnings).to_numpy(),
            earnings.reserve_revenue.to_numpy(),
            np.broadcast_to(of_balancing * accounts.scale, len(standing)),
        ]
        table = pd.DataFrame(earned, list(MARKETS), standing).reindex(columns=plants, fill_value=0)
        coords = {"earlier_year": [self.year], "source": list(MARKETS), "plant": plants.values}
        now = xr.DataArray(table.to_numpy(float)[None], coords)
        return xr.concat([self.margin, now], "earlier_year") if "margin" in self else now

    @derived
    def capacity_payments(
        self,
        grid: Grid,
        fleet: Investments,
        market: Market,
        dispatch: Dispatch,
        balancing: Balancing | None,
    ) -> xr.Dataset:
        """The yearly `payment`, at least 0, that gives each plant a present value of 0.

        Each simulated year stands until the next, and the last one for good. A plant that
        closes before its payback time is over is still paid, but has no margin and no fixed cost.
        """
        margin = self.margins(grid, fleet, market, dispatch, balancing)
        age = np.arange(self.payback.item())[:, None]
        discount = (1 + self.rate.values) ** -(age + 1.0)  # (year of its life, plant)
        year = self.built_in.values + age
        standing_year = np.searchsorted(margin.earlier_year, year, "right") - 1
        by_age = margin.values[standing_year, :, np.arange(discount.shape[1])]
        is_open = age < float(self.data.get("lifetime", np.inf))
        weight = is_open * discount / discount.sum(axis=0)  # turns a year's sum into a level one
        mean_margin = (by_age * weight[..., None]).sum(axis=0)
        fixed_cost = self.fixed_cost.values * weight.sum(axis=0)
        cost = self.investment.values / discount.sum(axis=0) + fixed_cost
        payment = np.maximum(cost - mean_margin.sum(axis=1), 0)
        yearly = {"units": f"{self.currency}/year"}
        per_kw = {"units": f"{self.currency}/kW/year"}
        variables = {
            "payment": ("plant", payment, yearly),
            "payment_per_kw": ("plant", payment / (self.capacity.values * _KW), per_kw),
            "annual_cost": ("plant", cost, yearly),
            "mean_margin": (("plant", "source"), mean_margin, yearly),
        }
        return xr.Dataset(
            variables, {"plant": self.labels("plant").values, "source": list(MARKETS)}
        )

    def figures(self) -> dict[str, xr.DataArray]:
        """The gas and the coal that have been built."""
        built = self.capacity.to_series().groupby(self.plant_type.values).sum()
        built = built.reindex(["gas", "coal"], fill_value=0).rename_axis("plant_type")
        return {"built": built.to_xarray().assign_attrs(units="MW")}

    def headlines(self) -> dict[str, str]:
        """The same."""
        built = self.figures()["built"].to_series()
        return {
            "Built for adequacy, MW": ", ".join(f"{name} {mw:,.0f}" for name, mw in built.items())
        }

    def final_headlines(
        self,
        grid: Grid,
        fleet: Investments,
        market: Market,
        dispatch: Dispatch,
        balancing: Balancing | None,
    ) -> dict[str, str]:
        """What the plants must be paid, if this year stands for all that follow."""
        paid = self.capacity_payments(grid, fleet, market, dispatch, balancing).payment.values
        is_due = self.year < self.built_in.values + self.payback.item()
        text = f"{paid[is_due].sum():,.0f} {self.currency} in {self.year}"
        if kw := self.capacity.values[is_due].sum() * _KW:
            text += f", or {paid[is_due].sum() / kw:,.2f} for each kW"
        return {"Capacity payments": text}

    def final_warnings(self, grid: Grid, market: Market) -> Iterator[str]:
        """Margins that come of a price cap."""
        zones = np.unique(grid.labels("zone")[grid.zones_of(self.plant_bus)].astype(str))
        names = [name for name in (f"{own}_shortfall" for own in PRODUCTS) if name in market]
        if any(market.data[name].sel(zone=zones).any() for name in [*names, "shed"]):
            yield "load is shed or reserves fall short, so new plants' margins count the price cap"
