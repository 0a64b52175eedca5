"""The command `report`."""

from pathlib import Path
from typing import Annotated

import typer

from nexus.commands import RunFolder


def report(
    folder: RunFolder,
    other: Annotated[
        Path | None, typer.Argument(metavar="[RUN2]", help="A run to compare with.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: RUN/report.html")
    ] = None,
) -> None:
    """Write one interactive HTML file that works offline."""
    import sys

    from nexus import InputError, open_run
    from nexus.files import atomically
    from nexus_report.page import page
    from nexus_report.sections import sections

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out}: the report is an .html file")
    run = open_run(folder)
    second = open_run(other) if other else None
    found, faults = sections(run, second)
    target = out or folder / "report.html"
    with atomically(target) as partial:
        partial.write_text(page(run, second, found, faults), encoding="utf-8")
    for fault in faults:
        print(f"Warning: {fault}", file=sys.stderr)
    print(f"Wrote {target} ({target.stat().st_size / 1e6:.1f} MB)")
