"""The flow-based domain, redispatch, and prices against history."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

from nexus import InputError, Run
from nexus.files import read_netcdf
from nexus_report.style import BLUE, GREY, INK, RED, SERIES, figure, scaled, text, texts
from nexus_report.view import At, design_of


def flow_based_domain(
    run: Run, *, at: At = None, hour: str | None = None, zones: tuple[str, str, str] | None = None
) -> go.Figure:
    """The net positions open to two zones, which a third balances; the others stay as cleared.

    By default, the most congested hour and the zones that trade most. It also shows the positions
    of all hours, and what that hour's NTCs between the three would allow.
    """
    market = run.dataset("market", at)
    if "margin" not in market:
        raise InputError(f"{run.path} has no flow-based border")
    time = pd.Timestamp(hour or market.shadow_price.sum("critical").idxmax().item())
    traded = abs(market.flow_based_position).sum("time").to_series()
    chosen = list(zones or traded[traded > 0].nlargest(3).index)
    plot = figure(f"Flow-based domain, {time:%Y-%m-%d %H:%M} UTC", height=460)
    if len(chosen) < 3:
        return plot
    drawn = chosen[:2]
    balancing = chosen[2]

    cleared = market[["margin", "shadow_price", "flow_based_position"]].sel(time=time)
    ptdf = market.zonal_ptdf.sel(domain_period=time, method="ffill").to_pandas()  # (critical, zone)
    position = cleared.flow_based_position.to_series()
    centre = position[drawn].to_numpy()
    slopes = ptdf[drawn].sub(ptdf[balancing], axis=0).to_numpy()
    flow = ptdf.to_numpy() @ position.to_numpy()
    slack = np.maximum(cleared.margin.values - flow, 0) + 1e-3  # so that the domain has an inside
    corners = centre + _polygon(slopes, slack, reach=3 * np.abs(position).max() + 1e4)

    plot.add_scatter(
        x=corners[:, 0],
        y=corners[:, 1],
        fill="toself",
        name="Domain",
        mode="lines",
        line_color=BLUE,
    )
    positions = market.flow_based_position.sel(zone=drawn).values.astype("float32")
    plot.add_scatter(
        x=positions[:, 0],
        y=positions[:, 1],
        name="All hours",
        mode="markers",
        marker={"color": GREY, "size": 3, "opacity": 0.4},
    )
    ntc = design_of(run, at).ntc.sel(time=time).to_series()
    outline = _within_ntcs(ntc, chosen)
    plot.add_scatter(
        x=outline[:, 0],
        y=outline[:, 1],
        name="NTCs among the three",
        mode="lines",
        line={"color": SERIES[1], "dash": "dash"},
    )
    binding = cleared.critical.values[cleared.shadow_price.values > 1e-6]
    plot.add_scatter(
        x=centre[:1],
        y=centre[1:],
        name="Cleared",
        text="<br>".join(texts(binding)),
        mode="markers",
        marker={"color": RED, "size": 11},
    )
    titles = [text(f"net export of {zone} against {balancing}, MW") for zone in drawn]
    return plot.update_layout(xaxis_title_text=titles[0], yaxis_title_text=titles[1])


def _within_ntcs(ntc: pd.Series, zones: list[str]) -> np.ndarray:
    """The corners of the first two zones' net positions, if the three trade within their NTCs."""
    slopes = np.array([[1, 0], [0, 1], [-1, -1]])  # each zone's own position
    limits = np.array([[ntc.get(f"{one}>{other}", 0) for other in zones] for one in zones])
    # No zone exports more than its borders take out, or imports more than they bring in.
    slack = np.append(limits.sum(axis=1), limits.sum(axis=0)) + 1e-3
    return _polygon(np.vstack([slopes, -slopes]), slack, reach=slack.sum())


def _polygon(slopes: np.ndarray, slack: np.ndarray, reach: float) -> np.ndarray:
    """The corners of slopes · x ≤ slack, within ± reach."""
    rows = np.vstack([slopes, np.eye(2), -np.eye(2)])
    limits = np.append(slack, [reach] * 4)
    # Qhull needs a point inside: the centre of the largest circle that fits, as (x, y, radius).
    with_radius = np.column_stack([rows, np.linalg.norm(rows, axis=1)])
    inside = linprog([0, 0, -1], with_radius, limits, bounds=(None, None)).x[:2]
    halfspaces = np.column_stack([rows, -limits])
    points = HalfspaceIntersection(halfspaces, inside, qhull_options="QJ").intersections
    order = ConvexHull(points, qhull_options="QJ").vertices
    return points[np.append(order, order[0])]


def redispatch_volumes(run: Run, *, at: At = None) -> go.Figure:
    """What each zone was moved up and down, shed and dumped."""
    moves = run.dataset("redispatch", at)[["upward", "downward", "shed", "dumped"]]
    sums = moves.sum("time").to_dataframe()
    sums[["downward", "dumped"]] *= -1
    scale, unit = scaled(sums.abs().max().max(), "MWh")
    plot = figure("Redispatch by zone", unit, barmode="relative", xaxis_type="category")
    for (name, values), colour in zip(sums.items(), (BLUE, SERIES[1], RED, GREY), strict=True):
        plot.add_bar(
            x=texts(sums.index), y=values / scale, name=name.capitalize(), marker_color=colour
        )
    return plot


def observed_prices(run: Run, *, zone: str | None = None) -> go.Figure:
    """Daily means beside those of the run's last `nexus backtest`."""
    data = read_netcdf(run.path / "backtest.nc")
    if zone is None:
        focus = run["grid"].attrs["focus_zone"]
        zone = focus if focus in data.zone else str(data.zone.values[0])
    hourly = data[["observed_price", "model_price"]].sel(zone=zone, drop=True).to_dataframe()
    shown = hourly.resample("D").mean() if len(hourly) > 24 * 21 else hourly
    plot = figure(f"Prices in {zone}", run["market"].day_ahead_price.units, hovermode="x")
    for name, (_, values), colour in zip(
        ("Observed", "Model"), shown.items(), (INK, RED), strict=True
    ):
        plot.add_scatter(
            x=shown.index, y=values, name=name, mode="lines", line={"color": colour, "width": 1.3}
        )
    return plot.update_yaxes(hoverformat=".1f")
