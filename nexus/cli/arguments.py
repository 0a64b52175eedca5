"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nexus.errors import InputError

if TYPE_CHECKING:
    from nexus.config import Config

ConfigName = Annotated[str, typer.Argument(metavar="[CONFIG]", help="A config file, or a bundled name.")]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="RUN", help="The run folder. Default: a new one in runs/.")]
Scenario = Annotated[str | None, typer.Option("--scenario", metavar="PATH", help="A scenario, or a built-in name.")]
Uses = Annotated[
    list[str] | None,
    typer.Option("--use", metavar="SLOT=NAME", help="Swap a module: a name, file.py:function, or none. Repeats."),
]
Sets = Annotated[list[str] | None, typer.Option("--set", metavar="SLOT.OPTION=VALUE", help="Set an option. Repeats.")]
Ats = Annotated[
    list[str] | None,
    typer.Option("--at", metavar="LOOP=N", help="An iteration of a loop, a pass or a year. Repeats. Default: latest."),
]
Variables = Annotated[list[str] | None, typer.Option("--variable", metavar="NAME", help="Only this one. Repeats.")]
Selections = Annotated[
    list[str] | None,
    typer.Option("--sel", metavar="DIM=LABELS", help="As in zone=CH,DE or time=2019-01..2019-03 (UTC). Repeats."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def pairs(flag: str, items: list[str] | None) -> list[tuple[str, str]]:
    parts = [item.partition("=") for item in items or ()]
    if wrong := [key + sign + value for key, sign, value in parts if not (key and sign)]:
        raise InputError(*(f"{flag} {item}: expected NAME=VALUE" for item in wrong))
    return [(key.strip(), value.strip()) for key, _, value in parts]


def parse_sets(items: list[str] | None) -> dict[str, Any]:
    from nexus import yamlfile

    return {key: yamlfile.parse(value, f"--set {key}") for key, value in pairs("--set", items)}


def parse_at(items: list[str] | None) -> dict[str, int]:
    found = pairs("--at", items)
    if wrong := [f"--at {key}={value}: expected a whole number" for key, value in found if not value.isdecimal()]:
        raise InputError(*wrong)
    return {key: int(value) for key, value in found}


def configured(name: str, scenario: str | None, uses: list[str] | None, sets: list[str] | None) -> "Config":
    from nexus.config import load_config

    return load_config(name, scenario, dict(pairs("--use", uses)), parse_sets(sets))
