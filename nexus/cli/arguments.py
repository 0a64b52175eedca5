"""The arguments of the commands that take a config. `nexus.commands` has those for results."""

from enum import StrEnum
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nexus.commands import Sets, pairs, parse_sets

if TYPE_CHECKING:
    from nexus.planning.config import Config

NOT_CONVERGED = 3  # an exit status


class Keep(StrEnum):
    """Which datasets a run keeps."""

    all = "all"
    final = "final"


ConfigName = Annotated[
    str, typer.Argument(metavar="[CONFIG]", help="A config file, or a bundled name.")
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="RUN", help="The run folder. Default: a new one in runs/."),
]
Scenario = Annotated[
    str | None, typer.Option("--scenario", metavar="PATH", help="A scenario, or a built-in name.")
]
Uses = Annotated[
    list[str] | None,
    typer.Option(
        "--use",
        metavar="SLOT=NAME",
        help="Swap a module: a name, file.py:function, or none. Repeats.",
    ),
]
Keeps = Annotated[
    Keep, typer.Option(help="Keep every iteration's datasets, or only the final ones.")
]

Fresh = Annotated[
    list[str] | None,
    typer.Option(
        "--fresh", metavar="[SLOT]", help="Run this slot's steps again, or all slots'. Repeats."
    ),
]
Strict = Annotated[
    bool, typer.Option("--strict", help="Stop at a broken law, or a loop's dataset left unread.")
]


def with_bare_fresh_filled(arguments: list[str]) -> list[str]:
    """Typer has no flag whose value is optional, so a bare `--fresh` is given "*" here."""
    filled = []
    for argument, following in pairwise([*arguments, "--"]):
        is_bare = argument == "--fresh" and not following.isidentifier()
        filled.append("--fresh=*" if is_bare else argument)
    return filled


def configured(name: str, scenario: Scenario, uses: Uses, sets: Sets) -> "Config":
    """The config that these arguments describe."""
    from nexus.planning.config import load_config

    return load_config(name, scenario, dict(pairs("--use", uses)), parse_sets(sets))
