"""The markets' results (the eMark report's table 2)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from nexus import InputError, derived
from nexus.messages import counted, listing
from nexus_interfaces import analyses
from nexus_interfaces.accounts import Accounts, energy_margin
from nexus_interfaces.arrays import share
from nexus_interfaces.dispatch import Dispatch, hourly
from nexus_interfaces.fleet import Fleet
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.laws import trade_runs_one_way, zones_balance
from nexus_interfaces.market_design import PRODUCTS, MarketDesign
from nexus_interfaces.market_variables import MarketVariables
from nexus_interfaces.reserve_use import reserve_headlines, reserve_use
from nexus_interfaces.sectors import Sectors
from nexus_interfaces.water_laws import water_is_conserved

# Below these, an amount or a difference in price is the solver's rounding.
_NOISE_MW = 1e-4
_NOISE_PRICE = 0.01
_UNMET = {
    "shed": "load is shed",
    "surplus": "surplus energy is dumped",
    "carrier_shed": "demand is shed",
}


class Market(MarketVariables, name="market"):
    """Prices, trade, flows, storage and welfare. A period is labelled by its first hour."""

    @derived
    def day_ahead_volume(self, dispatch: Dispatch) -> xr.DataArray:
        """What each unit sold in the day-ahead market: its output less any physical futures."""
        delivered = None if self.data.get("futures_are_financial") else self.data.get("futures")
        return (dispatch.output - hourly(delivered, dispatch.output)).assign_attrs(units="MW")

    @derived
    def counterintuitive_trade(self) -> xr.Dataset:
        """For each border, the hours and the energy of trade from a dear zone to a cheap one."""
        ends = [label.split(">") for label in self.labels("border").astype(str)]
        source_price = self.day_ahead_price.sel(zone=[source for source, _ in ends]).values
        target_price = self.day_ahead_price.sel(zone=[target for _, target in ends]).values
        is_dearer = source_price > target_price + _NOISE_PRICE
        against = self.trade.where((self.trade > _NOISE_MW) & is_dearer, 0)
        hours = (against > 0).sum("time").assign_attrs(units="h")
        return xr.Dataset({"hours": hours, "energy": against.sum("time").assign_attrs(units="MWh")})

    @derived
    def cuts(self) -> xr.Dataset:
        """Those of `hydro: cuts`, in the form of a scenario's table."""
        if "cut_slope" not in self:
            raise InputError("this market has no cuts. They come of hydro: cuts")
        slopes = self.cut_slope.to_dataset("reservoir_class")
        return xr.Dataset({"time": self.cut_time, "constant": self.cut_constant, **slopes})

    @derived
    def price_statistics(self) -> xr.Dataset:
        """Each zone's `mean` and `median` price."""
        price = self.day_ahead_price
        mean = price.mean("time", keep_attrs=True)
        return xr.Dataset({"mean": mean, "median": price.median("time", keep_attrs=True)})

    @derived
    def full_convergence(self, design: MarketDesign) -> xr.DataArray:
        """The hours with one price: in all zones, and in each flow-based region of the scenario."""
        return analyses.hours_of_one_price(self.day_ahead_price, design)

    @derived
    def congested_hours(
        self, grid: Grid, design: MarketDesign, fleet: Investments | None = None
    ) -> xr.Dataset:
        """Those in which each border is full, and those in which each critical branch binds."""
        if fleet:
            grid = fleet.grid_as_built(grid)
            design = fleet.design_as_built(design)
        found = {"by_border": analyses.hours_at_the_limit(self.trade, grid, design)}
        if "shadow_price" in self:
            found["by_branch"] = analyses.hours_binding(self.shadow_price)
        return xr.Dataset(found)

    @derived
    def flow_against_price(self) -> xr.DataArray:
        """For each border, the hours of physical flow toward a cheaper zone."""
        return analyses.hours_against_price(self.border_flow, self.day_ahead_price)

    @derived
    def reserve_use(self, grid: Grid, fleet: Investments, dispatch: Dispatch) -> xr.Dataset:
        """By zone: the size, use and cost of the strategic reserve and of the hydro reserve."""
        return reserve_use(self, dispatch, grid, fleet)

    def final_headlines(self, grid: Grid, fleet: Investments, dispatch: Dispatch) -> dict[str, str]:
        """What the reserves against load shedding have done."""
        if "hydro_reserve" not in fleet and "strategic_reserve" not in fleet:
            return {}
        return reserve_headlines(self.reserve_use(grid, fleet, dispatch))

    def energy_margin(
        self, units: pd.Index, grid: Grid, fleet: Investments, dispatch: Dispatch
    ) -> np.ndarray:
        """What these units' output has earned, with any uplift, less all their variable cost."""
        accounts = Accounts(grid, fleet, self, dispatch)
        return energy_margin(accounts.earnings(units)).to_numpy() / accounts.scale

    def compared_with(self, other: "Market") -> dict[str, xr.DataArray]:
        """Each border's mean absolute difference in net flow, where both have it."""
        nets = [_net_flow(market.border_flow) for market in (self, other)]
        difference = abs(nets[0] - nets[1])
        if not difference.size:
            return {}
        return {
            "mean absolute difference in flow": difference.mean("time").assign_attrs(units="MW")
        }

    def broken_laws(self, grid: Grid, fleet: Investments, dispatch: Dispatch) -> Iterator[str]:
        """Each zone balances in each hour, trade runs one way, and the laws of water hold."""
        output = dispatch.output.values
        not_from_units = sum(
            self.data.get(name, 0) for name in ("unbought", "block_supply", "component_supply")
        )
        unserved = (self.shed + not_from_units - self.surplus).values
        position = self.net_position.values
        operated = self.as_operated(grid, fleet, dispatch)
        yield from zones_balance(output, dispatch.load.values, unserved, position, grid, operated)
        if fleet.has_sectors():
            yield from self._broken_in_sectors(Sectors(grid, fleet), dispatch)
        yield from trade_runs_one_way(self.trade.to_pandas())
        if len(fleet.reservoirs()):
            level = self.storage_level.to_pandas()
            yield from water_is_conserved(
                output, level, self.spill.to_pandas(), Investments(self.at_start(fleet).data)
            )

    def at_start(self, fleet: Fleet) -> Fleet:
        """The fleet with the levels at which this market has started its reservoirs."""
        if "start_level" not in self:
            return fleet
        own = self.start_level.to_series().reindex(fleet.labels("unit")).to_numpy()
        full = share(np.nan_to_num(own), fleet.storage_capacity.values).clip(0, 1)
        return fleet.replace(initial_level=np.where(np.isnan(own), fleet.initial_level, full))

    def headlines(self) -> dict[str, str]:
        """Mean prices, production cost and load shed."""
        found = self.limit_headlines()
        if "equivalent_error" in self:
            found["Zonal equivalent"] = (
                f"PTDFs off by up to {float(self.equivalent_error.max()):.3f}"
            )
        if "cost_bound" in self:
            simulated = (
                f"{self.simulated_cost.item():,.0f} ± {self.simulated_cost_error.item():,.0f}"
            )
            found["Cost in the cuts' own model"] = (
                f"at least {self.cost_bound.item():,.0f}, and simulated {simulated} "
                f"{self.currency}, after {self.cut_rounds.item()} rounds"
            )
        if "made_intuitive" in self:
            cost = f"{float(self.intuitive_cost.sum()):,.0f} {self.currency}"
            found["Made intuitive"] = f"{int(self.made_intuitive.sum()):,} hours, for {cost}"
        prices = self.day_ahead_price.mean("time").to_series()
        means = [f"{zone} {price:.1f}" for zone, price in prices.items()]
        found[f"Mean price, {self.currency}/MWh"] = listing(means, 30)
        found["Production cost"] = f"{float(self.production_cost.sum()):,.0f} {self.currency}"
        found["Load shed"] = f"{float(self.shed.sum()):,.0f} MWh"
        return found | self._commitment_headlines(self.currency)

    def figures(
        self,
        grid: Grid | None = None,
        design: MarketDesign | None = None,
        fleet: Investments | None = None,
    ) -> dict[str, xr.DataArray]:
        """By zone: the mean price, and the sums of money and energy. Then the coupling's hours."""
        found = {"mean_price": self.day_ahead_price.mean("time", keep_attrs=True)}
        for name in ("production_cost", "consumer_cost", "producer_surplus", "congestion_rent"):
            found[name] = self.data[name].sum("time", keep_attrs=True)
        for name in ("net_position", "shed", "surplus"):
            found[name] = self.data[name].sum("time").assign_attrs(units="MWh")
        found["median_price"] = self.price_statistics()["median"]
        found["full_convergence"] = analyses.hours_of_one_price(self.day_ahead_price, design)
        found["flow_against_price"] = self.flow_against_price()
        if grid and design:
            for kind, hours in self.congested_hours(grid, design, fleet).items():
                found[f"congested_hours_{kind}"] = hours
        for name in ("intuitive_cost", "uplift"):
            if name in self:
                found[name] = self.data[name].sum(keep_attrs=True)
        return found

    def warnings(self) -> Iterator[str]:
        """Load shed, energy dumped, reserves or futures that could not be bought, missed gaps."""
        yield from self._missed_gaps()
        for name, what in _UNMET.items():
            for zone, values in self._affected(name):
                extent = f"{values.sum():,.1f} MWh in {counted(len(values), 'hour')}"
                yield f"{what} in {zone}: {extent}, first at {_first(values)}"
        for product in (*PRODUCTS, "spinning"):
            for zone, values in self._affected(f"{product}_shortfall"):
                periods = f"{len(values)} of {self.data.sizes['reserve_period']} periods"
                extent = f"by up to {values.max():,.1f} MW in {periods}"
                yield f"{product} falls short in {zone} {extent}, first at {_first(values)}"
        short = [
            f"{zone} (up to {values.max():,.0f} MW)"
            for zone, values in self._affected("futures_shortfall")
        ]
        if short and not self.data.get("futures_are_financial"):  # else it changes no output
            yield f"futures demand is left to the day-ahead market in {listing(short, 8)}"

    def final_warnings(
        self,
        fleet: Investments,
        design: MarketDesign,
        grid: Grid | None = None,
        dispatch: Dispatch | None = None,
    ) -> Iterator[str]:
        """Data that only some markets read, and what the sectors leave undone."""
        if grid and dispatch and fleet.has_sectors():
            yield from self._sector_warnings(Sectors(grid, fleet), dispatch)
        if "added_ntc" in fleet:
            is_unused = ("nodal_price" in self) | (design.coupling.values == "fb")
            if len(idle := design.labels("border")[is_unused & (fleet.added_ntc.values > 0)]):
                yield (
                    f"the plan has raised the NTC of {listing(idle)}, which has no effect on "
                    "flow-based or nodal trade, as no line is added to the grid"
                )
        is_cyclic = fleet.by_unit("cyclic") > 0
        if is_cyclic.any() and "start_level" not in self:
            yield (
                f"{listing(fleet.labels('unit')[is_cyclic])} go from their initial_level to their "
                "final_level here. Only the market `optimal` chooses a cyclic unit's level"
            )
        if "gap" in self:
            return
        cycles = np.isin(fleet.commitments(), ("slow", "fast", "fixed"))
        units = fleet.labels("unit")[cycles | (fleet.by_unit("ramp_cost") > 0)]
        unread = {
            f"the stable output, least times and cycling costs of {listing(units)}": len(units),
            "the spinning reserve": "spinning_requirement" in fleet,
            "the table block_bids": "block_price" in design,
        }
        for what in filter(unread.get, unread):
            yield f"this market's schedule leaves out {what}. The market `commitment` does not"

    def _affected(self, name: str) -> Iterator[tuple[str, pd.Series]]:
        if name in self:
            for zone, values in self.data[name].to_pandas().items():
                if (values > _NOISE_MW).any():
                    yield str(zone), values[values > _NOISE_MW]


def _net_flow(flow: xr.DataArray) -> xr.DataArray:
    """By (time, border), for one direction of each border. It is negative the other way."""
    back = {label: ">".join(label.split(">")[::-1]) for label in flow.indexes["border"]}
    there = np.array([label for label in back if label < back[label]], str)
    other_way = flow.reindex(border=[back[label] for label in there], fill_value=0)
    return flow.sel(border=there) - other_way.values


def _first(values: pd.Series) -> str:
    return f"{values.index[0]:%Y-%m-%d %H:%M} UTC"
