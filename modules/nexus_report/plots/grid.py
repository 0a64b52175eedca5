"""Branch loading."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nexus import Run
from nexus.messages import counted
from nexus_interfaces import Grid
from nexus_report.style import INK, button_row, figure, text, texts
from nexus_report.view import At

_MOST_LABELS = 40  # more names of buses would hide the map
_OVERLOADED = 1.0001  # of the rating; flows are stored in single precision


class _Band(NamedTuple):
    """How branches up to some loading are drawn."""

    name: str
    up_to: float
    colour: str
    width: float


BANDS = [
    _Band("up to 50 %", 0.5, "#c3ccd5", 1.0),
    _Band("50 to 80 %", 0.8, "#5b9bd5", 1.5),
    _Band("80 to 100 %", _OVERLOADED, "#f0a030", 2.2),
    _Band("above 100 %", np.inf, "#d1261a", 2.8),
]


def ratings(run: Run, at: At = None) -> np.ndarray:
    """MW by branch, on the grid that the market had. Without a rating, it is infinite."""
    grid: Grid = run.typed("grid", at)
    upgrades = run.input_of("market", "grid_upgrades", at)
    rating = (upgrades.apply(grid) if upgrades else grid).rating.values
    return np.where(rating > 0, rating, np.inf)


def loading_table(run: Run, at: At = None) -> pd.DataFrame:
    """Each branch's highest loading and overloaded hours, on the grid that the market had."""
    grid: Grid = run.typed("grid", at)
    upgrades = run.input_of("market", "grid_upgrades", at)
    limit = ratings(run, at)
    flows = np.abs(run.dataset("market", at).branch_flow.values)  # MW by (hour, branch)
    return pd.DataFrame(index=grid.labels("branch")).assign(
        loading=flows.max(axis=0) / limit,
        hours=(flows > (limit * _OVERLOADED).astype("float32")).sum(axis=0),
        added=upgrades.on_every_branch(grid) if upgrades else 0,
        focus=grid.in_focus(grid.from_bus) | grid.in_focus(grid.to_bus),
    )


def branch_loading(run: Run, *, at: At = None) -> go.Figure:
    """A map that opens on the focus zone. Without coordinates, the most loaded branches as bars."""
    grid = run.typed("grid", at)
    table = loading_table(run, at)
    table["band"] = np.searchsorted([band.up_to for band in BANDS], table.loading)
    buses = grid.data[["lon", "lat"]].to_dataframe()
    start = buses.reindex(grid.from_bus.values).set_axis(table.index)
    end = buses.reindex(grid.to_bus.values).set_axis(table.index)
    located = start.lon.notna() & end.lon.notna()
    if located.sum() < len(table) / 2 or not located.any():
        return _bars(table)

    title = "Highest loading of each branch"
    if not located.all():
        title += f" ({(~located).sum():,} without coordinates are not drawn)"
    plot = figure(title, height=640, dragmode="pan", hovermode="closest")
    chosen = located & (table.added > 0)
    add_lines(plot, start[chosen], end[chosen], "circuits added", "rgba(47,158,110,0.45)", 12)
    for number, band in enumerate(BANDS):
        chosen = located & (table.band == number)
        add_lines(plot, start[chosen], end[chosen], band.name, band.colour, band.width)

    home = buses[grid.in_focus(buses.index)]
    plot.add_scatter(
        x=home.lon,
        y=home.lat,
        text=texts(home.index),
        name=f"buses of {text(grid.focus_zone)}",
        mode="markers+text" if len(home) <= _MOST_LABELS else "markers",
        textposition="top center",
        textfont_size=10,
        marker={"color": INK, "size": 4},
        hoverinfo="text",
    )
    zones = buses.groupby(grid.bus_zone.to_series()).median().dropna()
    plot.add_scatter(
        x=zones.lon,
        y=zones.lat,
        text=texts(zones.index),
        name="zones",
        mode="text",
        textfont={"size": 26, "color": "rgba(60,70,80,0.45)"},
        hoverinfo="skip",
        showlegend=False,
    )
    chosen = located & ((table.band > 0) | table.focus)
    _add_notes(plot, (start + end)[chosen] / 2, table[chosen])
    return framed(plot, home if len(home) > 2 else buses, buses)


def add_lines(
    plot: go.Figure, start: pd.DataFrame, end: pd.DataFrame, name: str, colour: str, width: float
) -> None:
    """Many lines as one trace, which is quick to draw. A NaN lifts the pen between them."""

    def path(axis: str) -> np.ndarray:
        gaps = np.full(len(start), np.nan)
        return np.column_stack([start[axis], end[axis], gaps]).ravel().astype("float32")

    line = {"color": colour, "width": width}
    plot.add_scatter(
        x=path("lon"), y=path("lat"), name=name, mode="lines", line=line, hoverinfo="skip"
    )


def _add_notes(plot: go.Figure, middle: pd.DataFrame, table: pd.DataFrame) -> None:
    """What shows when the pointer is over the middle of a branch."""
    notes = [
        f"{text(name)}: {row.loading:.0%}, {row.hours} h above its rating, "
        f"{counted(row.added, 'circuit')} added"
        for name, row in table.iterrows()
    ]
    plot.add_scatter(
        x=middle.lon,
        y=middle.lat,
        text=notes,
        hoverinfo="text",
        mode="markers",
        marker_opacity=0,
        showlegend=False,
    )


def framed(
    plot: go.Figure, near: pd.DataFrame, everything: pd.DataFrame, first: str = "Focus zone"
) -> go.Figure:
    """With buttons for a view of the `near` buses and of all. It opens on the `first`."""
    views = {"Focus zone": _ranges(near, 0.15), "Whole grid": _ranges(everything, 0.03)}
    buttons = [
        {"label": label, "method": "relayout", "args": [view]} for label, view in views.items()
    ]
    # A degree of longitude gets shorter towards the poles.
    stretch = 1 / np.cos(np.radians(np.clip(near.lat.mean(), -80, 80)))
    plot.update_xaxes(title="longitude", ticksuffix="°")
    plot.update_yaxes(title="latitude", ticksuffix="°", scaleanchor="x", scaleratio=stretch)
    return plot.update_layout(views[first], updatemenus=button_row(buttons, y=1.08))


def _ranges(points: pd.DataFrame, margin: float) -> dict[str, list[float]]:
    padding = margin * (points.max() - points.min()) + 0.01
    low = points.min() - padding
    high = points.max() + padding
    return {"xaxis.range": [low.lon, high.lon], "yaxis.range": [low.lat, high.lat]}


def _bars(table: pd.DataFrame) -> go.Figure:
    worst = table.nlargest(25, "loading")[::-1]
    names = [
        f"{text(name)} (+{added})" if added else text(name) for name, added in worst.added.items()
    ]
    colours = [BANDS[band].colour for band in worst.band]
    height = 160 + 18 * len(worst)
    plot = figure("Highest loading of the most loaded branches", "", "% of the rating", height)
    plot.add_bar(y=names, x=100 * worst.loading, orientation="h", marker_color=colours)
    return plot.update_yaxes(type="category")
