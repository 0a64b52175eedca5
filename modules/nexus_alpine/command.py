"""The command `build`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from nexus import InputError
from nexus.messages import collect_warnings, redact, suggest


def build(
    name: Annotated[str, typer.Argument(metavar="NAME", help="alpine: CH, AT, DE, FR and IT.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder for the scenario.")],
    year: Annotated[int, typer.Option(help="From 2016 to 2021.")] = 2019,
    sources: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Has the files, so none is downloaded.")
    ] = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="Serves the files in GitHub's place.")
    ] = None,
) -> None:
    """Make a real scenario from public data, with what was observed in its year."""
    from nexus.files import new_folder, require_empty
    from nexus_alpine.scenario import assemble
    from nexus_alpine.sources import GITHUB, downloaded, files_of, in_folder
    from nexus_alpine.writing import write

    if name != "alpine":
        raise InputError(f"no scenario called {name!r} can be built. {suggest(name, ['alpine'])}")
    if sources and mirror:
        raise InputError("--sources downloads nothing, so it does not go with --mirror")
    require_empty(folder)
    files = files_of(year)
    found = in_folder(files, sources) if sources else downloaded(files, mirror or GITHUB, _tell)
    with collect_warnings() as warnings:
        built = assemble(found, year)
    with new_folder(folder) as partial:
        write(built, files, warnings, partial)

    for warning in warnings:
        _tell(f"Warning: {warning}")
    sizes = ", ".join(f"{len(built.tables[key]):,} {key}" for key in ("buses", "branches", "units"))
    print(f"Wrote {folder}: {sizes}. Its README.md has the credits, and what is approximate.")
    print(f"Run it: nexus run market-calibrated --scenario {folder}")


def _tell(text: str) -> None:
    print(redact(text), file=sys.stderr)
