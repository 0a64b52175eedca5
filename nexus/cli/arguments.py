"""The arguments of the commands that take a config. `nexus.commands` has those for results."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nexus.commands import pairs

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
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SLOT.OPTION=VALUE", help="Set an option. Repeats."),
]
Keeps = Annotated[
    Keep, typer.Option(help="Keep every iteration's datasets, or only the final ones.")
]


def parse_sets(items: list[str] | None) -> dict[str, Any]:
    """The flags `--set`, with each value read as YAML."""
    from nexus.storage.yamlfile import parse_yaml

    return {key: parse_yaml(value, f"--set {key}") for key, value in pairs("--set", items)}


def configured(name: str, scenario: Scenario, uses: Uses, sets: Sets) -> "Config":
    """The config that these arguments describe."""
    from nexus.planning.config import load_config

    return load_config(name, scenario, dict(pairs("--use", uses)), parse_sets(sets))
