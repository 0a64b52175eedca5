"""A plot as a file for a paper, and its numbers as a table."""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nexus import InputError
from nexus.files import new_folder, write_csv
from nexus_report import Section

FORMATS = ("pdf", "svg")
_WIDTH = 800  # pixels


def numbers_of(plot: go.Figure) -> pd.DataFrame:
    """A row for each point that is drawn. The axes' titles, with their units, head the columns."""
    parts = [_points(trace) for trace in plot.data if trace.visible is not False]
    titles = {axis: _plain(plot.layout[f"{axis}axis"].title.text or "") for axis in "xy"}
    renamed = {axis: f"{axis} ({title})" if title else axis for axis, title in titles.items()}
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=["series"])
    return table.rename(columns=renamed)


def _points(trace: Any) -> pd.DataFrame:
    if trace.type == "heatmap":
        x, y = (np.ravel(own) for own in np.meshgrid(trace.x, trace.y))
        columns = {"x": x, "y": y, "value": np.ravel(trace.z)}
    else:
        columns = {"x": _along_x(trace), "y": trace.y}
        if trace.error_y.array is not None:
            columns["error of y"] = trace.error_y.array
        if trace.yaxis == "y2":
            columns["y of the right axis"] = columns.pop("y")
        if trace.type == "scatter" and trace.text is not None:
            columns["note"] = trace.hovertext or trace.text
    table = pd.DataFrame({"series": trace.name or "", **columns}).dropna(subset="x")
    for name, values in table.items():
        if values.dtype.kind in "OT":
            table[name] = values.map(_plain)
    return table


def _along_x(trace: Any) -> Any:
    if trace.x is not None:
        return trace.x
    steps = np.arange(len(trace.y)) * (trace.dx or 1)
    if isinstance(trace.x0, str):
        return pd.Timestamp(trace.x0) + pd.to_timedelta(steps, "ms")
    return (trace.x0 or 0) + steps


def _plain(label: Any) -> Any:
    return html.unescape(label.replace("<br>", " ")) if isinstance(label, str) else label


def named_plots(sections: list[Section], prefix: str = "") -> Iterator[tuple[str, go.Figure]]:
    """Those that show anything, each with a name that is safe for a file."""
    for section in sections:
        for block in section.flat():
            if isinstance(block, go.Figure) and block.data:
                title = _plain(block.layout.title.text or section.title)
                yield re.sub(r"\W+", "-", f"{prefix} {title}".lower()).strip("-")[:80], block


def write_figures(plots: list[tuple[str, go.Figure]], folder: Path, form: str) -> None:
    """They are numbered in the report's order. Chrome or Chromium draws them."""
    import kaleido
    from kaleido.errors import ChromeNotFoundError

    with new_folder(folder) as partial:
        orders = []
        for position, (name, plot) in enumerate(plots, start=1):
            path = partial / f"{position:03}-{name}.{form}"
            write_csv(numbers_of(plot), path.with_suffix(".csv"))
            still = go.Figure(plot)
            still.layout.updatemenus = ()
            size = {"width": _WIDTH, "height": plot.layout.height or 400}
            orders.append({"fig": still.to_dict(), "path": path, "opts": {"format": form, **size}})
        try:
            kaleido.write_fig_from_object_sync(
                orders, cancel_on_error=True, kopts={"mathjax": False}
            )
        except ChromeNotFoundError:
            raise InputError(
                "--figures needs Chrome or Chromium. Install one, or run kaleido_get_chrome"
            ) from None
