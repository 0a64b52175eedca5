"""What is built, and by whom."""

from typing import Literal

import pandas as pd
import plotly.graph_objects as go

from nexus import Run
from nexus_interfaces.arrays import local
from nexus_report.style import INK, bar_labels, figure, scaled, technology_colours, text, texts
from nexus_report.view import ROOFTOP, At, colours_of


def new_capacity(run: Run, *, at: At = None) -> go.Figure:
    """The MW that the investment modules have built, by technology."""
    names = run.names_at(at)
    built = pd.Series(dtype=float)
    if "expansion" in names:
        built = run.typed("expansion", at).figures()["built"].to_series()
    if "distributed" in names:
        built[ROOFTOP] = float(run.dataset("distributed", at).pv_capacity.sum())
    colours = colours_of(run, more=built.index)
    plot = figure("Capacity that the models have built", "MW", xaxis_type="category")
    marker = {"color": [colours[name] for name in built.index]}
    return plot.add_bar(
        x=texts(built.index),
        y=built.values,
        marker=marker,
        texttemplate=bar_labels(built.to_numpy()),
        name="",
    )


def distributed_day(run: Run, *, at: At = None) -> go.Figure:
    """The mean day of rooftop PV, home batteries and load shifting."""
    data = run.dataset("distributed", at)
    timezone = run.dataset("market_design", at).attrs["timezone"]
    hourly = data[["pv_output", "battery_output", "shifted_demand"]].sum("site").to_dataframe()
    hourly["shifted_demand"] *= -1
    day = hourly.groupby(local(hourly.index, timezone).hour).mean()
    plot = figure(
        "What consumers take off the grid's load", "MW, mean", "hour of the day", barmode="relative"
    )
    colours = technology_colours([ROOFTOP, "Home batteries"]) | {"Load shifting": "#8795a1"}
    for name, (_, values) in zip(colours, day.items(), strict=True):
        plot.add_bar(x=day.index, y=values, name=name, marker_color=colours[name])
    return plot.add_scatter(
        x=day.index, y=day.sum(axis=1), name="Together", line_color=INK, mode="lines"
    )


def pathway(run: Run, what: Literal["capacity", "generation"] = "capacity") -> go.Figure:
    """The focus zone's capacity or generation, year by year."""
    by_year = {}
    for year in run.years:
        mix = run.dataset("generation_mix", {"year": year})
        by_year[year] = mix[what].to_series()
        if what == "generation" and "distributed_generation" in mix:
            by_year[year][ROOFTOP] = mix.distributed_generation.item()
        elif "distributed" in run.names_at({"year": year}):
            by_year[year][ROOFTOP] = float(
                run.dataset("distributed", {"year": year}).pv_capacity.sum()
            )
    frame = pd.DataFrame(by_year).fillna(0)
    scale, unit = scaled(frame.sum().max(), "MW" if what == "capacity" else "MWh")
    plot = figure(
        f"{what.capitalize()} in the focus zone",
        unit,
        barmode="stack",
        xaxis_type="category",
        height=440,
    )
    for name, colour in colours_of(run, more=frame.index).items():
        if name not in frame.index:
            continue
        plot.add_bar(
            x=texts(frame.columns), y=frame.loc[name] / scale, name=text(name), marker_color=colour
        )
    return plot.update_yaxes(hoverformat=",.1f")
