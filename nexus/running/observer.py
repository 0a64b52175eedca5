"""Who hears how a run goes: nobody, or a progress bar."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from nexus.inspection.terminal import console
from nexus.storage.manifest import describe_position


class Observer:
    """Hears how a run goes. This one says nothing."""

    def notice(self, message: str) -> None:
        """Something that the user should know, but that is no warning about the results."""

    def step_started(self, label: str, place: dict[str, Any]) -> None:
        """`place` holds its year, its pass and the iteration of each loop."""

    def advanced(self, done: int, total: int) -> None:
        """The running module has got further."""

    def step_ended(self, record: dict[str, Any]) -> None:
        """`record` is the step's entry in the manifest."""

    def iteration_ended(self, record: dict[str, Any]) -> None:
        """`record` is the iteration's entry in the manifest."""


class _ProgressBar(Observer):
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
        line = f"  {record['slot']} ({record['module']}): {took}"
        self._progress.console.print(line, style="dim")

    def iteration_ended(self, record: dict[str, Any]) -> None:
        verdict = ", within tolerance" if record["converged"] else ""
        line = f"{describe_position(record)}: residual {record['residual']:.2g}{verdict}"
        self._progress.console.print(line)


@contextmanager
def watching(visible: bool) -> Iterator[Observer]:
    """An observer for the block: one that shows progress on standard error, or a silent one."""
    if not visible:
        yield Observer()
        return
    screen = console(stderr=True)
    with Progress(
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=screen,
        transient=True,
        disable=not screen.is_terminal,
    ) as progress:
        yield _ProgressBar(progress)
