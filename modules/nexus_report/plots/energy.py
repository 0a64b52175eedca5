"""Supply, demand, water and reserves in one zone."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nexus import Run
from nexus_interfaces.market_design import PRODUCTS
from nexus_report.style import BLUE, INK, RED, figure, over_time, scaled, text
from nexus_report.view import FLOW_COLOURS, At, View

_HOURS_AROUND = 8784  # how far the hourly plot can be dragged each way; keeps the page small
_PRODUCT_NAMES = dict(zip(PRODUCTS, ("FCR", "FRR up", "FRR down"), strict=True))


def monthly_balance(run: Run, *, at: At = None, zone: str | None = None) -> go.Figure:
    """A zone's supply and demand by month: the eMark report's figure 7."""
    view = View(run, at, zone)
    balance = view.balance()
    flows = pd.concat([balance.supply, balance.use], axis=1).groupby(view.months).sum()
    demand = balance.demand.groupby(view.months).sum()
    scale, unit = scaled(demand.max(), "MWh")
    months = demand.index.strftime("%b %Y" if demand.index.year.nunique() > 1 else "%b")
    colours = FLOW_COLOURS | view.colours

    plot = figure(f"Monthly supply and demand in {view.zone}", unit, height=440, barmode="relative")
    for name, values in flows.items():
        plot.add_bar(x=months, y=values / scale, name=text(name), marker_color=colours[name])
    line = {"color": INK, "width": 2}
    plot.add_scatter(x=months, y=demand / scale, name="Demand", line=line, mode="lines+markers")
    return plot.update_layout(
        hovermode="x unified", yaxis_hoverformat=",.1f", legend_traceorder="reversed"
    )


def week_dispatch(
    run: Run, *, at: At = None, zone: str | None = None, start: str | None = None
) -> go.Figure:
    """A zone's hourly dispatch: the eMark report's figure 8.

    It opens on the week from `start`, or else on that of the highest demand.
    """
    view = View(run, at, zone)
    balance = view.balance()
    time = balance.demand.index
    peak_week = balance.demand.idxmax().to_period("W").start_time
    first = pd.Timestamp(start) if start else max(peak_week, time[0])
    last = min(first + pd.Timedelta(days=7), time[-1] + pd.Timedelta(minutes=1))
    position = time.searchsorted(first)
    drawn = slice(max(position - _HOURS_AROUND, 0), position + _HOURS_AROUND)
    scale, unit = scaled(balance.demand.max(), "MW")
    colours = FLOW_COLOURS | view.colours

    plot = figure(
        f"Hourly dispatch in {view.zone}", unit, "UTC; drag to move through the year", 440
    )
    for group, frame in (("supply", balance.supply), ("use", balance.use)):
        for name, values in frame.iloc[drawn].items():
            plot.add_scatter(
                **over_time(values / scale),
                name=text(name),
                stackgroup=group,
                fillcolor=colours[name],
                line={"width": 0, "color": colours[name]},
            )
    demand = over_time(balance.demand.iloc[drawn] / scale)
    plot.add_scatter(**demand, name="Demand", line={"color": INK, "width": 1.5}, mode="lines")

    lowest = balance.use.loc[first:last].sum(axis=1).min() / scale
    highest = balance.supply.loc[first:last].sum(axis=1).max() / scale
    plot.update_xaxes(type="date", range=[first, last])
    plot.update_yaxes(hoverformat=",.2f", range=[1.05 * lowest, 1.05 * highest])
    return plot.update_layout(hovermode="x unified", dragmode="pan", legend_traceorder="reversed")


def reservoir_levels(run: Run, *, at: At = None, zone: str | None = None) -> go.Figure:
    """How full a zone's reservoirs are: the eMark report's figure 11."""
    view = View(run, at, zone)
    sizes = view.fleet.storage_capacity.to_series()[view.units]  # MWh by unit
    stores = sizes[sizes > 0]
    dams = stores[view.fleet.kind.to_series()[stores.index] == "dam"]
    plot = figure(f"Reservoirs in {view.zone}", "% full", xaxis_type="date", hovermode="x")

    def add_level(name: str, units: pd.Series, line: dict[str, object]) -> None:
        level = view.market.storage_level.sel(storage=units.index.values).sum("storage")
        filling = 100 * level.to_series() / units.sum()
        plot.add_scatter(**over_time(filling), name=name, line=line, mode="lines")

    if len(stores) > len(dams):
        add_level("Dams and storage", stores, {"color": "#9fb8d6", "width": 1})
    if len(dams):
        add_level("Dams", dams, {"color": BLUE})
        last_hours = view.market.labels("time").to_series().groupby(view.months).last()
        next_months = last_hours.index + pd.offsets.MonthBegin()
        ends = last_hours[last_hours + pd.Timedelta(days=1) >= next_months]
        levels = view.fleet.dam_levels(view.grid).sel(zone=view.zone, month=ends.index.month.values)
        plot.add_scatter(
            x=ends,
            y=100 * levels.values / dams.sum(),
            name="Month-end target",
            mode="markers",
            marker={"color": RED, "symbol": "diamond-open", "size": 9, "line_width": 2},
        )
    return plot.update_yaxes(hoverformat=".1f", range=[0, 102])


def reserves(run: Run, *, at: At = None, zone: str | None = None) -> go.Figure:
    """Who holds each product, on average over the periods, and at what price."""
    view = View(run, at, zone)
    plot = figure(f"Reserves in {view.zone}", "", "MW, mean over the periods", 300, barmode="stack")
    products = [
        name for name in PRODUCTS if name in view.dispatch and f"{name}_price" in view.market
    ]
    if not products:
        return plot

    def zone_mean(variable: str) -> float:
        return view.market.data[variable].sel(zone=view.zone).mean().item()

    unit = f"{text(view.market.currency)}/MW/h"
    labels = [
        f"{_PRODUCT_NAMES[name]}<br>{zone_mean(f'{name}_price'):.1f} {unit}" for name in products
    ]
    # MW by (product, unit)
    means = np.array([view.dispatch.data[name].mean("reserve_period").values for name in products])
    for name, values in view.by_technology(means, pd.Index(labels)).items():
        plot.add_bar(
            y=labels,
            x=values,
            name=text(name),
            orientation="h",
            marker_color=view.colours[name],
            showlegend=True,
        )
    shortfall = [zone_mean(f"{name}_shortfall") for name in products]
    if any(shortfall):
        plot.add_bar(y=labels, x=shortfall, name="Shortfall", orientation="h", marker_color=RED)
    return plot.update_xaxes(hoverformat=",.0f").update_yaxes(autorange="reversed")
