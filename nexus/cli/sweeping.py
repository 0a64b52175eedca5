"""The command `sweep`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from nexus.cli.arguments import ConfigName, Scenario, Sets, Uses, pairs, parse_sets
from nexus.cli.running import NOT_CONVERGED, Keep


def sweep(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The sweep's folder.")],
    config: ConfigName = "platform",
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B", help="Values of SLOT.OPTION, or modules of SLOT. Repeats.")
    ] = None,
    listed: Annotated[Path | None, typer.Option("--list", metavar="FILE", help="YAML: overrides by name.")] = None,
    scenario: Scenario = None,
    use: Uses = None,
    sets: Sets = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Members at a time. Default: one a core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler.")] = None,
    slurm: Annotated[Path | None, typer.Option(metavar="FILE", help="YAML: arguments of SLURMCluster.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace members whose inputs changed.")] = False,
    keep: Annotated[Keep, typer.Option(help="Keep every iteration's datasets, or only the final ones.")] = Keep.all,
) -> None:
    """Run a grid or a list of overrides, and compare the results. Repeat the command to carry on."""
    from nexus.display import show, table
    from nexus.sweep.clusters import connected
    from nexus.sweep.members import members
    from nexus.sweep.running import run_sweep

    common = dict(pairs("--use", use)) | ({"scenario.path": scenario} if scenario else {}) | parse_sets(sets)
    wanted = members(config, common, pairs("--vary", vary), listed)
    cluster = connected(workers, scheduler, slurm, len(wanted))
    result = run_sweep(wanted, out, cluster, overwrite, keep == Keep.all, lambda text: print(text, file=sys.stderr))

    figures = result.loc[:, "status":].select_dtypes("number")
    moved = figures.loc[:, figures.nunique() > 1]
    spread = (moved.max() - moved.min()) / moved.abs().max()
    shown = moved[spread.nlargest(3).index]
    rows = [(name, result.status[name], *(f"{value:.6g}" for value in values)) for name, values in shown.iterrows()]
    errors = [f"Error in {name}: {error}" for name, error in result.error.items() if error]
    show(
        table(["member", "status", *shown], rows),
        *errors,
        f"Results: {out / 'comparison.csv'}, {out / 'comparison.nc'}",
    )
    if (result.status != "converged").any():
        raise typer.Exit(1 if errors else NOT_CONVERGED)


COMMANDS = (sweep,)
