"""The parts that pages are made of. Dash puts all text into the page as text."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from dash import dcc, html

from nexus_report import Section
from nexus_report.explorer.address import Address, Value
from nexus_report.style import number, shortened

MOST_ROWS = 200
MOST_COLUMNS = 30
_OFFLINE = {"displaylogo": False, "showSendToCloud": False, "plotlyServerURL": ""}


def control(key: str) -> dict[str, str]:
    """The id of what sets this key of the address."""
    return {"control": key}


def labelled(title: str, widget: Any, wide: bool = False) -> html.Div:
    """A control under its title."""
    return html.Div([html.Label(title), widget], className="field wide" if wide else "field")


def choice(title: str, key: str, options: Iterable[str], value: Value, **more: Any) -> html.Div:
    """A drop-down list."""
    more.setdefault("clearable", False)
    box = dcc.Dropdown(list(options), value, id=control(key), **more)
    return html.Div(labelled(title, box), **{"data-key": key})  # type: ignore[arg-type]


def tabs(address: Address, key: str, titles: Mapping[str, str], current: str) -> html.Div:
    """A row of links, of which one is marked."""
    links = [
        dcc.Link(title, address.link({key: name}), className="current" * (name == current))
        for name, title in titles.items()
    ]
    return html.Div(links, className="tabs")


def graph(plot: go.Figure, **more: Any) -> dcc.Graph:
    """It keeps the user's zoom while the same plot gets new values."""
    plot.update_layout(uirevision="kept")
    return dcc.Graph(figure=plot, config=_OFFLINE, className="plot", **more)  # type: ignore[arg-type]


def _in_full(value: Any) -> str:
    """With enough digits to see what an iteration has moved."""
    if isinstance(value, float) and not pd.isna(value):
        return f"{value:z,.0f}" if abs(value) >= 1e6 else f"{value:z,.6g}"
    return str(value) if isinstance(value, int) else number(value)


def table(frame: pd.DataFrame, links: Mapping[Any, str] | None = None) -> html.Div:
    """Its first rows and columns. `links` gives an address for some of the rows' labels."""
    shown = frame.iloc[:MOST_ROWS, :MOST_COLUMNS].astype(object)
    header = [html.Th(str(title)) for title in (frame.index.name or "", *shown.columns)]
    rows = []
    for label, *cells in shown.itertuples(name=None):
        first = dcc.Link(str(label), links[label]) if links and label in links else str(label)
        rows.append(html.Tr([html.Th(first), *(html.Td(_in_full(own)) for own in cells)]))
    parts: list[Any] = [html.Table([html.Thead(html.Tr(header)), html.Tbody(rows)])]
    if shown.shape != frame.shape:
        sizes = (
            f"{len(shown):,} of {len(frame):,} rows, and {shown.shape[1]:,} of {frame.shape[1]:,}"
        )
        parts.append(html.P(f"These are {sizes} columns. The download has all."))
    return html.Div(parts, className="table")


def download(address: Address, title: str = "Download as CSV", **changes: Value) -> html.A:
    """Of the numbers that the page shows."""
    return html.A(title, href=f"/download{address.link(changes)}", className="download")


def blocks_of(section: Section, address: Address) -> list[Any]:
    """A section of the report, with a download for each plot and table."""
    parts: list[Any] = []
    for position, block in enumerate(section.flat()):
        if isinstance(block, go.Figure):
            parts += [graph(block), download(address, block=position)] if block.data else []
        elif isinstance(block, pd.DataFrame):
            parts += [table(block), download(address, block=position)]
        else:
            parts.append(html.P(shortened(str(block))))
    return parts
