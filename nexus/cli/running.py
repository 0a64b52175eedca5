"""The commands that take a config: run, check, graph; and the list of what a config can use."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nexus.cli.arguments import ConfigName, Out, Scenario, Sets, Uses, configured
from nexus.errors import InputError

if TYPE_CHECKING:
    from nexus.graph import Loop, Plan

NOT_CONVERGED = 3


class Keep(StrEnum):
    all = "all"
    final = "final"


def run(
    config: ConfigName = "platform",
    out: Out = None,
    scenario: Scenario = None,
    use: Uses = None,
    sets: Sets = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a finished run in --out.")] = False,
    keep: Annotated[Keep, typer.Option(help="Keep every iteration's datasets, or only the final ones.")] = Keep.all,
    reuse: Annotated[list[Path] | None, typer.Option(metavar="RUN", help="Take steps from this run too.")] = None,
) -> None:
    """Run a config. Repeat the command to carry on after an interruption."""
    from nexus.display import show_summary, watching
    from nexus.prepare import prepare
    from nexus.results import Run
    from nexus.runner import execute

    prepared = prepare(configured(config, scenario, use, sets))
    with watching(True) as observer:
        try:
            result = Run(execute(prepared, out, observer, overwrite, keep == Keep.all, reuse or []))
        except KeyboardInterrupt:
            observer.notice("interrupted. Repeat the command to carry on.")
            raise
    show_summary(result)
    if result.status != "converged":
        raise typer.Exit(NOT_CONVERGED)


def check(
    config: ConfigName = "platform", out: Out = None, scenario: Scenario = None, use: Uses = None, sets: Sets = None
) -> None:
    """Check a config and its scenario, without running."""
    from nexus.display import show, table
    from nexus.prepare import prepare
    from nexus.store import existing_run

    prepared = prepare(configured(config, scenario, use, sets))
    if out:
        existing_run(out)
    outcomes = [outcome for year in prepared.years for outcome in year.sources.values()]
    show(
        *(f"Note: {notice}" for notice in prepared.plan.notices),
        *dict.fromkeys(f"Warning: {warning}" for outcome in outcomes for warning in outcome.warnings),
        table(["", ""], {key: text for outcome in outcomes for key, text in outcome.headlines.items()}.items()),
        f"OK: {len(prepared.plan.nodes)} modules, {len(prepared.plan.loops)} loops",
    )


def graph(
    config: ConfigName = "platform",
    out: Out = None,
    scenario: Scenario = None,
    use: Uses = None,
    sets: Sets = None,
    dot: Annotated[bool, typer.Option("--dot", help="Print Graphviz source.")] = False,
) -> None:
    """Draw the modules in running order, with their datasets and loops."""
    from nexus.display import show
    from nexus.plan import make_plan

    plan = make_plan(configured(config, scenario, use, sets))
    if plan.problems:
        raise InputError(*plan.problems)
    if dot:
        print(_dot(plan))
    else:
        show(*_drawing(plan), *_loop_lines(plan, None, 0), *(f"Note: {notice}" for notice in plan.notices))


def _drawing(plan: "Plan") -> list[str]:
    lines = []
    for node in plan.nodes.values():
        lines.append(node.label)
        for name in node.outputs:
            readers = [
                other.slot + (" (feedback)" if name in other.feedback else "")
                for other in plan.nodes.values()
                if name in other.edges().values()
            ]
            corner = "└" if name == node.outputs[-1] else "├"
            lines.append(f"  {corner}─ {name}" + (f" ──> {', '.join(readers)}" if readers else ""))
    return lines


def _loop_lines(plan: "Plan", outer: "Loop | None", depth: int) -> list[str]:
    lines = []
    for loop in plan.inside(outer):
        body = " -> ".join(slot for slot in plan.nodes if slot in loop.body)
        lines.append(f"{'  ' * depth}loop {loop.name}: {body}, feeding back {loop.config.feedback}")
        lines += _loop_lines(plan, loop, depth + 1)
    return lines


def _dot(plan: "Plan") -> str:
    import json

    dashed = ", style=dashed"
    lines = [f'  "{slot}" [shape=box, label={json.dumps(node.label)}];' for slot, node in plan.nodes.items()]
    lines += [
        f'  "{plan.producers[name].slot}" -> "{slot}" [label="{name}"{dashed * (name in node.feedback)}];'
        for slot, node in plan.nodes.items()
        for name in node.edges().values()
        if name in plan.producers
    ]
    return "\n".join(["digraph nexus {", *lines, "}"])


def modules(name: Annotated[str | None, typer.Argument(help="Only this slot or implementation.")] = None) -> None:
    """List the installed implementations, with their datasets and options."""
    import json

    from rich.padding import Padding
    from rich.text import Text

    from nexus.contract import Module
    from nexus.display import show, table
    from nexus.errors import suggest
    from nexus.external import ExternalOptions
    from nexus.registry import all_modules
    from nexus.stored import StoredOptions

    found, broken = all_modules()
    generic: dict[str, Any] = {"stored": StoredOptions, "external": ExternalOptions}
    found += [Module(key, "any slot", options, {}, (), options) for key, options in generic.items()]
    chosen = [module for module in found if name in (None, module.slot, module.name)]
    if name and not chosen:
        known = {word for module in found for word in (module.slot, module.name)}
        raise InputError(f"no slot or implementation is called {name!r}. {suggest(name, known)}", *broken)
    for module in chosen:
        reads = ", ".join(spec.kind.dataset_name + "?" * spec.optional for spec in module.inputs.values())
        rows = [("reads", reads or "nothing"), ("writes", ", ".join(kind.dataset_name for kind in module.outputs))]
        rows = rows if module.outputs else []
        for option, spec in module.options_type.model_fields.items():
            default = (
                "" if spec.is_required() else "=" + json.dumps(spec.get_default(call_default_factory=True), default=str)
            )
            rows.append((option + default, spec.description or ""))
        show(
            Text(f"{module.slot}: {module.name}", "bold"),
            f"  {module.summary}",
            Padding.indent(table(["", ""], rows), 2),
            "",
        )
    for problem in broken:
        show(f"Warning: {problem}")


COMMANDS = (run, check, graph, modules)
