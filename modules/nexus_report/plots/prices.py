"""Day-ahead prices."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nexus import Run
from nexus_report.style import button_row, figure, over_time, text, texts, zone_colours
from nexus_report.view import At

_MOST_ZONES = 30
_MOST_NUMBERED = 12  # zones, for which a matrix has room for its numbers
_MOST_DRAWN = 9  # zones. The legend turns on the others
_DAY_MS = 86_400_000
_HOURLY_VALUES = 300_000  # keeps the page small


def _prices(run: Run, at: At) -> tuple[pd.DataFrame, dict[str, str], str]:
    """Of very many zones, the focus zone, its neighbours and the first few."""
    price = run.dataset("market", at).day_ahead_price
    focus = run.dataset("grid", at).attrs["focus_zone"]
    borders = [str(label).split(">") for label in run.dataset("market", at).border.values]
    neighbours = {end for start, end in borders if start == focus}
    zones = sorted(price.zone.values, key=lambda zone: zone not in neighbours)
    colours = zone_colours(zones[:_MOST_ZONES], focus)
    return price.to_pandas()[list(colours)], colours, price.attrs["units"]


def _visible(prices: pd.DataFrame, zone: object) -> bool | str:
    """The focus zone is the last column."""
    return zone in (*prices.columns[: _MOST_DRAWN - 1], prices.columns[-1]) or "legendonly"


def _legend_rank(prices: pd.DataFrame, zone: object) -> int:
    return 1 if zone == prices.columns[-1] else 2


def _usual_range(values: pd.DataFrame) -> list[float]:
    """A few hours at the cap would flatten all the rest."""
    low, high = np.quantile(values, [0.002, 0.995])
    return [min(low, 0) - 0.05 * (high - low) - 1, high + 0.15 * (high - low) + 1]


def prices(run: Run, *, at: At = None) -> go.Figure:
    """Each zone's day-ahead price over time. A long run opens on daily means."""
    frame, colours, unit = _prices(run, at)
    views = {}
    if len(frame) > 24 * 21:
        views["Daily mean"] = frame.resample("D").mean()
    if frame.size <= _HOURLY_VALUES or not views:
        views["Hourly"] = frame

    plot = figure("Day-ahead prices", unit, xaxis_type="date", hovermode="x")
    owners = []  # each trace's view
    for number, (label, shown) in enumerate(views.items()):
        for zone, values in shown.items():
            data = over_time(values)
            line = {"color": colours[zone], "width": 1.3, "shape": "hv"}
            if label == "Daily mean":
                data["dx"] = _DAY_MS
                line["shape"] = "linear"
            plot.add_scatter(
                **data,
                name=text(zone),
                line=line,
                mode="lines",
                visible=_visible(frame, zone) if number == 0 else False,
                showlegend=True,
                legendrank=_legend_rank(frame, zone),
            )
            owners.append((label, _visible(frame, zone)))
    if len(views) > 1:
        buttons = [
            {
                "label": label,
                "args": [{"visible": [owner == label and how for owner, how in owners]}],
            }
            for label in views
        ]
        plot.update_layout(updatemenus=button_row(buttons, y=1.14))
    return plot.update_yaxes(hoverformat=".2f", range=_usual_range(frame))


def duration_curves(run: Run, *, at: At = None) -> go.Figure:
    """Each zone's prices, sorted from the highest."""
    frame, colours, unit = _prices(run, at)
    plot = figure(
        "Price duration curves",
        unit,
        "% of hours at or above the price",
        yaxis_range=_usual_range(frame),
    )
    ranks = np.unique(np.linspace(0, len(frame) - 1, 1000).round().astype(int))
    for zone, values in frame.items():
        curve = np.sort(values.to_numpy("float32"))[::-1][ranks]
        plot.add_scatter(
            x=100 * (ranks + 1) / len(frame),
            y=curve,
            name=text(zone),
            line_color=colours[zone],
            visible=_visible(frame, zone),
            legendrank=_legend_rank(frame, zone),
            mode="lines",
        )
    return plot.update_layout(hovermode="x", xaxis_hoverformat=".1f", yaxis_hoverformat=".2f")


def price_convergence(run: Run, *, at: At = None, within: float = 1.0) -> go.Figure:
    """For each pair of zones, the share of hours in which their prices are this close."""
    frame, _, unit = _prices(run, at)
    frame = frame.sort_index(axis=1)
    shares = []  # % by (zone, zone)
    for zone in frame:
        gap = frame.sub(frame[zone], axis=0).abs()
        shares.append(100 * (gap <= within).mean().to_numpy())
    plot = figure(f"% of hours with prices within {within:g} {unit}", xaxis_type="category")
    scale = {
        "zmin": 0,
        "zmax": 100,
        "colorscale": [[0, "#f3f7fb"], [1, "#2b6cb0"]],
        "showscale": False,
    }
    plot.add_heatmap(
        x=texts(frame),
        y=texts(frame),
        z=shares,
        texttemplate="%{z:.0f}" if len(frame.columns) <= _MOST_NUMBERED else None,
        xgap=2,
        ygap=2,
        name="",
        **scale,
    )
    return plot.update_yaxes(
        type="category", autorange="reversed", showgrid=False, dtick=1
    ).update_xaxes(showgrid=False, dtick=1)
