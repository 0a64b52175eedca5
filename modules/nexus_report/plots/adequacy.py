"""The risk of a shortage."""

import calendar

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from nexus import Run
from nexus_report.style import BLUE, GREY, INK, PALE, RED, figure, over_time, text, texts
from nexus_report.view import At

_POINTS = 200  # of the curve of convergence


def _of_zone(run: Run, at: At, zone: str | None) -> tuple[xr.Dataset, str]:
    """By default the focus zone; or, if no sample is short there, the zone with the most EENS."""
    data = run.dataset("adequacy", at)
    if zone is None:
        zone = run.dataset("grid", at).attrs["focus_zone"]
        if not data.eens.sel(zone=zone) and data.eens.any():
            zone = data.eens.idxmax().item()
    return data.sel(zone=zone), str(zone)


def risk_by_zone(run: Run, *, at: At = None) -> go.Figure:
    """Each zone's loss-of-load expectation."""
    data = run.dataset("adequacy", at)
    plot = figure("Loss-of-load expectation", "hours, ± 2 standard errors", xaxis_type="category")
    errors = {"array": 2 * data.lole_error.values, "color": INK}
    zones = texts(data.zone.values)
    plot.add_bar(x=zones, y=data.lole.values, error_y=errors, marker_color=BLUE, name="LOLE")
    return plot.update_yaxes(rangemode="nonnegative")


def risk_by_weather(run: Run, *, at: At = None, zone: str | None = None) -> go.Figure:
    """A zone's expected energy not served in each weather year."""
    data, zone = _of_zone(run, at, zone)
    plot = figure(f"Energy not served in {zone}, by weather year", "MWh", xaxis_type="category")
    years = texts(data.weather_year.values)
    return plot.add_bar(
        x=years, y=data.sample_energy.mean("draw").values, marker_color=BLUE, name="EENS"
    )


def risk_by_time(run: Run, *, at: At = None, zone: str | None = None) -> go.Figure:
    """A zone's expected short hours, by month and hour of the day."""
    data, zone = _of_zone(run, at, zone)
    plot = figure(f"Short hours in {zone}, by month and hour", "", "hour of the local day")
    plot.add_heatmap(
        x=data.hour.values,
        y=calendar.month_abbr[1:],
        z=data.lole_by_time.values,
        zmin=0,
        colorscale=[[0, "#f7f9fb"], [1, RED]],
        colorbar={"title": {"text": "hours"}},
        name="LOLE",
    )
    return plot.update_yaxes(autorange="reversed", dtick=1)


def risk_convergence(run: Run, *, at: At = None, zone: str | None = None) -> go.Figure:
    """How a zone's EENS settles as the draws come in, within two standard errors."""
    data, zone = _of_zone(run, at, zone)
    energy = data.sample_energy.values  # (weather year, draw)
    plot = figure(
        f"How the estimate for {zone} converges", "EENS, MWh ± 2 standard errors", "samples"
    )
    if energy.shape[1] < 2:
        return plot
    draws = np.unique(np.linspace(2, energy.shape[1], _POINTS).astype(int))
    means = energy.cumsum(axis=1)[:, draws - 1] / draws
    variances = ((energy**2).cumsum(axis=1)[:, draws - 1] - draws * means**2) / (draws - 1)
    samples = draws * len(energy)
    error = np.sqrt(variances.clip(0).mean(axis=0) / samples)
    mean = means.mean(axis=0)
    edge = {"mode": "lines", "line": {"width": 0}, "showlegend": False, "x": samples}
    plot.add_scatter(y=(mean - 2 * error).clip(0), name="Lower", **edge)
    plot.add_scatter(y=mean + 2 * error, name="Upper", fill="tonexty", fillcolor=PALE, **edge)
    return plot.add_scatter(
        x=samples, y=mean, name="EENS", line_color=BLUE, mode="lines", showlegend=False
    )


def worst_event(run: Run, *, at: At = None) -> go.Figure:
    """The largest shortage of any sample, hour by hour, with a day on each side."""
    data = run.dataset("adequacy", at)
    if "worst_shed" not in data:
        return figure("No sample is short")
    short = data.worst_shed.sum("event_time").to_series()
    zone = run.dataset("grid", at).attrs["focus_zone"]
    zone = zone if short[zone] else short.idxmax()
    names = ["worst_demand", "worst_supply", "worst_outages", "worst_shed"]
    hours = data[names].sel(zone=zone, drop=True).to_dataframe()
    served = hours.worst_demand - hours.worst_shed
    own = hours.worst_supply.clip(upper=served)
    parts = {
        "Own plants": (own, GREY),
        "Dams, storage, shifting and imports": (served - own, BLUE),
        "Not served": (hours.worst_shed, RED),
    }
    title = f"The worst event in {zone}: {data.worst_sample.item()}"
    plot = figure(title, "MW", "UTC", 440, barmode="stack", bargap=0, hovermode="x unified")
    for name, (mw, colour) in parts.items():
        plot.add_bar(**over_time(mw), name=text(name), marker_color=colour)
    line = {"color": INK, "dash": "dot", "shape": "hvh"}
    plot.add_scatter(
        **over_time(hours.worst_outages), name="Out of service", line=line, mode="lines"
    )
    return plot.update_xaxes(type="date").update_yaxes(hoverformat=",.0f")
