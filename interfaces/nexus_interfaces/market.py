"""The markets' results (the eMark report's table 2)."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from nexus import Attribute, Interface, Variable, derived
from nexus.errors import listing
from nexus_interfaces.dispatch import Dispatch, hourly
from nexus_interfaces.market_design import PRODUCTS

_NOISE_MW = 1e-4


class Market(
    Interface,
    name="market",
    same_labels={
        "time": "demand.time",
        "zone": "grid.zone",
        "bus": "grid.bus",
        "branch": "grid.branch",
        "unit": "investments.unit",
    },
    some_labels={"storage": "investments.unit"},
):
    """Prices, trade, flows, storage and welfare. A period is labelled by its first hour."""

    currency = Attribute(str, "The currency of all money")

    day_ahead_price = Variable("time zone", "{currency}/MWh", "Day-ahead price")
    nodal_price = Variable("time bus", "{currency}/MWh", "Price at each bus", dtype="float32", optional=True)
    net_position = Variable("time zone", "MW", "Net export to the other zones, futures and day-ahead together")
    shed = Variable("time zone", "MW", "Load not served", low=0)
    surplus = Variable("time zone", "MW", "Energy dumped", low=0)
    unbought = Variable("time zone", "MW", "Demand whose bid was below the price", low=0, optional=True)

    futures = Variable("futures_period unit", "MW", "Sold as futures, in every hour", low=0, optional=True)
    futures_price = Variable("futures_period zone", "{currency}/MWh", "Futures price", optional=True)
    futures_shortfall = Variable("futures_period zone", "MW", "Futures demand left unfilled", low=0, optional=True)

    fcr_price = Variable("reserve_period zone", "{currency}/MWh", "FCR price, per MW and hour", optional=True)
    frr_up_price = Variable("reserve_period zone", "{currency}/MWh", "Upward FRR price", optional=True)
    frr_down_price = Variable("reserve_period zone", "{currency}/MWh", "Downward FRR price", optional=True)
    secondary_up_price = Variable("reserve_period zone", "{currency}/MWh", "If FRR is split", optional=True)
    secondary_down_price = Variable("reserve_period zone", "{currency}/MWh", "If FRR is split", optional=True)
    tertiary_up_price = Variable("reserve_period zone", "{currency}/MWh", "If FRR is split", optional=True)
    tertiary_down_price = Variable("reserve_period zone", "{currency}/MWh", "If FRR is split", optional=True)
    fcr_shortfall = Variable("reserve_period zone", "MW", "FCR not procured", low=0, optional=True)
    frr_up_shortfall = Variable("reserve_period zone", "MW", "Upward FRR not procured", low=0, optional=True)
    frr_down_shortfall = Variable("reserve_period zone", "MW", "Downward FRR not procured", low=0, optional=True)

    trade = Variable("time border", "MW", "Commercial exchange, netted", low=0)
    border_flow = Variable("time border", "MW", "Physical flow over the tie lines and links, netted", low=0)
    branch_flow = Variable("time branch", "MW", "DC flow, from → to", dtype="float32")

    zonal_ptdf = Variable("domain_period critical zone", "1", "Flow for each MW of net position", optional=True)
    margin = Variable("time critical", "MW", "What is open to the day-ahead market", dtype="float32", optional=True)
    shadow_price = Variable("time critical", "{currency}/MWh", "Worth of one more MW", dtype="float32", optional=True)
    flow_based_position = Variable("time zone", "MW", "The day-ahead net export that the domain limits", optional=True)
    equivalent_susceptance = Variable("domain_period equivalent_line", "1", "Relative to the largest", optional=True)
    equivalent_error = Variable("domain_period equivalent_line", "1", "Largest in a zone-to-zone PTDF", optional=True)

    storage_level = Variable("time storage", "MWh", "Stored energy at the hour's end", low=0)
    spill = Variable("time storage", "MWh", "Inflow lost to a full reservoir", dtype="float32", low=0)

    production_cost = Variable("time zone", "{currency}", "Variable cost of the zone's units")
    consumer_cost = Variable("time zone", "{currency}", "Served demand, exchange and surplus, at the price")
    producer_surplus = Variable("time zone", "{currency}", "Net output at the price, less production cost")
    congestion_rent = Variable("time zone", "{currency}", "Exports times the price difference")

    @derived
    def day_ahead_volume(self, dispatch: Dispatch) -> xr.DataArray:
        """What each unit sold in the day-ahead market: its output less its futures."""
        return (dispatch.output - hourly(self.data.get("futures"), dispatch.output)).assign_attrs(units="MW")

    @derived
    def counterintuitive_trade(self) -> xr.Dataset:
        """For each border, the hours and the energy of trade from a dearer zone to a cheaper one."""
        labels = self.labels("border").astype(str)
        source, target = (
            self.day_ahead_price.sel(zone=[label.split(">")[end] for label in labels]).values for end in (0, 1)
        )
        against = self.trade.where((self.trade > _NOISE_MW) & (source > target + 0.01), 0)
        return xr.Dataset(
            {
                "hours": (against > 0).sum("time").assign_attrs(units="h"),
                "energy": against.sum("time").assign_attrs(units="MWh"),
            }
        )

    def headlines(self) -> dict[str, str]:
        prices = self.day_ahead_price.mean("time").to_series()
        means = listing((f"{zone} {price:.1f}" for zone, price in prices.items()), 8)
        error = (
            {"Zonal equivalent": f"PTDFs off by up to {float(self.equivalent_error.max()):.3f}"}
            if "equivalent_error" in self
            else {}
        )
        return error | {
            f"Mean price, {self.currency}/MWh": means,
            "Production cost": f"{float(self.production_cost.sum()):,.0f} {self.currency}",
            "Load shed": f"{float(self.shed.sum()):,.0f} MWh",
        }

    def figures(self) -> dict[str, xr.DataArray]:
        money = ("production_cost", "consumer_cost", "producer_surplus", "congestion_rent")
        energy = ("net_position", "shed", "surplus")
        found = {"mean_price": self.day_ahead_price.mean("time", keep_attrs=True)}
        found |= {name: self.data[name].sum("time", keep_attrs=True) for name in money}
        return found | {name: self.data[name].sum("time").assign_attrs(units="MWh") for name in energy}

    def warnings(self) -> Iterator[str]:
        for name, what in (("shed", "load is shed"), ("surplus", "surplus energy is dumped")):
            for zone, values in self._affected(name):
                yield f"{what} in {zone}: {values.sum():,.1f} MWh in {len(values):,} hours, first at {_first(values)}"
        for product in PRODUCTS:
            for zone, values in self._affected(f"{product}_shortfall"):
                periods = f"{len(values)} of {self.data.sizes['reserve_period']} periods, first at {_first(values)}"
                yield f"{product} falls short in {zone} by up to {values.max():,.1f} MW in {periods}"
        if short := [f"{zone} (up to {values.max():,.0f} MW)" for zone, values in self._affected("futures_shortfall")]:
            yield f"futures demand is left to the day-ahead market in {listing(short, 8)}"

    def _affected(self, name: str) -> Iterator[tuple[str, pd.Series]]:
        if name in self:
            for zone, values in self.data[name].to_pandas().items():
                if (values > _NOISE_MW).any():
                    yield str(zone), values[values > _NOISE_MW]


def _first(values: pd.Series) -> str:
    return f"{values.index[0]:%Y-%m-%d %H:%M} UTC"
