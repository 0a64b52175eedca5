"""Branch loading."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nexus import Run
from nexus.results import At
from nexus_interfaces import Grid
from nexus_report.style import INK, figure, text, texts

# The highest loading of each class, its colour and its line width.
_CLASSES = {
    "up to 50 %": (0.5, "#c3ccd5", 1.0),
    "50 to 80 %": (0.8, "#5b9bd5", 1.5),
    "80 to 100 %": (1.0001, "#f0a030", 2.2),
    "above 100 %": (np.inf, "#d1261a", 2.8),
}


def loading_table(run: Run, at: At = None) -> pd.DataFrame:
    """Each branch's highest loading and its overloaded hours, on the grid that the market was cleared on."""
    grid: Grid = run.typed("grid", at)
    upgrades = run.input_of("market", "grid_upgrades", at)
    rating = (upgrades.apply(grid) if upgrades else grid).rating.values
    flows, limit = np.abs(run.dataset("market", at).branch_flow.values), np.where(rating > 0, rating, np.inf)
    return pd.DataFrame(index=grid.labels("branch")).assign(
        loading=flows.max(axis=0) / limit,
        hours=(flows > (limit * 1.0001).astype("float32")).sum(axis=0),
        added=upgrades.on_every_branch(grid) if upgrades else 0,
        focus=grid.in_focus(grid.from_bus) | grid.in_focus(grid.to_bus),
    )


def branch_loading(run: Run, *, at: At = None) -> go.Figure:
    """A map, which opens on the focus zone. Without coordinates, the most loaded branches as bars."""
    grid, table = run.typed("grid", at), loading_table(run, at)
    table["kind"] = np.searchsorted([top for top, _, _ in _CLASSES.values()], table.loading)
    place = grid.data[["lon", "lat"]].to_dataframe()
    start, end = (place.reindex(grid.data[side].values).set_axis(table.index) for side in ("from_bus", "to_bus"))
    drawn = start.lon.notna() & end.lon.notna()
    if drawn.sum() < len(table) / 2 or not drawn.any():
        return _bars(table)
    missing = f" ({(~drawn).sum():,} without coordinates are not drawn)" if not drawn.all() else ""
    plot = figure(f"Highest loading of each branch{missing}", height=640, dragmode="pan", hovermode="closest")

    def lines(chosen: pd.Series, name: str, colour: str, width: float) -> None:
        x, y = (
            np.column_stack([start[axis], end[axis], np.nan * end[axis]])[chosen & drawn].ravel().astype("float32")
            for axis in place
        )
        plot.add_scatter(x=x, y=y, name=name, mode="lines", line={"color": colour, "width": width}, hoverinfo="skip")

    lines(table.added > 0, "circuits added", "rgba(47,158,110,0.45)", 12)
    for number, (name, (_, colour, width)) in enumerate(_CLASSES.items()):
        lines(table.kind == number, name, colour, width)
    home = place[grid.in_focus(place.index)]
    plot.add_scatter(
        x=home.lon,
        y=home.lat,
        text=texts(home.index),
        name=f"buses of {text(grid.focus_zone)}",
        mode="markers",
        marker={"color": INK, "size": 4},
        hoverinfo="text",
    )
    told = drawn & ((table.kind > 0) | table.focus)
    notes = [
        f"{text(name)}: {row.loading:.0%}, {row.hours} h above its rating, +{row.added} circuits"
        for name, row in table[told].iterrows()
    ]
    middle = (start + end)[told] / 2
    plot.add_scatter(
        x=middle.lon, y=middle.lat, text=notes, hoverinfo="text", mode="markers", marker_opacity=0, showlegend=False
    )
    return _framed(plot, home if len(home) > 2 else place, place)


def _framed(plot: go.Figure, near: pd.DataFrame, everything: pd.DataFrame) -> go.Figure:
    def ranges(points: pd.DataFrame, margin: float) -> dict[str, list[float]]:
        pad = margin * (points.max() - points.min()) + 0.01
        return {
            f"{axis}axis.range": [points[key].min() - pad[key], points[key].max() + pad[key]]
            for axis, key in zip("xy", points, strict=True)
        }

    views = {"Focus zone": ranges(near, 0.15), "Whole grid": ranges(everything, 0.03)}
    buttons = [{"label": label, "method": "relayout", "args": [view]} for label, view in views.items()]
    stretch = 1 / np.cos(np.radians(np.clip(near.lat.mean(), -80, 80)))
    plot.update_xaxes(visible=False).update_yaxes(visible=False, scaleanchor="x", scaleratio=stretch)
    menu = {"type": "buttons", "direction": "right", "buttons": buttons, "x": 0.85, "y": 1.08}
    return plot.update_layout(views["Focus zone"], updatemenus=[menu], margin={"l": 10, "b": 10})


def _bars(table: pd.DataFrame) -> go.Figure:
    worst = table.nlargest(25, "loading")[::-1]
    plot = figure("Highest loading of the most loaded branches", "", "% of the rating", 160 + 18 * len(worst))
    names = [text(name) + f" (+{added})" * bool(added) for name, added in worst.added.items()]
    colours = [list(_CLASSES.values())[kind][1] for kind in worst.kind]
    return plot.add_bar(y=names, x=100 * worst.loading, orientation="h", marker_color=colours).update_yaxes(
        type="category"
    )
