"""Trade and welfare."""

from itertools import permutations

import numpy as np
import plotly.graph_objects as go

from nexus import InputError, Run
from nexus.messages import suggest
from nexus_kit.study import run_names
from nexus_report.style import BLUE, INK, SERIES, bar_labels, figure, scaled, text, texts
from nexus_report.view import At, View, comparable

_WELFARE = ("consumer_cost", "production_cost", "producer_surplus", "congestion_rent")


def _totals(view: View, variable: str) -> tuple[np.ndarray, np.ndarray]:
    """MWh in from each neighbour, and out to it."""
    sums = view.market.data[variable].sum("time").to_series()
    inward = np.array([sums[f"{other}>{view.zone}"] for other in view.neighbours()])
    outward = np.array([sums[f"{view.zone}>{other}"] for other in view.neighbours()])
    return inward, outward


def trade_by_border(run: Run, *, at: At = None, zone: str | None = None) -> go.Figure:
    """A zone's trade and physical flow with each neighbour: the eMark report's figure 9."""
    view = View(run, at, zone)
    imports, exports = _totals(view, "trade")
    inflow, outflow = _totals(view, "border_flow")
    scale, unit = scaled(np.max([*imports, *exports], initial=0), "MWh")
    plot = figure(
        f"Trade of {view.zone}",
        f"{unit}; imports count up",
        barmode="relative",
        xaxis_type="category",
    )
    others = texts(view.neighbours())
    plot.add_bar(x=others, y=imports / scale, name="Import", marker_color=BLUE)
    plot.add_bar(x=others, y=-exports / scale, name="Export", marker_color=SERIES[1])
    for name, net, symbol in (
        ("Net trade", imports - exports, "diamond"),
        ("Net physical flow", inflow - outflow, "circle-open"),
    ):
        plot.add_scatter(
            x=others,
            y=net / scale,
            name=name,
            mode="markers",
            marker={"color": INK, "size": 10, "symbol": symbol},
        )
    return plot.update_yaxes(hoverformat=",.2f")


def ntc_use(run: Run, *, at: At = None, zone: str | None = None) -> go.Figure:
    """Mean trade over the NTC of its direction: the eMark report's figure 10.

    Flow-based trade can pass the NTC.
    """
    view = View(run, at, zone)
    with_ntc = view.design.labels("border")
    others = [other for other in view.neighbours() if f"{view.zone}>{other}" in with_ntc]
    directions = [
        ("Importing", [f"{other}>{view.zone}" for other in others], BLUE),
        ("Exporting", [f"{view.zone}>{other}" for other in others], SERIES[1]),
    ]
    plot = figure(f"Mean use of the NTCs of {view.zone}", "% of the NTC", barmode="stack")
    for name, borders, colour in directions:
        ntc = view.design.ntc.sel(border=np.array(borders, str))
        trade = view.market.trade.sel(border=ntc.border)
        used = (trade / ntc.where(ntc > 0)).fillna(0).mean("time")
        plot.add_bar(x=texts(others), y=100 * used.values, name=name, marker_color=colour)
    return plot.update_xaxes(type="category").update_yaxes(hoverformat=".1f")


def flow_duration(run: Run, *, at: At = None, border: str | None = None) -> go.Figure:
    """A border's physical flow from its highest hour to its lowest, with those hours' price spread.

    By default, the focus zone's border that carries most. A spread is the importer's price less
    the exporter's, so one of another sign than the flow is a flow against the price.
    """
    view = View(run, at)
    flows = view.market.border_flow.to_pandas()
    pairs = {
        f"{one}>{other}": (one, other) for one, other in permutations(view.grid.labels("zone"), 2)
    }
    if border is None:
        own = [name for name in flows if view.zone in pairs[name]] or list(flows)
        border = str(flows[own].sum().idxmax())
    if border not in flows:
        raise InputError(f"{border!r} is no border of {run.path}. {suggest(border, list(flows))}")
    source, target = pairs[border]
    price = view.market.day_ahead_price
    flow = (flows[border] - flows[f"{target}>{source}"]).to_numpy()
    spread = (price.sel(zone=target) - price.sel(zone=source)).values
    order = np.argsort(-flow, kind="stable")

    second_axis = {"title": {"text": text(price.units)}, "overlaying": "y", "side": "right"}
    plot = figure(
        f"Flow from {source} to {target}, and the price spread",
        "MW",
        "hours",
        yaxis2=second_axis | {"showgrid": False, "automargin": True},
        legend={"orientation": "h", "y": -0.2},
    )
    dots = {"color": SERIES[1], "size": 3, "opacity": 0.5}
    plot.add_scatter(
        x0=1,
        y=spread[order].astype("float32"),
        name="Spread",
        mode="markers",
        marker=dots,
        yaxis="y2",
    )
    plot.add_scatter(x0=1, y=flow[order].astype("float32"), name="Flow", line_color=BLUE)
    return plot


def trade_comparison(run: Run, other: Run) -> go.Figure:
    """Two runs' trade on each border: the eMark report's figure 12."""
    factors, span = comparable(run, other)
    totals = [
        side["market"].trade.sum("time").to_series() * factor
        for side, factor in zip((run, other), factors, strict=True)
    ]
    scale, unit = scaled(max(np.max(sums.values, initial=0) for sums in totals), "MWh")
    plot = figure(f"Trade on each border, {span}", unit, barmode="group", xaxis_type="category")
    for name, sums, colour in zip(run_names(run, other), totals, SERIES, strict=False):
        plot.add_bar(
            x=texts(sums.index), y=sums.values / scale, name=text(name), marker_color=colour
        )
    return plot.update_yaxes(hoverformat=",.2f")


def welfare(run: Run, other: Run | None = None, *, zone: str | None = None) -> go.Figure:
    """A zone's costs and surplus, in one run or two: the eMark report's figure 13."""
    runs = [run, other] if other else [run]
    zone = zone or run["grid"].attrs["focus_zone"]
    sums = []
    factors, span = comparable(*runs)
    for side, factor in zip(runs, factors, strict=True):
        totals = side["market"][list(_WELFARE)].sum("time").reindex(zone=[zone]) * factor
        sums.append(totals.to_dataarray().values.ravel())
    scale, unit = scaled(np.nanmax(np.abs(sums)), run["market"].attrs["currency"])
    labels = [name.replace("_", " ").capitalize() for name in _WELFARE]

    plot = figure(f"Costs and surplus in {zone}, {span}", unit, barmode="group")
    for name, values, colour in zip(run_names(*runs), sums, SERIES, strict=False):
        plot.add_bar(
            x=labels,
            y=values / scale,
            name=text(name),
            marker_color=colour,
            texttemplate=bar_labels(values / scale),
        )
    return plot.update_yaxes(hoverformat=",.1f")
