"""The plot of net export curves."""

import html

import numpy as np
import plotly.graph_objects as go
import xarray as xr
from plotly.colors import qualitative

from nexus import InputError
from nexus_auction.book import periods_of

_MOST_PERIODS = 168  # on one slider
_MARGIN = 0.25  # of the first view, around the prices and net positions that came out


def plot_curves(result: xr.Dataset) -> go.Figure:
    """Each zone's price against its net export, with a dot where it cleared, and a period slider.

    `result` is that of `clear(..., curves=True)`. It shows 168 periods; select for others.
    """
    if "curve_price" not in result:
        raise InputError("this result has no curves. Clear the book with curves=True")
    if "time" not in result.dims:
        result = result.expand_dims("time")
    shown = result.isel(time=slice(_MOST_PERIODS))
    periods = [f"{time:%Y-%m-%d %H:%M}" for time in shown.indexes["time"]]
    figure = go.Figure()
    for period in range(len(periods)):
        for number, zone in enumerate(shown.zone.values):
            own = shown.isel(time=period, zone=number)
            look = {
                "name": html.escape(str(zone)),  # plotly reads some HTML in any name
                "legendgroup": str(number),
                "visible": period == 0,
                "marker_color": qualitative.D3[number % len(qualitative.D3)],
            }
            export = own.curve_export.dropna("point").values
            figure.add_scatter(
                x=export, y=own.curve_price.dropna("point").values, mode="lines", **look
            )
            dot = {"x": [own.net_position.item()], "y": [own.price.item()], "marker_size": 10}
            figure.add_scatter(mode="markers", showlegend=False, **dot, **look)

    period_of_trace = np.repeat(np.arange(len(periods)), 2 * len(shown.zone))
    steps = [
        {
            "label": label,
            "method": "restyle",
            "args": ["visible", (period_of_trace == period).tolist()],
        }
        for period, label in enumerate(periods)
    ]
    called = periods_of(result.attrs.get("minutes", 60))
    part = f", first {len(periods)} {called}" if len(periods) < len(result.time) else ""
    return figure.update_layout(
        template="simple_white",
        title=f"Net export curves{part}",
        xaxis={"title": "net export, MW", "zeroline": True},
        yaxis={"title": "price", "range": _view(shown.price.values)},
        sliders=[{"steps": steps, "currentvalue": {"suffix": " UTC"}, "pad": {"t": 50}}],
    )


def _view(prices: np.ndarray) -> list[float]:
    """Orders at floor and cap would flatten all else."""
    margin = max(np.ptp(prices), np.abs(prices).max(), 1) * _MARGIN
    return [prices.min() - margin, prices.max() + margin]
