"""The explorer's pages, and the numbers that each offers for download."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go
from dash import dcc, html

from nexus import InputError
from nexus.messages import suggest
from nexus_kit.study import warnings_of
from nexus_report import Section, plots
from nexus_report.explorer import widgets
from nexus_report.explorer.address import PREVIOUS, Address
from nexus_report.explorer.datasets import Selection, dataset_page
from nexus_report.figures import numbers_of
from nexus_report.sections import makers_for

_TABS = {
    "graph": "Modules and datasets",
    "changes": "What moved",
    "map": "Map",
    "plots": "Plots",
}
_MOST_MARKS = 12


def header(address: Address) -> list[Any]:
    """The choice of the run, of the point in it, and of what it is compared with."""
    others = [PREVIOUS, *(name for name in address.runs if name != address.name)]
    fields = [
        widgets.choice("Run", "run", address.runs, address.name),
        widgets.choice(
            "Compare with",
            "against",
            others,
            address.get("against") or None,
            clearable=True,
            placeholder="nothing",
        ),
    ]
    points = address.points
    where = points.get(address.step, f"step {address.step}")
    if len(points) > 1:
        is_named = {
            step: len(points) <= _MOST_MARKS or "end" in words for step, words in points.items()
        }
        marks = {step: _short(words) if is_named[step] else " " for step, words in points.items()}
        slider = dcc.Slider(
            min(points),
            max(points),
            step=None,
            marks=marks,
            value=address.step,
            id=widgets.control("step"),
            allow_direct_input=False,
        )
        fields.append(widgets.labelled(f"Point in the run: {where}", slider, wide=True))
    status = address.run.status
    badge = html.Span(status.replace("_", " "), className=f"status {_verdict(status)}")
    tab = "" if address.get("dataset") and _tab(address) == "graph" else _tab(address)
    links = [
        dcc.Link(
            title, address.link({"tab": name, "dataset": None}), className="current" * (name == tab)
        )
        for name, title in _TABS.items()
    ]
    return [
        html.H1([address.name, " ", badge]),
        html.Div(fields, className="fields"),
        html.Div(links, className="tabs"),
    ]


def _short(words: str) -> str:
    return words.removeprefix("the ").removeprefix("end of ").rpartition(" ")[2]


def _verdict(status: str) -> str:
    return {"converged": "good", "running": "going"}.get(status, "bad")


def _tab(address: Address) -> str:
    tab = address.get("tab", "graph")
    if tab not in _TABS:
        raise InputError(f"there is no tab {tab!r}. {suggest(tab, _TABS)}")
    return tab


def body(address: Address) -> list[Any]:
    """Raises InputError."""
    tab = _tab(address)
    if tab == "graph":
        return dataset_page(address) if address.get("dataset") else _graph(address)
    return {"changes": _changes, "map": _map, "plots": _plots}[tab](address)


def numbers(address: Address) -> pd.DataFrame:
    """Those of a page, or of one of its blocks."""
    tab = _tab(address)
    if tab == "graph":
        return Selection(address).as_table().reset_index(allow_duplicates=True)
    if tab == "changes":
        return _moved(address).reset_index()
    if tab == "map":
        return _of_hour(address)
    blocks = list(_section(address).flat())
    block = blocks[address.whole("block", 0, 0, len(blocks) - 1)]
    if isinstance(block, go.Figure):
        return numbers_of(block)
    return (
        block.reset_index() if isinstance(block, pd.DataFrame) else pd.DataFrame({"text": [block]})
    )


def _graph(address: Address) -> list[Any]:
    """Under each module stand the datasets that it makes."""
    run = address.run

    def link(name: str) -> Any:
        if name in run.names or name in derived:
            return dcc.Link(name, address.link({"dataset": name}), className="dataset")
        return html.Span(name, className="dataset absent", title="not made yet")

    derived = run.derivable()
    made_by = {name: entry["producer"] for name, entry in run.manifest["datasets"].items()}
    columns = [
        html.Div([link(name) for name, producer in made_by.items() if producer == slot])
        for slot in run.manifest["modules"]
    ]
    plot = plots.module_graph(run)
    plot.update_annotations(captureevents=True, selector=lambda label: label.name in run.names)
    parts = [widgets.graph(plot, id="modules"), html.Div(columns, className="made")]
    if derived:
        parts += [
            html.H3("Derived results"),
            html.Div(list(map(link, derived)), className="derived"),
        ]
    if warnings := warnings_of(run):
        items = [html.Li(text) for text in warnings]
        parts.append(html.Div([html.H3("Warnings"), html.Ul(items)], className="warnings"))
    said = run.headlines | {f"Loop {name}": text for name, text in run.loops.items()}
    return [*parts, widgets.table(pd.DataFrame({"": said}))]


def _compared(address: Address) -> Address:
    """By default, with the point before."""
    if address.get("against"):
        return address
    return Address({**address.query, "against": [PREVIOUS]}, address.runs)


def _changed_datasets(address: Address) -> list[str]:
    """The results first, and the scenario last."""
    if address.other is None:
        return []
    ids = address.run.point(None).ids
    theirs = address.other.point(None).ids
    return [name for name in reversed(ids) if theirs.get(name, ids[name]) != ids[name]]


def _moved(address: Address) -> pd.DataFrame:
    address = _compared(address)
    changed = _changed_datasets(address)
    if address.other is None or not changed:
        return pd.DataFrame()
    name = address.get("dataset") if address.get("dataset") in changed else changed[0]
    rows = {
        change["variable"]: {
            "Moved, %": 100 * change["relative"],
            "Mostly at": change.get("mostly", ""),
            "Largest change at": ", ".join(f"{dim}={own}" for dim, own in change["where"].items()),
            "Before": change["before"],
            "After": change["after"],
            "Unit": change["units"],
        }
        for change in address.other.changed_values(address.run, name)
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis(name)


def _changes(address: Address) -> list[Any]:
    address = _compared(address)
    if address.other is None:
        return [html.P("Nothing has moved yet. Go to a later point, or compare with another run.")]
    changed = _changed_datasets(address)
    parts: list[Any] = [html.H2(f"What moved, against {address.other_in_words()}")]
    parts += [html.P(line) for line in address.other.changed_settings(address.run)]
    if new := [name for name in address.run.names if name not in address.other.names]:
        parts.append(html.P(f"Only here: {', '.join(new)}."))
    if not changed:
        return [*parts, html.P("No dataset that both have differs.")]
    table = _moved(address)
    name = table.index.name
    links = {
        own: address.link({"tab": None, "dataset": name, "variable": own}) for own in table.index
    }
    choices = widgets.tabs(address, "dataset", {own: own for own in changed}, name)
    return [*parts, choices, widgets.table(table, links), widgets.download(address)]


def _hour(address: Address) -> tuple[int, pd.Index]:
    if not {"grid", "market"} <= set(address.run.names):
        raise InputError("the map needs a market, and the run has none at this point")
    time = address.run["market"].indexes["time"]
    return address.whole("hour", 0, 0, len(time) - 1), time


def _map(address: Address) -> list[Any]:
    hour, time = _hour(address)
    is_long = len(time) > 24 * 62
    is_marked = (time.hour == 0) & (
        (time.day == 1) if is_long else (time.day % (1 + len(time) // 240) == 0)
    )
    marks = {int(at): f"{time[at]:%d %b}" for at in is_marked.nonzero()[0]}
    slider = dcc.Slider(0, len(time) - 1, 1, marks=marks, value=hour, id=widgets.control("hour"))
    plot = plots.grid_map(address.run, hour=hour)
    field = widgets.labelled("Hour of the horizon", slider, wide=True)
    return [html.Div(field, className="fields"), widgets.graph(plot), widgets.download(address)]


def _of_hour(address: Address) -> pd.DataFrame:
    hour, time = _hour(address)
    market = address.run["market"].isel(time=hour)
    names = [
        name
        for name in ("day_ahead_price", "nodal_price", "trade", "branch_flow")
        if name in market
    ]
    rows = [
        (time[hour], name, label, value, market[name].units)
        for name in names
        for label, value in market[name].to_series().items()
    ]
    return pd.DataFrame(rows, columns=["time", "variable", "place", "value", "unit"])


def _topic(address: Address) -> str:
    makers = makers_for(address.run)
    topic = address.get("topic")
    return topic if topic in makers else "energy" if "energy" in makers else "loops"


def _section(address: Address) -> Section:
    nothing = Section("Nothing to show", ["This run has no results on that topic."])
    return makers_for(address.run)[_topic(address)](address.run, None) or nothing


def _plots(address: Address) -> list[Any]:
    titles = {name: name.replace("_", " ").capitalize() for name in makers_for(address.run)}
    section = _section(address)
    topics = widgets.tabs(address, "topic", titles, _topic(address))
    return [topics, html.H2(section.title), *widgets.blocks_of(section, address)]
