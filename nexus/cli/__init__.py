"""The `nexus` command. Everything heavy is imported inside the command that needs it."""

import os
import sys
import traceback
from importlib.metadata import entry_points, version
from typing import Annotated

import typer

from nexus.cli import developing, inspecting, planning, running, start_up, sweeping
from nexus.cli.arguments import with_bare_fresh_filled
from nexus.contract.errors import NexusError, redact

_INTERRUPTED = 130  # as a shell reports Ctrl-C


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"nexus-coupling {version('nexus-coupling')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Show the version.", is_eager=True),
    ] = False,
) -> None:
    """Couple energy-system models, iterate their loops, and inspect the datasets between them."""


def build_app() -> typer.Typer:
    """Our commands, and those in the entry-point group `nexus.commands`."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for group in (running, planning, inspecting, developing, sweeping):
        for command in group.COMMANDS:
            app.command()(command)
    for entry in entry_points(group="nexus.commands"):
        try:
            function = entry.load()
            # Typer reads a signature only when it builds, and would then fail for all commands.
            trial = typer.Typer()
            trial.command()(function)
            typer.main.get_command(trial)
            app.command(entry.name)(function)
        except (Exception, SystemExit) as error:
            culprit = f"the command {entry.name} ({entry.value})"
            print(f"Warning: {culprit} cannot be loaded: {error!r}", file=sys.stderr)
    return app


def main() -> None:
    """Run the command line. An error that is ours becomes a message and an exit status."""
    start_up.collect_less_garbage()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a label that cannot be shown must not end a run
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app()(with_bare_fresh_filled(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except NexusError as error:
        if error.exit_status == 1 and error.__cause__:
            # A module's own crash: its author needs the place.
            innermost = traceback.format_exception(error.__cause__, limit=-6)
            print(redact("".join(innermost)), file=sys.stderr)
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"Error: {redact(str(error))}", file=sys.stderr)
        sys.exit(2)
