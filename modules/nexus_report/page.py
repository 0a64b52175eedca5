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
from nexus_report.plots.trade import run_names

_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_FOLDED_FROM_ROWS = 18
_DRAW = """
for (const data of document.querySelectorAll('script[type="application/json"]')) {
  const figure = JSON.parse(data.textContent);
  Plotly.newPlot(data.previousElementSibling, figure.data, figure.layout, {responsive: true, displaylogo: false});
}
"""


def page(run: Run, other: Run | None, sections: Sequence[Section], faults: Sequence[str]) -> str:
    title = escape(" against ".join(run_names(run, *([other] if other else []))))
    warnings = [*_warnings(run, ""), *(_warnings(other, f"In {run_names(run, other)[1]}: ") if other else ()), *faults]
    links = "".join(f'<a href="#s{number}">{escape(section.title)}</a>' for number, section in enumerate(sections))
    body = "".join(
        f'<section id="s{number}"><h2>{escape(section.title)}</h2>{"".join(map(_block, section.blocks))}</section>'
        for number, section in enumerate(sections)
    )
    cautions = f'<div class="warnings"><h3>Warnings</h3>{_list(warnings)}</div>' if warnings else "<p>No warnings.</p>"
    status, started = escape(run.status.replace("_", " ")), escape(run.manifest["started"][:10])
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">
<title>{title}</title><style>{Path(__file__).with_name("page.css").read_text(encoding="utf-8")}</style></head>
<body><header><h1>{title} <span class="status {"good" if run.status == "converged" else "bad"}">{status}</span></h1>
<p>Config {escape(run.manifest["name"])}, run on {started} with nexus-coupling</p></header><nav>{links}</nav>
<main><section><h2>Findings</h2>{_list(findings(run, other))}{cautions}
{_headlines(run) if not other else ""}</section>{body}</main>
<script>{get_plotlyjs()}</script><script>{_DRAW}</script></body></html>
"""


def _warnings(run: Run, prefix: str) -> list[str]:
    unfinished = {"running": "This run has not ended.", "failed": f"This run failed: {run.manifest.get('error')}"}
    return [prefix + text for text in [*([unfinished[run.status]] if run.status in unfinished else []), *run.warnings]]


def _list(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def _headlines(run: Run) -> str:
    rows = "".join(f"<tr><th>{escape(key)}</th><td>{escape(text)}</td></tr>" for key, text in run.headlines.items())
    return f"<table>{rows}</table>"


def _block(block: Any) -> str:
    if isinstance(block, list):  # side by side
        return f'<div class="row">{"".join(map(_block, block))}</div>'
    if isinstance(block, go.Figure):
        data = block.to_json().replace("<", "\\u003c")
        return f'<div class="plot"></div><script type="application/json">{data}</script>' if block.data else ""
    if isinstance(block, pd.DataFrame):
        flat = block.rename_axis(index=None, columns=block.index.name)
        with pd.option_context("display.max_colwidth", None):
            table = flat.to_html(border=0, escape=True, na_rep="", float_format=lambda value: f"{value:,.2f}")
        return (
            f"<details><summary>Table of {len(block):,} rows</summary>{table}</details>"
            if len(block) >= _FOLDED_FROM_ROWS
            else table
        )
    return f"<p>{escape(str(block))}</p>"
