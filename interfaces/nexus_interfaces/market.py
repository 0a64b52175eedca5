"""The markets' results (the eMark report's table 2)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from nexus import Attribute, InputError, Variable, derived
from nexus.messages import listing
from nexus_interfaces import analyses
from nexus_interfaces.arrays import share
from nexus_interfaces.commitment import CommitmentResults
from nexus_interfaces.components import ComponentResults
from nexus_interfaces.dispatch import Dispatch, hourly
from nexus_interfaces.fleet import Fleet
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.laws import trade_runs_one_way, zones_balance
from nexus_interfaces.market_design import ALLOCATIONS, PRODUCTS, MarketDesign
from nexus_interfaces.water_laws import water_is_conserved

# Below these, an amount or a difference in price is the solver's rounding.
_NOISE_MW = 1e-4
_NOISE_PRICE = 0.01


class Market(
    CommitmentResults,
    ComponentResults,
    name="market",
    same_labels={
        "time": "demand.time",
        "zone": "grid.zone",
        "bus": "grid.bus",
        "branch": "grid.branch",
        "unit": "investments.unit",
    },
    some_labels={"storage": "investments.unit", "committed_unit": "investments.unit"},
):
    """Prices, trade, flows, storage and welfare. A period is labelled by its first hour."""

    currency = Attribute(str, "The currency of all money")

    day_ahead_price = Variable("time zone", "{currency}/MWh", "Day-ahead price")
    nodal_price = Variable(
        "time bus", "{currency}/MWh", "Price at each bus", dtype="float32", optional=True
    )
    net_position = Variable(
        "time zone", "MW", "Net export to the other zones, futures and day-ahead together"
    )
    shed = Variable("time zone", "MW", "Load not served", low=0)
    surplus = Variable("time zone", "MW", "Energy dumped", low=0)
    unbought = Variable(
        "time zone", "MW", "Demand whose bid was below the price", low=0, optional=True
    )

    futures = Variable(
        "futures_period unit", "MW", "Sold as futures, in every hour", low=0, optional=True
    )
    futures_are_financial = Variable(
        "", "1", "They are settled in money, and bind no output", dtype="bool", optional=True
    )
    futures_price = Variable(
        "futures_period zone", "{currency}/MWh", "Futures price", optional=True
    )
    futures_shortfall = Variable(
        "futures_period zone", "MW", "Futures demand left unfilled", low=0, optional=True
    )

    fcr_price = Variable(
        "reserve_period zone", "{currency}/MWh", "FCR price, per MW and hour", optional=True
    )
    frr_up_price = Variable(
        "reserve_period zone", "{currency}/MWh", "Upward FRR price", optional=True
    )
    frr_down_price = Variable(
        "reserve_period zone", "{currency}/MWh", "Downward FRR price", optional=True
    )
    secondary_up_price = Variable(
        "reserve_period zone", "{currency}/MWh", "If FRR is split", optional=True
    )
    secondary_down_price = Variable(
        "reserve_period zone", "{currency}/MWh", "If FRR is split", optional=True
    )
    tertiary_up_price = Variable(
        "reserve_period zone", "{currency}/MWh", "If FRR is split", optional=True
    )
    tertiary_down_price = Variable(
        "reserve_period zone", "{currency}/MWh", "If FRR is split", optional=True
    )
    fcr_shortfall = Variable("reserve_period zone", "MW", "FCR not procured", low=0, optional=True)
    frr_up_shortfall = Variable(
        "reserve_period zone", "MW", "Upward FRR not procured", low=0, optional=True
    )
    frr_down_shortfall = Variable(
        "reserve_period zone", "MW", "Downward FRR not procured", low=0, optional=True
    )

    reserve_payment = Variable(
        "reserve_period unit", "{currency}", "Where reserves are paid as bid", low=0, optional=True
    )
    expected_price = Variable(
        "time zone", "{currency}/MWh", "What strategies and border auctions go by", optional=True
    )
    allocation = Variable(
        "border", "1", "How its capacity was sold", dtype="str", choices=ALLOCATIONS, optional=True
    )

    trade = Variable("time border", "MW", "Commercial exchange as it is sent, netted", low=0)
    border_flow = Variable(
        "time border", "MW", "Physical flow over the tie lines and links, netted", low=0
    )
    branch_flow = Variable("time branch", "MW", "DC flow, from → to", dtype="float32")

    zonal_ptdf = Variable(
        "domain_period critical zone", "1", "Flow for each MW of net position", optional=True
    )
    margin = Variable(
        "time critical",
        "MW",
        "What is open to the day-ahead market",
        dtype="float32",
        optional=True,
    )
    shadow_price = Variable(
        "time critical", "{currency}/MWh", "Worth of one more MW", dtype="float32", optional=True
    )
    flow_based_position = Variable(
        "time zone", "MW", "The day-ahead net export that the domain limits", optional=True
    )
    made_intuitive = Variable(
        "time", "1", "Whether the domain has stopped counting relief", dtype="bool", optional=True
    )
    intuitive_cost = Variable(
        "time", "{currency}", "The welfare that this has cost in its hour", low=0, optional=True
    )
    equivalent_susceptance = Variable(
        "domain_period equivalent_line", "1", "Relative to the largest", optional=True
    )
    equivalent_error = Variable(
        "domain_period equivalent_line", "1", "Largest in a zone-to-zone PTDF", optional=True
    )

    component_supply = Variable("time zone", "MW", "From users' own components", optional=True)
    start_level = Variable(
        "storage", "MWh", "At the start, if the market has chosen any", low=0, optional=True
    )
    storage_level = Variable("time storage", "MWh", "Stored energy at the hour's end", low=0)
    spill = Variable(
        "time storage", "MWh", "Water that overflows, or takes the bypass", dtype="float32", low=0
    )
    water_value = Variable(
        "time storage", "{currency}/MWh", "Of a stored MWh", dtype="float32", optional=True
    )
    cut_time = Variable("cut", "1", "The end of its period, in UTC", dtype="str", optional=True)
    cut_constant = Variable("cut", "{currency}", "Future cost with no water", optional=True)
    cut_slope = Variable(
        "cut reservoir_class", "{currency}/MWh", "What stored water takes off it", optional=True
    )
    cost_bound = Variable("", "{currency}", "The least mean cost in the cuts' model", optional=True)
    simulated_cost = Variable("", "{currency}", "Its mean with these cuts", optional=True)
    simulated_cost_error = Variable("", "{currency}", "Standard error", low=0, optional=True)
    cut_rounds = Variable("", "1", "That their training took", dtype="int64", optional=True)

    production_cost = Variable(
        "time zone", "{currency}", "Variable cost, with any starts and no load"
    )
    consumer_cost = Variable(
        "time zone", "{currency}", "Served demand, exchange and surplus, at the price"
    )
    producer_surplus = Variable(
        "time zone", "{currency}", "Net output at the price, less production cost"
    )
    congestion_rent = Variable("time zone", "{currency}", "Exports times the price difference")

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
    def congested_hours(self, grid: Grid, design: MarketDesign) -> xr.Dataset:
        """Those in which each border is full, and those in which each critical branch binds."""
        found = {"by_border": analyses.hours_at_the_limit(self.trade, grid, design)}
        if "shadow_price" in self:
            found["by_branch"] = analyses.hours_binding(self.shadow_price)
        return xr.Dataset(found)

    @derived
    def flow_against_price(self) -> xr.DataArray:
        """For each border, the hours of physical flow toward a cheaper zone."""
        return analyses.hours_against_price(self.border_flow, self.day_ahead_price)

    def energy_margin(
        self, units: pd.Index, grid: Grid, fleet: Investments, dispatch: Dispatch
    ) -> np.ndarray:
        """What these units' output has earned, with any uplift, less all their variable cost."""
        own = Investments(fleet.data.sel(unit=units))
        output = dispatch.output.sel(unit=units).values.astype(float)
        if "nodal_price" in self:
            price = self.nodal_price.values[:, grid.buses_of(own.unit_bus)]
        else:
            price = self.day_ahead_price.values[:, grid.zones_of(own.unit_bus)]
        margin = (output * price - own.cost_of(output)).sum(axis=0)
        if "cycling_cost" in dispatch:
            net = -dispatch.cycling_cost.sum("time")
            if "uplift" in self:
                net += self.uplift.sum("day")
            margin += net.to_series().reindex(units, fill_value=0).to_numpy()
        return margin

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
        yield from zones_balance(output, dispatch.load.values, unserved, position, grid, fleet)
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
        found[f"Mean price, {self.currency}/MWh"] = listing(means, 8)
        found["Production cost"] = f"{float(self.production_cost.sum()):,.0f} {self.currency}"
        found["Load shed"] = f"{float(self.shed.sum()):,.0f} MWh"
        return found | self._commitment_headlines(self.currency)

    def figures(
        self, grid: Grid | None = None, design: MarketDesign | None = None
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
            for kind, hours in self.congested_hours(grid, design).items():
                found[f"congested_hours_{kind}"] = hours
        for name in ("intuitive_cost", "uplift"):
            if name in self:
                found[name] = self.data[name].sum(keep_attrs=True)
        return found

    def warnings(self) -> Iterator[str]:
        """Load shed, energy dumped, reserves or futures that could not be bought, missed gaps."""
        yield from self._missed_gaps()
        for name, what in (("shed", "load is shed"), ("surplus", "surplus energy is dumped")):
            for zone, values in self._affected(name):
                extent = f"{values.sum():,.1f} MWh in {len(values):,} hours"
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
        if short:
            yield f"futures demand is left to the day-ahead market in {listing(short, 8)}"

    def final_warnings(self, fleet: Investments, design: MarketDesign) -> Iterator[str]:
        """Data that only some markets read, and results that no later module reads."""
        if "component_supply" in self or np.any(self.data.get("component_cost", 0)):
            yield (
                "what the components feed in, and what they cost, is not part of generation_mix. "
                "So the focus zone's sums and the economy leave it out"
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
