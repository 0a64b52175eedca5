"""The flow-based domain, redispatch, and prices against history."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

from nexus import InputError, Run, netcdf
from nexus.results import At
from nexus_report.style import BLUE, GREY, INK, RED, SERIES, figure, scaled, text, texts


def flow_based_domain(
    run: Run, *, at: At = None, hour: str | None = None, zones: tuple[str, str, str] | None = None
) -> go.Figure:
    """The net positions open to two zones, which a third balances; the others stay as cleared.

    By default, the most congested hour and the zones that trade most.
    """
    market = run.dataset("market", at)
    if "margin" not in market:
        raise InputError(f"{run.path} has no flow-based border")
    time = pd.Timestamp(hour) if hour else pd.Timestamp(market.shadow_price.sum("critical").idxmax().item())
    now = market[["margin", "shadow_price", "flow_based_position"]].sel(time=time)
    ptdf, position = (
        market.zonal_ptdf.sel(domain_period=time, method="ffill").to_pandas(),
        now.flow_based_position.to_series(),
    )
    active = abs(market.flow_based_position).sum("time").to_series().loc[lambda total: total > 0]
    chosen = list(zones or active.nlargest(3).index)
    plot = figure(f"Flow-based domain, {time:%Y-%m-%d %H:%M} UTC", height=460)
    if len(chosen) < 3:
        return plot
    centre, slopes = position[chosen[:2]].to_numpy(), ptdf[chosen[:2]].sub(ptdf[chosen[2]], axis=0).to_numpy()
    slack = np.maximum(now.margin.values - ptdf.to_numpy() @ position.to_numpy(), 0) + 1e-3
    corners = _polygon(slopes, slack, 3 * np.abs(position).max() + 1e4) + centre
    plot.add_scatter(x=corners[:, 0], y=corners[:, 1], fill="toself", name="Domain", mode="lines", line_color=BLUE)
    binding = "<br>".join(texts(now.critical.values[now.shadow_price.values > 1e-6]))
    plot.add_scatter(
        x=centre[:1], y=centre[1:], name="Cleared", text=binding, mode="markers", marker={"color": RED, "size": 11}
    )
    titles = [text(f"net export of {zone} against {chosen[2]}, MW") for zone in chosen[:2]]
    return plot.update_layout(xaxis_title_text=titles[0], yaxis_title_text=titles[1])


def _polygon(slopes: np.ndarray, slack: np.ndarray, reach: float) -> np.ndarray:
    """The corners of slopes · x ≤ slack, within ± reach."""
    rows, limits = np.vstack([slopes, np.eye(2), -np.eye(2)]), np.append(slack, [reach] * 4)
    inside = linprog([0, 0, -1], np.column_stack([rows, np.linalg.norm(rows, axis=1)]), limits, bounds=(None, None)).x[
        :2
    ]
    points = HalfspaceIntersection(np.column_stack([rows, -limits]), inside, qhull_options="QJ").intersections
    order = ConvexHull(points, qhull_options="QJ").vertices
    return points[np.append(order, order[0])]


def redispatch_volumes(run: Run, *, at: At = None) -> go.Figure:
    sums = run.dataset("redispatch", at)[["upward", "downward", "shed", "dumped"]].sum("time").to_dataframe() * [
        1,
        -1,
        1,
        -1,
    ]
    scale, unit = scaled(sums.abs().max().max(), "MWh")
    plot = figure("Redispatch by zone", unit, barmode="relative", xaxis_type="category")
    for (name, values), colour in zip(sums.items(), (BLUE, SERIES[1], RED, GREY), strict=True):
        plot.add_bar(x=texts(sums.index), y=values / scale, name=name.capitalize(), marker_color=colour)
    return plot


def observed_prices(run: Run, *, zone: str | None = None) -> go.Figure:
    """Daily means beside those of the run's last `nexus backtest`."""
    data, focus = netcdf.read(run.path / "backtest.nc"), zone or run["grid"].attrs["focus_zone"]
    zone = focus if focus in data.zone or zone else str(data.zone.values[0])
    hourly = data[["observed_price", "model_price"]].sel(zone=zone, drop=True).to_dataframe()
    shown = hourly.resample("D").mean() if len(hourly) > 24 * 21 else hourly
    plot = figure(f"Prices in {zone}", run["market"].day_ahead_price.units, hovermode="x")
    for name, (_, values), colour in zip(("Observed", "Model"), shown.items(), (INK, RED), strict=True):
        plot.add_scatter(x=shown.index, y=values, name=name, mode="lines", line={"color": colour, "width": 1.3})
    return plot.update_yaxes(hoverformat=".1f")
