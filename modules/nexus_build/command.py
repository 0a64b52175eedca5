"""The command `build`."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nexus import InputError
from nexus.messages import collect_warnings, listing, redact, suggest

if TYPE_CHECKING:
    from nexus_build.sources import Sources
    from nexus_build.writing import Built

_FLAGS = {
    "alpine": ["--year", "--fuel"],
    "europe": ["--storyline", "--weather", "--zones", "--customers"],
}
_FIRST_RUN = {"alpine": "market-calibrated", "europe": "platform"}


def build(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="alpine: five countries in a past year. europe: 28 from 2030 to 2050.",
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder for the scenario.")],
    year: Annotated[
        int | None, typer.Option(help="For alpine: from 2016 to 2023. By default 2019.")
    ] = None,
    sources: Annotated[
        list[Path] | None,
        typer.Option(metavar="FOLDER", help="Has the files, so none is downloaded. Repeatable."),
    ] = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="Serves the files in GitHub's place.")
    ] = None,
    own: Annotated[
        list[str] | None,
        typer.Option(metavar="PART=FILE", help="Your file for the one whose path holds PART."),
    ] = None,
    fuel: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FUEL=FILE", help="For alpine: daily prices of gas, coal, oil or co2."
        ),
    ] = None,
    storyline: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="For europe, after 2030: distributed-energy, global-ambition or national-trends.",
        ),
    ] = None,
    weather: Annotated[
        str | None, typer.Option(metavar="YEARS", help="For europe, as in 1995,2008-2010.")
    ] = None,
    zones: Annotated[
        str | None, typer.Option(metavar="CODES", help="For europe, as in CH,AT,DE,FR,IT.")
    ] = None,
    customers: Annotated[
        bool, typer.Option("--customers", help="For europe: Swiss roofs as customer groups.")
    ] = False,
) -> None:
    """Make a real scenario from public data, with figures to compare its runs with."""
    from nexus.files import new_folder, require_empty
    from nexus_build.sources import GITHUB, downloaded, in_folders, own_files
    from nexus_build.writing import write

    flags = {"--year": year, "--storyline": storyline, "--weather": weather, "--zones": zones}
    _check(name, flags | {"--customers": customers or None, "--fuel": fuel or None})
    if sources and mirror:
        raise InputError("--sources downloads nothing, so it does not go with --mirror")
    require_empty(folder)
    if name == "alpine":
        from nexus_build.alpine import scenario as alpine
        from nexus_build.alpine.quotes import fuel_files

        year = 2019 if year is None else year
        files = alpine.files_of(year)
        assemble = partial(alpine.assemble, year=year, fuels=fuel_files(fuel or []))
    else:
        from nexus_build.europe import scenario as europe
        from nexus_build.europe.scope import Scope

        scope = Scope.of(storyline, weather, zones, customers)
        files = europe.files_of(scope)
        assemble = partial(europe.assemble, scope=scope)

    replaced = own_files(files, own or [])
    files = [file for file in files if file not in replaced]
    found = in_folders(files, sources) if sources else downloaded(files, mirror or GITHUB, _tell)
    found = replace(found, own=replaced)
    with collect_warnings() as warnings:
        built = _assembled(assemble, found)
    with new_folder(folder) as unfinished:
        write(built, found, warnings, unfinished)

    for warning in warnings:
        _tell(f"Warning: {warning}")
    sizes = ", ".join(f"{len(built.tables[key]):,} {key}" for key in ("buses", "branches", "units"))
    print(f"Wrote {folder}: {sizes}. Its README.md has the credits, and what is approximate.")
    print(f"Run it: nexus run {_FIRST_RUN[name]} --scenario {folder}")


def _check(name: str, flags: dict[str, object]) -> None:
    if name not in _FLAGS:
        raise InputError(f"no scenario called {name!r} can be built. {suggest(name, _FLAGS)}")
    for flag, value in flags.items():
        if value is not None and flag not in _FLAGS[name]:
            raise InputError(f"{name} takes no {flag}, but {listing(_FLAGS[name])}")


def _assembled(assemble: Callable[["Sources"], "Built"], sources: "Sources") -> "Built":
    """The pinned files are known to fit, so a failure with others lies in those."""
    try:
        return assemble(sources)
    except (LookupError, ValueError, AttributeError, TypeError) as error:
        if not sources.own:
            raise
        raise InputError(
            f"--own: {listing(map(str, sources.own.values()))} must have the layout of the pinned "
            f"file. The build stopped at {type(error).__name__}: {str(error)[:200]}"
        ) from None


def _tell(text: str) -> None:
    print(redact(text), file=sys.stderr)
