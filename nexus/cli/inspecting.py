"""The commands that look at results."""

from typing import Annotated

import typer

from nexus.cli.arguments import Ats, RunFolder, parse_at


def inspect(
    folder: RunFolder,
    dataset: Annotated[str | None, typer.Argument(metavar="[DATASET]", help="A dataset to describe.")] = None,
    at: Ats = None,
) -> None:
    """Show a run's steps, or a dataset at any iteration."""
    from nexus.display import show, show_summary
    from nexus.results import open_run

    run = open_run(folder)
    if dataset:
        show(str(run.dataset(dataset, parse_at(at))))
    else:
        show(run.steps.to_string())
        show_summary(run)


COMMANDS = (inspect,)
