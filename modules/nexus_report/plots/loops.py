"""The graph, and what went round it."""

from collections import defaultdict
from typing import Any

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from nexus import InputError, Interface, Run
from nexus.manifest import describe_position
from nexus_report.style import BLUE, GREY, INK, PALE, RED, SERIES, figure, text

_EXACT = 1e-7  # where a residual of 0 is drawn


def module_graph(run: Run) -> go.Figure:
    """Modules in running order. Datasets go forwards above them, and feed back below."""
    slots, edges = list(run.manifest["modules"]), defaultdict[tuple[int, int, bool], list[str]](list)
    for name, entry in run.manifest["datasets"].items():
        for reader in set(entry["readers"]) - {entry["producer"]}:
            ends = slots.index(entry["producer"]), slots.index(reader)
            edges[*ends, ends[0] > ends[1]].append(name)
    plot = figure("Modules and the datasets between them", height=380, showlegend=False, margin={"l": 10, "b": 10})
    for (start, end, back), names in sorted(edges.items()):
        _arc(plot, start, end, back, names, from_source=start == 0 and len(slots) > 3)
    for position, slot in enumerate(slots):
        label = f"<b>{text(slot)}</b><br>{text(run.manifest['modules'][slot])}"
        box: dict[str, Any] = {"bgcolor": "#eef4fb", "bordercolor": BLUE, "borderpad": 8, "showarrow": False}
        plot.add_annotation(x=position, y=0, text=label, font_size=13, **box)
    plot.update_xaxes(visible=False, range=[-0.5, len(slots) - 0.5], fixedrange=True)
    return plot.update_yaxes(visible=False, range=[-1.15, 1.25], fixedrange=True)


def _arc(plot: go.Figure, start: int, end: int, back: bool, names: list[str], from_source: bool) -> None:
    span, angle = abs(end - start), np.linspace(0, np.pi, 41)
    inset = np.sign(end - start) * 0.2 / span
    x = start + inset + (end - start - 2 * inset) * (1 - np.cos(angle)) / 2
    y = (0.2 + np.sin(angle) * span / (span + 1.5)) * (-1 if back else 1)
    colour, label = RED if back else PALE if from_source else GREY, "<br>".join(map(text, names))
    line = {"color": colour, "dash": "dash" if back else "solid", "width": 1.5}
    plot.add_scatter(x=x, y=y, mode="lines", line=line, text=label, hoverinfo="text")
    head = {"symbol": "triangle-up" if back else "triangle-down", "size": 10, "color": colour}
    plot.add_scatter(x=x[-1:], y=y[-1:] * 1.05, mode="markers", marker=head, hoverinfo="skip")
    if not from_source:
        font = {"size": 11, "color": RED if back else INK}
        plot.add_annotation(x=x[20], y=y[20], text=label, showarrow=False, bgcolor="white", font=font)


def convergence(run: Run) -> go.Figure:
    plot = figure("Convergence", "residual; a star is an exact repeat", "iterations of all loops, in order")
    records = list(enumerate(run.manifest["iterations"], start=1))
    for index, (name, loop) in enumerate(run.manifest["config"]["loops"].items()):
        own, colour = (
            [(number, record) for number, record in records if record["loop"] == name],
            SERIES[index % len(SERIES)],
        )
        residuals = np.array([record["residual"] for _, record in own])
        plot.add_scatter(
            x=[number for number, _ in own],
            y=np.maximum(residuals, _EXACT),
            name=text(name),
            text=[f"{text(describe_position(record))}: {record['residual']:.3g}" for _, record in own],
            hoverinfo="text",
            mode="lines+markers",
            line={"color": colour, "width": 1},
            marker={
                "size": np.where(residuals, 8, 12),
                "symbol": ["circle" if value else "star" for value in residuals],
            },
            showlegend=True,
        )
        if loop["tolerance"]:
            plot.add_hline(loop["tolerance"], line={"color": colour, "dash": "dot", "width": 1})
    return plot.update_yaxes(type="log", exponentformat="power", dtick=1).update_xaxes(
        tickformat="d", dtick=1 + len(records) // 15
    )


def _histories(run: Run) -> dict[str, dict[int, xr.DataArray]]:
    """Each dataset's key figures, by the step that made them."""
    found: dict[str, dict[int, xr.DataArray]] = defaultdict(dict)
    figures: dict[str, dict[str, xr.DataArray]] = {}
    for number, step in enumerate(run.manifest["steps"], start=1):
        for name, key in step["outputs"].items() if step["inputs"] else ():
            try:
                if key not in figures:
                    figures[key] = dict((run.kind(name) or Interface)(run.content(key, lazy=True)).figures())
            except InputError:  # the run kept only its final datasets
                continue
            for figure_name, array in figures[key].items():
                found[f"{name}: {figure_name}"][number] = array
    return found


def interface_history(run: Run) -> go.Figure:
    """Any key figure of any dataset, each time that it was handed over."""
    plot, owners, units = figure("What crossed each interface", x="step", margin={"t": 80}), [], {}
    for title, history in _histories(run).items():
        stacked = xr.concat(list(history.values()), xr.DataArray(list(history), dims="step"), join="outer")
        frame = stacked.to_pandas() if stacked.ndim == 2 else stacked.to_series().to_frame(title.partition(": ")[2])
        units[title] = stacked.attrs.get("units", ""), bool((frame.nunique() > 1).any())
        for index, (label, values) in enumerate(frame.iloc[:, :16].items() if stacked.ndim <= 2 else ()):
            places = [text(describe_position(run.manifest["steps"][number - 1])) for number in history]
            line = {"color": SERIES[index % len(SERIES)], "dash": "dot" if index >= len(SERIES) else "solid"}
            plot.add_scatter(
                x=values.index,
                y=values,
                name=text(label),
                text=places,
                line=line,
                mode="lines+markers",
                showlegend=True,
            )
            owners.append(title)
    titles = list(dict.fromkeys(owners))
    if not titles:
        return plot
    fed_back = [loop["feedback"] for loop in run.manifest["config"]["loops"].values()]
    first = max(titles, key=lambda title: (units[title][1], title.partition(":")[0] in fed_back))
    axis = {
        title: text(units[title][0].replace("1", "ratio or count") if units[title][0] == "1" else units[title][0])
        for title in titles
    }
    buttons = [
        {
            "label": text(title),
            "method": "update",
            "args": [{"visible": [title == owner for owner in owners]}, {"yaxis.title.text": axis[title]}],
        }
        for title in titles
    ]
    for trace, owner in zip(plot.data, owners, strict=True):
        trace.visible = owner == first
    menu = {"buttons": buttons, "active": titles.index(first), "x": 0, "xanchor": "left", "y": 1.13, "yanchor": "top"}
    return plot.update_layout(updatemenus=[menu], yaxis_title_text=axis[first], title_y=0.97, xaxis_tickformat="d")
