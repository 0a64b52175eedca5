"""Lays the sections out as one page that needs no network. All text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from nexus import Run
from nexus_kit.study import run_names, warnings_of
from nexus_report import Section
from nexus_report.contents import Contents
from nexus_report.findings import findings
from nexus_report.style import number, shortened

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_FOLDED_FROM_ROWS = 18
_DRAW = """
function draw(scope) {
  for (const data of scope.querySelectorAll(':scope > section script[type="application/json"]')) {
    const place = data.previousElementSibling;
    if (place.className === "plot") continue;
    place.className = "plot";
    const figure = JSON.parse(data.textContent);
    // Plotly's own default has a button that uploads the chart.
    const offline = {showSendToCloud: false, plotlyServerURL: ""};
    const config = {responsive: true, displaylogo: false, ...offline};
    Plotly.newPlot(place, figure.data, figure.layout, config);
  }
}
draw(document.querySelector("main"));
for (const part of document.querySelectorAll("details.case")) {
  part.addEventListener("toggle", () => draw(part));
}
"""


def page(runs: Sequence[Run], contents: Contents) -> str:
    """The report's HTML."""
    run = runs[0]
    other = runs[1] if len(runs) == 2 else None
    names = run_names(*runs)
    title = escape(" against ".join(names) if len(runs) < 3 else f"A study of {len(runs)} runs")
    warnings = warnings_of(run)
    for name, own in zip(names[1:], runs[1:], strict=True):
        warnings += [f"In {name}: {text}" for text in warnings_of(own)]
    warnings += contents.faults
    cautions = "<p>No warnings.</p>"
    if warnings:
        cautions = f'<div class="warnings"><h3>Warnings</h3>{_list(warnings)}</div>'
    said = list(findings(run, other))
    if len(runs) > 2:
        said.insert(0, f"These findings, and the sections after the comparison, are of {names[0]}.")

    links = []
    body = []
    for position, section in enumerate(contents.main):
        links.append(f'<a href="#s{position}">{escape(section.title)}</a>')
        body.append(_section(section, f' id="s{position}"'))
    if contents.others:
        links.append('<a href="#others">Other runs and years</a>')
        body.append('<h2 id="others">Other runs and years</h2>')
    for label, own_sections in contents.others.items():
        inside = "".join(map(_section, own_sections))
        body.append(f'<details class="case"><summary>{escape(label)}</summary>{inside}</details>')
    lead = "".join(body[:1])

    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    worst = next((own.status for own in runs if own.status != "converged"), "converged")
    status = escape(worst.replace("_", " "))
    verdict = "good" if worst == "converged" else "bad"
    scenarios = " and ".join(dict.fromkeys(_scenario(one) for one in runs))
    started = escape(run.manifest["started"][:10])
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<header>
<h1>{title} <span class="status {verdict}">{status}</span></h1>
<p>Scenario {escape(scenarios)}.
Config {escape(run.manifest["name"])}, run on {started} with nexus-coupling</p>
</header>
<nav>{"".join(links)}</nav>
<main>
{lead}
<section>
<h2>Findings</h2>
{_list(said)}
{cautions}
{"" if len(runs) > 1 else _headlines(run)}
</section>
{"".join(body[1:])}
</main>
<script>{get_plotlyjs()}</script>
<script>{_DRAW}</script>
</body>
</html>
"""


def _scenario(run: Run) -> str:
    """Its own name; or, in a run that does not have that, the name of its folder or file."""
    path = run.manifest["config"]["modules"].get("scenario", {}).get("path", "none")
    return run.headlines.get("Scenario") or str(path).replace("\\", "/").rpartition("/")[2]


def _section(section: Section, attributes: str = "") -> str:
    blocks = "".join(_block(block) for block in section.blocks)
    return f"<section{attributes}><h2>{escape(section.title)}</h2>{blocks}</section>"


def _list(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(shortened(item))}</li>" for item in items) + "</ul>"


def _headlines(run: Run) -> str:
    rows = "".join(
        f"<tr><th>{escape(key)}</th><td>{escape(shortened(text))}</td></tr>"
        for key, text in run.headlines.items()
    )
    return f"<table>{rows}</table>"


def _block(block: Any) -> str:
    if isinstance(block, list):  # side by side
        return f'<div class="row">{"".join(_block(part) for part in block)}</div>'
    if isinstance(block, go.Figure):
        return _figure(block)
    if isinstance(block, pd.DataFrame):
        return _table(block)
    return f"<p>{escape(shortened(str(block)))}</p>"


def _figure(figure: go.Figure) -> str:
    if not figure.data:
        return ""
    data = figure.to_json().replace("<", "\\u003c")  # so that no name can close the script
    return f'<div></div><script type="application/json">{data}</script>'


def _table(frame: pd.DataFrame) -> str:
    cells = frame.astype(object).map(lambda value: shortened(number(value)))
    flat = cells.rename_axis(index=[None] * frame.index.nlevels, columns=frame.index.name)
    with pd.option_context("display.max_colwidth", None):
        table = flat.to_html(border=0, escape=True)
    if len(frame) < _FOLDED_FROM_ROWS:
        return table
    return f"<details><summary>Table of {len(frame):,} rows</summary>{table}</details>"
