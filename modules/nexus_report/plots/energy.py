"""Supply, demand, water and reserves in one zone."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nexus import Run
from nexus.results import At
from nexus_interfaces.market_design import PRODUCTS
from nexus_report.style import BLUE, INK, RED, figure, over_time, scaled, text
from nexus_report.view import FLOW_COLOURS, View

_PRODUCT_NAMES = dict(zip(PRODUCTS, ("FCR", "FRR up", "FRR down"), strict=True))


def monthly_balance(run: Run, *, at: At = None, zone: str | None = None) -> go.Figure:
    """The eMark report's figure 7."""
    view = View(run, at, zone)
    supply, use, demand = (part.groupby(view.months).sum() for part in view.balance)
    scale, unit = scaled(demand.max(), "MWh")
    plot = figure(
        f"Monthly supply and demand in {view.zone}", unit, barmode="relative", hovermode="x unified", height=440
    )
    months = demand.index.strftime("%b %Y" if demand.index.year.nunique() > 1 else "%b")
    for name, values in pd.concat([supply, use], axis=1).items():
        plot.add_bar(x=months, y=values / scale, name=text(name), marker_color=(FLOW_COLOURS | view.colours)[name])
    plot.add_scatter(x=months, y=demand / scale, name="Demand", line={"color": INK, "width": 2}, mode="lines+markers")
    return plot.update_layout(yaxis_hoverformat=",.1f", legend_traceorder="reversed")


def week_dispatch(run: Run, *, at: At = None, zone: str | None = None, start: str | None = None) -> go.Figure:
    """The eMark report's figure 8. It opens on the week from `start`, or else on that of the highest demand."""
    view = View(run, at, zone)
    supply, use, demand = view.balance
    first = pd.Timestamp(start) if start else max(demand.idxmax().to_period("W").start_time, demand.index[0])
    held = slice(max(demand.index.searchsorted(first) - 8784, 0), demand.index.searchsorted(first) + 8784)
    scale, unit = scaled(demand.max(), "MW")
    plot = figure(f"Hourly dispatch in {view.zone}", unit, "UTC; drag to move through the year", 440)
    for group, frame in (("supply", supply), ("use", use)):
        for name, values in frame.iloc[held].items():
            colour = (FLOW_COLOURS | view.colours)[name]
            plot.add_scatter(
                **over_time(values / scale),
                name=text(name),
                stackgroup=group,
                fillcolor=colour,
                line={"width": 0, "color": colour},
            )
    plot.add_scatter(
        **over_time(demand.iloc[held] / scale), name="Demand", line={"color": INK, "width": 1.5}, mode="lines"
    )
    week = [first, min(first + pd.Timedelta(days=7), demand.index[-1] + pd.Timedelta(minutes=1))]
    extent = [
        1.05 * np.min(use.loc[week[0] : week[1]].sum(axis=1)),
        1.05 * supply.loc[week[0] : week[1]].sum(axis=1).max(),
    ]
    plot.update_xaxes(type="date", range=week).update_yaxes(hoverformat=",.2f", range=[end / scale for end in extent])
    return plot.update_layout(hovermode="x unified", dragmode="pan", legend_traceorder="reversed")


def reservoir_levels(run: Run, *, at: At = None, zone: str | None = None) -> go.Figure:
    """The eMark report's figure 11."""
    view = View(run, at, zone)
    plot = figure(f"Reservoirs in {view.zone}", "% full", xaxis_type="date", yaxis_range=[0, 102], hovermode="x")
    size = view.fleet.storage_capacity.to_series()[view.units].loc[lambda values: values > 0]
    dams = size[view.fleet.kind.to_series()[size.index] == "dam"]
    for name, units, line in (
        ("Dams and storage", size, {"color": "#9fb8d6", "width": 1}),
        ("Dams", dams, {"color": BLUE}),
    ):
        if len(units) and (name == "Dams" or len(units) > len(dams)):
            level = view.market.storage_level.sel(storage=units.index.values).sum("storage").to_series()
            plot.add_scatter(**over_time(100 * level / units.sum()), name=name, line=line, mode="lines")
    if len(dams):
        ends = view.market.labels("time").to_series().groupby(view.months).last()
        ends = ends[ends + pd.Timedelta(days=1) >= ends.index + pd.offsets.MonthBegin()]
        target = view.fleet.dam_levels(view.grid).sel(zone=view.zone, month=ends.index.month.values) / dams.sum()
        marker = {"color": RED, "symbol": "diamond-open", "size": 9, "line_width": 2}
        plot.add_scatter(x=ends, y=100 * target.values, name="Month-end target", mode="markers", marker=marker)
    return plot.update_yaxes(hoverformat=".1f")


def reserves(run: Run, *, at: At = None, zone: str | None = None) -> go.Figure:
    """Who holds each product, on average over the periods, and at what price."""
    view = View(run, at, zone)
    plot = figure(
        f"Reserves in {view.zone}", "", "MW, mean over the periods", 300, barmode="stack", yaxis_autorange="reversed"
    )
    held = [name for name in PRODUCTS if name in view.dispatch and f"{name}_price" in view.market]
    if not held:
        return plot
    prices = {name: view.market.data[f"{name}_price"].sel(zone=view.zone).mean().item() for name in held}
    labels = [f"{_PRODUCT_NAMES[name]}<br>{prices[name]:.1f} {text(view.market.currency)}/MW/h" for name in held]
    means = np.array([view.dispatch.data[name].mean("reserve_period").values for name in held])
    for name, values in view.by_technology(means, pd.Index(labels)).items():
        plot.add_bar(
            y=labels, x=values, name=text(name), orientation="h", marker_color=view.colours[name], showlegend=True
        )
    short = [view.market.data[f"{name}_shortfall"].sel(zone=view.zone).mean().item() for name in held]
    if any(short):
        plot.add_bar(y=labels, x=short, name="Shortfall", orientation="h", marker_color=RED)
    return plot.update_xaxes(hoverformat=",.0f")
