"""The grid and the zones in one hour, or any values at their places. No map is fetched."""

import networkx as nx
import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nexus import Run
from nexus_interfaces import Grid
from nexus_report.plots.grid import BANDS, add_lines, framed, ratings
from nexus_report.style import INK, PALE, figure, number, text, texts
from nexus_report.view import At

PLACES = ("zone", "bus", "site", "branch", "link", "border", "unit")
_MOST_LAID_OUT = 1500  # buses without coordinates. More go on a circle, as a layout would be slow
_NOISE_MW = 0.5


class Atlas:
    """Where everything is. Without coordinates, the buses are laid out by their branches.

    Attributes:
        buses: `lon` and `lat`.
        zones: Likewise.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.buses = grid.data[["lon", "lat"]].to_dataframe().reindex(grid.labels("bus"))
        self._is_sketch = bool(self.buses.lon.isna().mean() > 0.5)
        if self._is_sketch:
            graph = nx.Graph(zip(grid.from_bus.values, grid.to_bus.values, strict=True))
            graph.add_edges_from(zip(grid.link_from.values, grid.link_to.values, strict=True))
            graph.add_nodes_from(self.buses.index)
            is_small = len(graph) <= _MOST_LAID_OUT
            layout = nx.spring_layout(graph, seed=0) if is_small else nx.circular_layout(graph)
            self.buses = pd.DataFrame(layout, ["lon", "lat"]).T.reindex(self.buses.index)
        self.zones = self.buses.groupby(grid.bus_zone.to_series()).median()

    def ends(self, kind: str, labels: pd.Index) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Where each of these branches, links or borders starts and ends."""
        if kind == "border":
            pairs = np.array([str(label).split(">") for label in labels]).reshape(-1, 2)
            first, second = (self.zones.reindex(own).set_axis(labels) for own in pairs.T)
            return first, second
        names = ("from_bus", "to_bus") if kind == "branch" else ("link_from", "link_to")
        buses = (self.grid.data[name].to_series().reindex(labels) for name in names)
        first, second = (self.buses.reindex(own).set_axis(labels) for own in buses)
        return first, second

    def empty(self, title: str) -> go.Figure:
        """With the links."""
        title += " (a sketch: the buses have no coordinates)" * self._is_sketch
        plot = figure(title, height=640, dragmode="pan", hovermode="closest")
        add_lines(plot, *self.ends("link", self.grid.labels("link")), "links", PALE, 0.7)
        return plot.update_layout(legend={"orientation": "h", "y": -0.08})

    def finished(self, plot: go.Figure) -> go.Figure:
        """It opens on the whole grid."""
        home = self.buses[self.grid.in_focus()]
        plot = framed(plot, home if len(home) > 2 else self.buses, self.buses, "Whole grid")
        hidden = {"visible": not self._is_sketch}
        return plot.update_xaxes(**hidden).update_yaxes(**hidden)

    def add_values(
        self, plot: go.Figure, where: pd.DataFrame, values: pd.Series, unit: str, size: int
    ) -> None:
        """A dot at each place, coloured by its value. Large ones have their names."""
        notes = [f"{text(label)}: {number(value)} {text(unit)}" for label, value in values.items()]
        labels = [f"{text(label)}<br>{number(value)}" for label, value in values.items()]
        plot.add_scatter(
            x=where.lon,
            y=where.lat,
            mode="markers+text" if size > 20 else "markers",
            text=labels,
            textfont={"size": 10, "color": INK},
            hovertext=notes,
            hoverinfo="text",
            showlegend=False,
            marker={"size": size, "color": values.to_numpy(float), "coloraxis": "coloraxis"},
            name=text(values.name),
        )
        scale = [[0, "#a9d3f2"], [0.5, "#fdf0b5"], [1, "#f08a6c"]]
        plot.update_coloraxes(
            colorscale=scale, colorbar={"title": {"text": text(unit)}, "len": 0.8}
        )


def grid_map(run: Run, *, at: At = None, hour: int | str = 0) -> go.Figure:
    """Prices, trade and branch loading in one hour: by its position, or as a time in UTC."""
    atlas = Atlas(run.typed("grid", at))
    market = run.dataset("market", at)
    market = market.isel(time=hour) if isinstance(hour, int) else market.sel(time=hour)
    plot = atlas.empty(f"{pd.Timestamp(market.time.item()):%a %d %b %Y, %H:%M} UTC")

    flow = market.branch_flow.to_series()
    loading = flow.abs() / ratings(run, at)
    start, end = atlas.ends("branch", flow.index)
    band = np.searchsorted([own.up_to for own in BANDS], loading)
    for position, own in enumerate(BANDS):
        add_lines(
            plot, start[band == position], end[band == position], own.name, own.colour, own.width
        )
    notes = [f"{text(name)}: {mw:,.0f} MW, {loading[name]:.0%}" for name, mw in flow.items()]
    middle = (start + end) / 2
    hidden = {"mode": "markers", "marker_opacity": 0, "hoverinfo": "text", "showlegend": False}
    plot.add_scatter(x=middle.lon, y=middle.lat, text=notes, name="flows", **hidden)

    _add_trade(plot, atlas, market.trade.to_series())
    price = market.day_ahead_price
    if "nodal_price" in market:
        atlas.add_values(plot, atlas.buses, market.nodal_price.to_series(), price.units, 8)
    atlas.add_values(plot, atlas.zones, price.to_series(), price.units, 34)
    return atlas.finished(plot)


def _add_trade(plot: go.Figure, atlas: Atlas, trade: pd.Series) -> None:
    """An arrow halfway along each border that is used."""
    trade = trade[trade > _NOISE_MW]
    start, end = atlas.ends("border", trade.index)
    add_lines(plot, start, end, "trade", "rgba(43,108,176,0.35)", 2)
    middle = (start + end) / 2
    way = end - start
    stretch = np.cos(np.radians(np.clip(atlas.buses.lat.mean(), -80, 80)))
    marker = {
        "symbol": "arrow",
        "angle": np.degrees(np.arctan2(way.lon * stretch, way.lat)),
        "size": 7 + 13 * np.sqrt(trade / trade.max()),
        "color": "#2b6cb0",
    }
    notes = [
        f"{border}: {mw:,.0f} MW" for border, mw in zip(texts(trade.index), trade, strict=True)
    ]
    plot.add_scatter(
        x=middle.lon,
        y=middle.lat,
        mode="markers",
        marker=marker,
        text=notes,
        hoverinfo="text",
        name="trade",
        showlegend=False,
    )


def value_map(grid: Grid, values: pd.Series, title: str, unit: str) -> go.Figure:
    """`values` are indexed by one of the `PLACES`; a unit's must have been put at its bus."""
    atlas = Atlas(grid)
    plot = atlas.empty(title)
    add_lines(plot, *atlas.ends("branch", grid.labels("branch")), "branches", PALE, 1)
    kind = str(values.index.name)
    if kind in ("branch", "link", "border"):
        start, end = atlas.ends(kind, values.index)
        where = 0.6 * start + 0.4 * end  # so that a border's two ways lie apart
    else:
        where = (atlas.zones if kind == "zone" else atlas.buses).reindex(values.index)
    atlas.add_values(plot, where, values, unit, 34 if kind == "zone" else 11)
    return atlas.finished(plot)
