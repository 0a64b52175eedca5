"""The command `sweep`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nexus.cli.arguments import (
    NOT_CONVERGED,
    ConfigName,
    Fresh,
    Keep,
    Keeps,
    Scenario,
    Strict,
    Uses,
)
from nexus.commands import Scheduler, Sets, Slurm, Workers, pairs, parse_sets

if TYPE_CHECKING:
    import pandas as pd

_FIGURES_SHOWN = 3
_NOISE = 1e-6


def sweep(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The sweep's folder.")],
    config: ConfigName = "platform",
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="Values of SLOT.OPTION, or modules of SLOT. Repeats."),
    ] = None,
    listed: Annotated[
        Path | None, typer.Option("--list", metavar="FILE", help="YAML: overrides by name.")
    ] = None,
    scenario: Scenario = None,
    use: Uses = None,
    sets: Sets = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    slurm: Slurm = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace members whose inputs changed.")
    ] = False,
    keep: Keeps = Keep.all,
    fresh: Fresh = None,
    strict: Strict = False,
) -> None:
    """Run a grid or a list of overrides, and compare them. Repeat the command to carry on."""

    from nexus.running.attempt import Attempt
    from nexus.sweep.clusters import connected
    from nexus.sweep.members import members
    from nexus.sweep.whole_sweep import run_sweep

    common: dict[str, Any] = dict(pairs("--use", use))
    if scenario:
        common["scenario.path"] = scenario
    common |= parse_sets(sets)
    wanted = members(config, common, pairs("--vary", vary), listed)
    cluster = connected(workers, scheduler, slurm, len(wanted))
    attempt = Attempt(overwrite, keep == Keep.all, fresh=fresh or (), strict=strict)
    result = run_sweep(wanted, out, cluster, attempt, _tell)
    _show_comparison(result)
    print(f"Results: {out / 'comparison.csv'}, {out / 'comparison.nc'}")
    if any(result.error):
        raise typer.Exit(1)
    if (result.status != "converged").any():
        raise typer.Exit(NOT_CONVERGED)


def _tell(text: str) -> None:
    print(text, file=sys.stderr)


def _show_comparison(result: "pd.DataFrame") -> None:
    """Each member's status and key figures, and the focus zone's in which they differ most."""
    from nexus.inspection.terminal import show, table

    leading = result.attrs["key_figures"]
    figures = result.loc[:, "status":].select_dtypes("number").drop(columns=leading)
    figures = figures[figures.columns.intersection(result.attrs["in_focus"])]
    moved = figures.loc[:, figures.max() - figures.min() > _NOISE]
    spread = (moved.max() - moved.min()) / moved.abs().max()
    shown = result[[*leading, *spread.nlargest(_FIGURES_SHOWN).index]]
    rows = [
        (name, result.status[name], *(f"{value:.6g}" for value in values))
        for name, values in shown.iterrows()
    ]
    errors = [f"Error in {name}: {error}" for name, error in result.error.items() if error]
    show(table(["member", "status", *shown], rows), *errors)


COMMANDS = (sweep,)
