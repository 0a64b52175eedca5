"""A zone's system cost and emissions, for several runs and years side by side."""

from collections.abc import Callable
from itertools import cycle

import pandas as pd
import plotly.graph_objects as go
import xarray as xr

from nexus import Run
from nexus_report.style import GREY, INK, SERIES, figure, scaled, technology_colours, text, texts
from nexus_report.view import run_names

_PART_COLOURS = (*SERIES, GREY, "#f5c026", "#e60000", "#6d3b47", "#b7b7a4")


def system_cost(*runs: Run, zone: str | None = None) -> go.Figure:
    """A zone's system cost for a year, in its parts."""

    def parts(data: xr.Dataset) -> pd.Series:
        found = {name: array.item() for name, array in data.items() if "total" not in str(name)}
        return pd.Series(found).rename(lambda name: name.replace("_", " "))

    table, unit, zone = _by_run_and_year(runs, "system_cost", zone, parts)
    colours = dict(zip(table.index, cycle(_PART_COLOURS)))
    return _stacked(f"System cost in {zone}", table, unit, colours)


def emissions(*runs: Run, zone: str | None = None) -> go.Figure:
    """A zone's CO2 for a year, by technology."""
    table, unit, zone = _by_run_and_year(
        runs, "emissions", zone, lambda data: data.emissions.to_series()
    )
    return _stacked(f"Emissions in {zone}", table, unit, technology_colours(table.index))


def _by_run_and_year(
    runs: tuple[Run, ...], name: str, zone: str | None, parts: Callable[[xr.Dataset], pd.Series]
) -> tuple[pd.DataFrame, str, str]:
    """The `parts` of a derived result with a column for each run and year, its unit and its zone.

    A run that lacks the zone, or counts in another currency than the first, has no column.
    """
    zone = zone or runs[0]["grid"].attrs["focus_zone"]
    columns = {}
    unit = ""
    for label, run in zip(run_names(*runs), runs, strict=True):
        for year in run.years or [0]:
            data = run.derived(name, {"year": year} if year else None)
            unit = unit or data.total.units
            if zone in data.indexes["zone"] and data.total.units == unit:
                words = [label] * (len(runs) > 1 or not year) + [str(year)] * bool(year)
                columns[" ".join(words)] = parts(data.sel(zone=zone))
    return pd.concat(columns, axis=1).fillna(0), unit, str(zone)


def _stacked(title: str, table: pd.DataFrame, unit: str, colours: dict[str, str]) -> go.Figure:
    scale, unit = scaled(table.abs().sum().max(), unit)
    plot = figure(title, unit, barmode="relative", xaxis_type="category", height=440)
    table = table[table.abs().max(axis=1) > 1e-6 * scale] / scale
    if table.empty:
        return plot
    labels = texts(table.columns)
    for name, colour in colours.items():
        if name in table.index:
            plot.add_bar(x=labels, y=table.loc[name], name=text(name), marker_color=colour)
    marker = {"color": INK, "symbol": "diamond", "size": 10}
    plot.add_scatter(x=labels, y=table.sum(), name="Total", mode="markers", marker=marker)
    return plot.update_yaxes(hoverformat=",.1f")
