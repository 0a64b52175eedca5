"""Tables and the closing summary in the terminal. Users' text is never read as markup."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from nexus.storage.reader import RunReader

_STATUS_COLOURS = {"converged": "green", "running": "cyan"}


def console(stderr: bool = False) -> Console:
    """A console that prints text as it is."""
    screen = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not screen.is_terminal and not screen.is_jupyter:
        screen.width = 10_000  # a pipe or a log has no edge to wrap at
    return screen


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """A table without lines. A header of empty titles is not shown."""
    result = Table(box=None, pad_edge=False, show_header=any(header))
    for title in header:
        result.add_column(Text(title), overflow="fold")
    for row in rows:
        result.add_row(*(Text(str(cell)) for cell in row))
    return result


def show(*renderables: Any) -> None:
    """Print without the padding that a wide table would leave at each line's end."""
    screen = console()
    with screen.capture() as captured:
        for item in renderables:
            screen.print(item)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def show_summary(run: RunReader) -> None:
    """Print a run's status, loops, headlines and warnings."""
    colour = _STATUS_COLOURS.get(run.status, "red")
    loops = [(f"Loop {name}", text) for name, text in run.loops.items()]
    parts: list[Any] = [Text(f"Run {run.status.replace('_', ' ')}", f"bold {colour}")]
    parts.append(table(["", ""], [*run.headlines.items(), *loops]))
    if len(run.years) > 1:
        parts.append(_years(run))
    parts += [Text(f"Warning: {warning}", "yellow") for warning in run.warnings]
    if "error" in run.manifest:
        parts.append(Text(f"Error: {run.manifest['error']}", "red"))
    show(*parts, f"Results: {run.path}")


def _years(run: RunReader) -> Table:
    """A row for each year, with the key figures that all have."""
    figures = {
        one["year"]: one.get("key_figures", {}) for one in run.manifest.get("conclusions", ())
    }
    titles = [
        key for key in figures.get(run.years[0], ()) if all(key in own for own in figures.values())
    ]
    rows = []
    for year in run.years:
        loops = run.manifest["years"][str(year)]["loops"].values()
        has_converged = all(loop["converged"] for loop in loops)
        own = [figures[year][title] for title in titles]
        rows.append((year, *own, "converged" if has_converged else "NOT CONVERGED"))
    return table(["Year", *titles, "Loops"], rows)
