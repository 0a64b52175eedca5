"""The commands for people who write modules."""

from pathlib import Path
from typing import Annotated

import typer

from nexus.cli.arguments import Ats, RunFolder, Sets, Uses, pairs, parse_at, parse_sets
from nexus.errors import InputError


def new_module(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder, which names the module.")],
    slot: Annotated[str, typer.Option("--slot", metavar="SLOT", help="An existing slot, or a new one.")],
) -> None:
    """Write a working plugin package, with a test."""
    from shlex import quote

    from nexus.scaffold import write_package

    name = write_package(folder, slot)
    print(f"Wrote {folder}. Your model goes in {folder / name / '__init__.py'}.")
    print(f"  pip install -e {quote(str(folder.resolve()) + '[test]')}\n  pytest {quote(str(folder))}")
    print(f"  nexus run simple --use {slot}={name}")


def step(
    folder: RunFolder,
    slot: Annotated[str, typer.Argument(metavar="SLOT", help="The slot whose step runs again.")],
    at: Ats = None,
    use: Uses = None,
    sets: Sets = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A new folder for its datasets.")] = None,
) -> None:
    """Run one module alone, on the inputs that it had in a stored or failed step."""
    from nexus import netcdf
    from nexus.alone import step_again
    from nexus.display import show, table
    from nexus.results import open_run
    from nexus.store import dataset_id

    uses = dict(pairs("--use", use))
    if uses.keys() - {slot}:
        raise InputError(f"--use: only {slot} runs, so only it can be swapped")
    if out and (out.is_file() or (out.exists() and any(out.iterdir()))):
        raise InputError(f"{out} is not empty. Choose a new folder, so that nothing is overwritten.")
    run = open_run(folder)
    outcome = step_again(run, slot, parse_at(at), uses.get(slot), parse_sets(sets))
    known = {key for record in run.manifest["steps"] for key in record["outputs"].values()}
    rows = list(outcome.headlines.items())
    for name, dataset in outcome.datasets.items():
        rows.append((name, "as in the run" if dataset_id(name, dataset.data) in known else "differs from the run"))
        if out:
            netcdf.write(dataset.data, out / f"{name}.nc")
    warnings = [f"Warning: {warning}" for warning in outcome.warnings]
    show(
        f"{slot} took {outcome.seconds:.1f} s", table(["", ""], rows), *warnings, *([f"Results: {out}"] if out else [])
    )


COMMANDS = (new_module, step)
