"""The commands for people who write modules."""

from pathlib import Path
from shlex import quote
from typing import Annotated

import typer

from nexus.cli.arguments import Uses
from nexus.commands import (
    Ats,
    RunFolder,
    Sets,
    pairs,
    parse_at,
    parse_sets,
)
from nexus.contract.errors import InputError
from nexus.storage.atomic import new_folder, require_empty


def new_module(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A new folder, which names the module.")
    ],
    slot: Annotated[
        str, typer.Option("--slot", metavar="SLOT", help="An existing slot, or a new one.")
    ],
) -> None:
    """Write a working plugin package, with a test."""
    from nexus.cli.scaffold import write_package

    name = write_package(folder, slot)
    print(f"Wrote {folder}. Your model goes in {folder / name / '__init__.py'}.")
    print(f"  pip install -e {quote(str(folder.resolve()) + '[test]')}")
    print(f"  pytest {quote(str(folder))}")
    print(f"  nexus run simple --use {slot}={name}")


def step(
    folder: RunFolder,
    slot: Annotated[str, typer.Argument(metavar="SLOT", help="The slot whose step runs again.")],
    at: Ats = None,
    use: Uses = None,
    sets: Sets = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder for its datasets.")
    ] = None,
) -> None:
    """Run one module alone, on the inputs that it had in a stored or failed step."""
    from nexus.api import open_run
    from nexus.inspection.terminal import show, table
    from nexus.running.step_alone import step_again
    from nexus.storage.hashes import dataset_id
    from nexus.storage.netcdf import write_netcdf

    uses = dict(pairs("--use", use))
    if uses.keys() - {slot}:
        raise InputError(f"--use: only {slot} runs, so only it can be swapped")
    if out:
        require_empty(out)
    run = open_run(folder)
    outcome = step_again(run, slot, parse_at(at), uses.get(slot), parse_sets(sets))

    known = {key for record in run.manifest["steps"] for key in record["outputs"].values()}
    rows = list(outcome.headlines.items())
    for name, dataset in outcome.datasets.items():
        is_known = dataset_id(name, dataset.data) in known
        rows.append((name, "as in the run" if is_known else "differs from the run"))
    if out:
        with new_folder(out) as partial:
            for name, dataset in outcome.datasets.items():
                write_netcdf(dataset.data, partial / f"{name}.nc")
    warnings = [f"Warning: {warning}" for warning in outcome.warnings]
    show(f"{slot} took {outcome.seconds:.1f} s", table(["", ""], rows), *warnings)
    if out:
        show(f"Results: {out}")


COMMANDS = (new_module, step)
