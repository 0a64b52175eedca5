"""For plugins that add a command: the arguments that commands share, and how they print.

Importing this is quick, as `nexus --help` loads every command.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nexus.contract.errors import InputError
from nexus.planning.bundled import bundled_configs

if TYPE_CHECKING:
    import xarray as xr

    from nexus.api import Run

__all__ = [
    "Ats",
    "Json",
    "RunFolder",
    "Scheduler",
    "Selections",
    "Sets",
    "Slurm",
    "Variables",
    "Workers",
    "bundled_configs",
    "parse_at",
    "parse_sets",
    "print_table",
    "runs_in",
    "selected",
]

RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
"""The argument `RUN`."""

Ats = Annotated[
    list[str] | None,
    typer.Option(
        "--at",
        metavar="LOOP=N",
        help="An iteration of a loop, a pass or a year. Repeats. Default: latest.",
    ),
]
"""The flag `--at`, which `parse_at` reads."""

Variables = Annotated[
    list[str] | None,
    typer.Option("--variable", metavar="NAME", help="Only this one. Repeats."),
]
"""The flag `--variable`, for `selected`."""

Selections = Annotated[
    list[str] | None,
    typer.Option(
        "--sel",
        metavar="DIM=LABELS",
        help="As in zone=CH,DE or time=2019-01..2019-03 (UTC). Repeats.",
    ),
]
"""The flag `--sel`, for `selected`."""

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
"""The flag `--json`."""

Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SLOT.OPTION=VALUE", help="Set an option. Repeats."),
]
"""The flag `--set`, which `parse_sets` reads."""

Workers = Annotated[int | None, typer.Option(min=1, help="Runs at a time. Default: one a core.")]
"""The flag `--workers`, for `nexus.sweep.connected`."""

Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler.")]
"""The flag `--scheduler`, likewise."""

Slurm = Annotated[
    Path | None, typer.Option(metavar="FILE", help="YAML: arguments of SLURMCluster.")
]
"""The flag `--slurm`, likewise."""


def pairs(flag: str, items: list[str] | None) -> list[tuple[str, str]]:
    """The names and values of a flag that is written as NAME=VALUE, and repeats."""
    found = []
    problems = []
    for item in items or ():
        name, sign, value = item.partition("=")
        if name and sign:
            found.append((name.strip(), value.strip()))
        else:
            problems.append(f"{flag} {item}: expected NAME=VALUE")
    if problems:
        raise InputError(*problems)
    return found


def parse_sets(items: list[str] | None) -> dict[str, Any]:
    """The flags `--set`, with each value read as YAML."""
    from nexus.storage.yamlfile import parse_yaml

    return {key: parse_yaml(value, f"--set {key}") for key, value in pairs("--set", items)}


def parse_at(items: list[str] | None) -> dict[str, int]:
    """The flags `--at` as a point in a run, such as `{"economy": 2}`."""
    found = pairs("--at", items)
    problems = [
        f"--at {loop}={number}: expected a whole number"
        for loop, number in found
        if not number.isdecimal()
    ]
    if problems:
        raise InputError(*problems)
    return {loop: int(number) for loop, number in found}


def selected(run: "Run", name: str, at: Ats, variables: Variables, sel: Selections) -> "xr.Dataset":
    """The part of a dataset, or of a derived result, that these flags ask for."""
    from nexus.inspection.selection import select

    is_named = variables and name in run.names  # then even an internal one is given
    data = (run.dataset if is_named else run.dataset_or_derived)(name, parse_at(at))
    return select(data, name, variables, pairs("--sel", sel))


def runs_in(paths: Iterable[str | Path]) -> "list[Run]":
    """The runs in these folders. A sweep gives its members, as far as they have begun."""
    from nexus.api import open_run
    from nexus.sweep.whole_sweep import member_folders

    return [
        open_run(folder) for path in paths for folder in member_folders(Path(path)) or [Path(path)]
    ]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table as all commands do. No cell is read as markup."""
    from nexus.inspection.terminal import show, table

    show(table(header, rows))
