"""The commands `report` and `view`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from nexus import InputError
from nexus.commands import runs_in
from nexus.messages import collect_warnings

_Study = Annotated[Path, typer.Argument(metavar="RUN", help="A run, or a sweep.")]
_Others = Annotated[list[Path] | None, typer.Argument(metavar="[RUN]...", help="More of them.")]


def report(
    folder: _Study,
    other: _Others = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: RUN/report.html")
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder for each plot and its numbers.")
    ] = None,
    form: Annotated[
        str, typer.Option("--format", metavar="pdf|svg", help="Of the files in --figures.")
    ] = "pdf",
) -> None:
    """Write one interactive HTML file that works offline."""
    from nexus.files import atomically, require_empty
    from nexus_report.contents import contents
    from nexus_report.figures import FORMATS, named_plots, write_figures
    from nexus_report.page import page

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out}: the report is an .html file")
    if form not in FORMATS:
        raise InputError(f"--format {form}: figures are written as {' or '.join(FORMATS)}")
    if figures:
        require_empty(figures)
    with collect_warnings() as warnings:
        runs = runs_in([folder, *(other or ())])
        found = contents(runs)
    found.faults.extend(warnings)
    target = out or folder / "report.html"
    with atomically(target) as partial:
        partial.write_text(page(runs, found), encoding="utf-8")
    for fault in found.faults:
        print(f"Warning: {fault}", file=sys.stderr)
    print(f"Wrote {target} ({target.stat().st_size / 1e6:.1f} MB)")
    if figures:
        plots = list(named_plots(found.main))
        for label, sections in found.others.items():
            plots += named_plots(sections, label)
        write_figures(plots, figures, form)
        print(f"Wrote {len(plots)} figures and their numbers to {figures}")


def view(
    folder: _Study,
    other: _Others = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any that is free.")] = 0,
    browser: Annotated[bool, typer.Option(help="Whether to open it in the browser.")] = True,
) -> None:
    """Explore runs in the browser, until Ctrl-C. It changes nothing."""
    from importlib.util import find_spec

    if find_spec("dash") is None:
        raise InputError("the explorer needs Dash: install this package with the extra [view]")
    from nexus_report.explorer.server import serve

    serve([folder, *(other or ())], port, browser)
