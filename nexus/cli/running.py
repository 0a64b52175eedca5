"""The commands `run` and `check`."""

from pathlib import Path
from typing import Annotated

import typer

from nexus.cli.arguments import (
    NOT_CONVERGED,
    ConfigName,
    Fresh,
    Keep,
    Keeps,
    Out,
    Scenario,
    Strict,
    Uses,
    configured,
)
from nexus.commands import Sets


def run(
    config: ConfigName = "platform",
    out: Out = None,
    scenario: Scenario = None,
    use: Uses = None,
    sets: Sets = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a finished run in --out.")
    ] = False,
    keep: Keeps = Keep.all,
    reuse: Annotated[
        list[Path] | None, typer.Option(metavar="RUN", help="Take steps from this run too.")
    ] = None,
    fresh: Fresh = None,
    strict: Strict = False,
) -> None:
    """Run a config. Repeat the command to carry on after an interruption."""
    from nexus.api import open_run
    from nexus.inspection.terminal import show_summary
    from nexus.running.attempt import Attempt
    from nexus.running.observer import watching
    from nexus.running.preparation import prepare
    from nexus.running.run_folder import execute

    prepared = prepare(configured(config, scenario, use, sets))
    attempt = Attempt(overwrite, keep == Keep.all, tuple(reuse or ()), fresh or (), strict)
    with watching(visible=True) as observer:
        try:
            folder = execute(prepared, out, observer, attempt)
        except KeyboardInterrupt:
            observer.notice("interrupted. Repeat the command to carry on.")
            raise
    result = open_run(folder)
    show_summary(result)
    if result.status != "converged":
        raise typer.Exit(NOT_CONVERGED)


def check(
    config: ConfigName = "platform",
    out: Out = None,
    scenario: Scenario = None,
    use: Uses = None,
    sets: Sets = None,
) -> None:
    """Check a config and its scenario, without running."""
    from nexus.inspection.terminal import show, table
    from nexus.running.preparation import prepare
    from nexus.storage.writer import existing_run

    prepared = prepare(configured(config, scenario, use, sets))
    if out:
        existing_run(out)
    warnings = list(prepared.plan.warnings)
    headlines: dict[str, str] = {}
    for year in prepared.years:
        for outcome in year.sources.values():
            warnings += outcome.warnings
            headlines |= outcome.headlines
    show(
        *(f"Note: {notice}" for notice in prepared.plan.notices),
        *(f"Warning: {warning}" for warning in dict.fromkeys(warnings)),
        table(["", ""], headlines.items()),
        f"OK: {len(prepared.plan.nodes)} modules, {len(prepared.plan.loops)} loops",
    )


COMMANDS = (run, check)
