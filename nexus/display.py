"""What the terminal shows: progress, tables and the closing summary. Users' text is never read as markup."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from nexus.manifest import FINISHED, describe_position
from nexus.results import Run, loop_summary
from nexus.steps import Observer


def console(stderr: bool = False) -> Console:
    screen = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not screen.is_terminal and not screen.is_jupyter:
        screen.width = 10_000  # a pipe or a log has no edge to wrap at
    return screen


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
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


class _Bars(Observer):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._task = progress.add_task("starting", total=None)

    def notice(self, message: str) -> None:
        self._progress.console.print(f"Note: {message}", style="cyan")

    def step_started(self, label: str, place: dict[str, Any]) -> None:
        self._progress.remove_task(self._task)
        self._task = self._progress.add_task(f"{label}  {describe_position(place)}", total=None)

    def advanced(self, done: int, total: int) -> None:
        self._progress.update(self._task, completed=done, total=total)

    def step_ended(self, record: dict[str, Any]) -> None:
        took = "reused" if record["reused"] else f"{record['seconds']:.1f} s"
        self._progress.console.print(f"  {record['slot']} ({record['module']}): {took}", style="dim")

    def iteration_ended(self, record: dict[str, Any]) -> None:
        verdict = ", within tolerance" if record["converged"] else ""
        self._progress.console.print(f"{describe_position(record)}: residual {record['residual']:.2g}{verdict}")


@contextmanager
def watching(visible: bool) -> Iterator[Observer]:
    if not visible:
        yield Observer()
        return
    screen = console(stderr=True)
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as progress:
        yield _Bars(progress)


def show_summary(run: Run) -> None:
    colour = {"converged": "green", "running": "cyan"}.get(run.status, "red")
    loops = [
        (f"Loop {name}", loop_summary(loop, run.status in FINISHED)) for name, loop in run.manifest["loops"].items()
    ]
    parts: list[Any] = [Text(f"Run {run.status.replace('_', ' ')}", f"bold {colour}")]
    parts.append(table(["", ""], [*loops, *run.headlines.items()]))
    parts += [Text(f"Warning: {warning}", "yellow") for warning in run.warnings]
    if "error" in run.manifest:
        parts.append(Text(f"Error: {run.manifest['error']}", "red"))
    show(*parts, f"Results: {run.path}")
