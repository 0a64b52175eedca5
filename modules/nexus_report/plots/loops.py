"""The graph, and what went round it."""

from collections import defaultdict
from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import xarray as xr

from nexus import Run
from nexus_report.style import BLUE, GREY, INK, PALE, RED, SERIES, figure, text, texts

_MOST_LINES = 16  # of one figure's labels; more cannot be told apart
_EXACT = 1e-7  # where a residual of 0 is drawn


def module_graph(run: Run) -> go.Figure:
    """Modules in running order. Datasets go forwards above them, and feed back below."""
    slots = list(run.manifest["modules"])
    edges: dict[tuple[int, int], list[str]] = defaultdict(list)
    for name, entry in run.manifest["datasets"].items():
        for reader in set(entry["readers"]) - {entry["producer"]}:
            edges[slots.index(entry["producer"]), slots.index(reader)].append(name)

    plot = figure("Modules and the datasets between them", height=380, showlegend=False)
    for (start, end), names in sorted(edges.items()):
        # The scenario feeds nearly all, so its arcs would hide the rest.
        _add_arc(plot, start, end, names, faint=start == 0 and len(slots) > 3)
    for position, slot in enumerate(slots):
        plot.add_annotation(
            x=position,
            y=0,
            text=f"<b>{text(slot)}</b><br>{text(run.manifest['modules'][slot])}",
            font_size=13,
            bgcolor="#eef4fb",
            bordercolor=BLUE,
            borderpad=8,
            showarrow=False,
        )
    plot.update_xaxes(visible=False, range=[-0.5, len(slots) - 0.5], fixedrange=True)
    plot.update_yaxes(visible=False, range=[-1.15, 1.25], fixedrange=True)
    return plot.update_layout(margin={"l": 10, "b": 10})


def _add_arc(plot: go.Figure, start: int, end: int, names: list[str], faint: bool) -> None:
    feedback = start > end
    span = abs(end - start)
    angle = np.linspace(0, np.pi, 41)
    inset = np.sign(end - start) * 0.2 / span  # so that arcs into one box end apart
    x = start + inset + (end - start - 2 * inset) * (1 - np.cos(angle)) / 2
    y = 0.2 + np.sin(angle) * span / (span + 1.5)
    colour = PALE if faint else GREY
    if feedback:
        y = -y
        colour = RED

    label = "<br>".join(text(name) for name in names)
    line = {"color": colour, "dash": "dash" if feedback else "solid", "width": 1.5}
    plot.add_scatter(x=x, y=y, mode="lines", line=line, text=label, hoverinfo="text")
    head = {"symbol": "triangle-up" if feedback else "triangle-down", "size": 10, "color": colour}
    plot.add_scatter(x=x[-1:], y=y[-1:] * 1.05, mode="markers", marker=head, hoverinfo="skip")
    if not faint:
        top = len(angle) // 2
        font = {"size": 11, "color": RED if feedback else INK}
        plot.add_annotation(
            x=x[top],
            y=y[top],
            text=label,
            name=names[0],
            showarrow=False,
            bgcolor="white",
            font=font,
        )


def convergence(run: Run) -> go.Figure:
    """Each loop's residual by iteration, with its tolerance."""
    plot = figure(
        "Convergence", "residual; a star is an exact repeat", "iterations of all loops, in order"
    )
    iterations = run.iterations
    loops = run.manifest["config"]["loops"]
    for (name, loop), colour in zip(loops.items(), cycle(SERIES)):
        own = iterations[iterations["loop"] == name]
        residuals = own.residual.to_numpy(float)
        exact = residuals == 0
        plot.add_scatter(
            x=own.index,
            y=np.maximum(residuals, _EXACT),
            name=text(name),
            text=[f"{text(row.at)}: {row.residual:.3g}" for row in own.itertuples()],
            hoverinfo="text",
            mode="lines+markers",
            line={"color": colour, "width": 1},
            marker={"size": np.where(exact, 12, 8), "symbol": np.where(exact, "star", "circle")},
            showlegend=True,
        )
        if loop["tolerance"]:
            plot.add_hline(loop["tolerance"], line={"color": colour, "dash": "dot", "width": 1})
    plot.update_yaxes(type="log", exponentformat="power", dtick=1)
    return plot.update_xaxes(tickformat="d", dtick=1 + len(iterations) // 15)


def _histories(run: Run) -> dict[str, xr.DataArray]:
    """The key figures of what the models made, over the steps that made them."""
    steps = run.manifest["steps"]
    found: dict[str, dict[int, xr.DataArray]] = defaultdict(dict)
    for name in run.names:
        for number, dataset in run.versions(name).items():
            if steps[number - 1]["inputs"]:  # else it is the scenario
                for figure_name, array in dataset.figures().items():
                    found[f"{name}: {figure_name}"][number] = array
    return {
        title: xr.concat(list(arrays.values()), pd.Index(list(arrays), name="step"), join="outer")
        for title, arrays in found.items()
    }


def _as_lines(title: str, history: xr.DataArray) -> pd.DataFrame:
    """A column for each line to draw, by step."""
    if history.ndim == 1:
        return history.to_series().to_frame(title.partition(": ")[2])
    return history.to_pandas().iloc[:, :_MOST_LINES]


def interface_history(run: Run) -> go.Figure:
    """Any key figure of any dataset, each time that it was handed over."""
    plot = figure("What crossed each interface", x="step", margin={"t": 80})
    histories = {
        title: history
        for title, history in _histories(run).items()
        if history.ndim <= 2 and history.size
    }
    if not histories:
        return plot
    frames = {title: _as_lines(title, history) for title, history in histories.items()}
    feedbacks = [loop["feedback"] for loop in run.manifest["config"]["loops"].values()]

    def interest(title: str) -> tuple[bool, bool]:
        changes = (frames[title].nunique() > 1).any()
        return changes, title.partition(":")[0] in feedbacks

    def axis_title(title: str) -> str:
        unit = histories[title].attrs.get("units", "")
        return "ratio or count" if unit == "1" else text(unit)

    first = max(frames, key=interest)
    positions = run.steps["at"]
    owners = []  # each trace's title
    for title, frame in frames.items():
        for index, (label, values) in enumerate(frame.items()):
            dash = "dot" if index >= len(SERIES) else "solid"
            plot.add_scatter(
                x=values.index,
                y=values,
                name=text(label),
                text=texts(positions[values.index]),
                line={"color": SERIES[index % len(SERIES)], "dash": dash},
                mode="lines+markers",
                showlegend=True,
                visible=title == first,
            )
            owners.append(title)

    buttons = []
    for title in frames:
        traces = {"visible": [owner == title for owner in owners]}
        layout = {"yaxis.title.text": axis_title(title)}
        buttons.append({"label": text(title), "method": "update", "args": [traces, layout]})
    menu = {"buttons": buttons, "active": list(frames).index(first)}
    menu |= {"x": 0, "xanchor": "left", "y": 1.13, "yanchor": "top"}
    return plot.update_layout(
        updatemenus=[menu], yaxis_title_text=axis_title(first), title_y=0.97, xaxis_tickformat="d"
    )
