"""Lays the sections out as one page that needs no network. All text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from nexus import Run
from nexus_report import Section
from nexus_report.findings import findings
from nexus_report.view import run_names

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_FOLDED_FROM_ROWS = 18
_DRAW = """
for (const data of document.querySelectorAll('script[type="application/json"]')) {
  const figure = JSON.parse(data.textContent);
  // Plotly's own default has a button that uploads the chart.
  const offline = {showSendToCloud: false, plotlyServerURL: ""};
  const config = {responsive: true, displaylogo: false, ...offline};
  Plotly.newPlot(data.previousElementSibling, figure.data, figure.layout, config);
}
"""


def page(run: Run, other: Run | None, sections: Sequence[Section], faults: Sequence[str]) -> str:
    """The report's HTML. `faults` says what went wrong with plugins' sections."""
    names = run_names(run, other)
    title = escape(" against ".join(names))
    warnings = _warnings(run)
    if other:
        warnings += [f"In {names[1]}: {text}" for text in _warnings(other)]
    warnings += faults
    cautions = "<p>No warnings.</p>"
    if warnings:
        cautions = f'<div class="warnings"><h3>Warnings</h3>{_list(warnings)}</div>'

    links = []
    body = []
    for number, section in enumerate(sections):
        heading = escape(section.title)
        blocks = "".join(_block(block) for block in section.blocks)
        links.append(f'<a href="#s{number}">{heading}</a>')
        body.append(f'<section id="s{number}"><h2>{heading}</h2>{blocks}</section>')

    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    status = escape(run.status.replace("_", " "))
    verdict = "good" if run.status == "converged" else "bad"
    scenarios = " and ".join(dict.fromkeys(_scenario(one) for one in (run, other) if one))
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
<section>
<h2>Findings</h2>
{_list(findings(run, other))}
{cautions}
{"" if other else _headlines(run)}
</section>
{"".join(body)}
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


def _warnings(run: Run) -> list[str]:
    if run.status == "running":
        return ["This run has not ended.", *run.warnings]
    if run.status == "failed":
        return [f"This run failed: {run.manifest.get('error')}", *run.warnings]
    return run.warnings


def _list(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def _headlines(run: Run) -> str:
    rows = "".join(
        f"<tr><th>{escape(key)}</th><td>{escape(text)}</td></tr>"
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
    return f"<p>{escape(str(block))}</p>"


def _figure(figure: go.Figure) -> str:
    if not figure.data:
        return ""
    data = figure.to_json().replace("<", "\\u003c")  # so that no name can close the script
    return f'<div class="plot"></div><script type="application/json">{data}</script>'


def _table(frame: pd.DataFrame) -> str:
    flat = frame.rename_axis(index=None, columns=frame.index.name)
    with pd.option_context("display.max_colwidth", None):
        table = flat.to_html(border=0, escape=True, na_rep="", float_format="{:,.2f}".format)
    if len(frame) < _FOLDED_FROM_ROWS:
        return table
    return f"<details><summary>Table of {len(frame):,} rows</summary>{table}</details>"
