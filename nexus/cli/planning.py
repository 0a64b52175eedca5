"""The commands that help to write a config: `graph` and `modules`."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nexus.cli.arguments import ConfigName, Out, Scenario, Uses, configured
from nexus.commands import Sets
from nexus.contract.errors import InputError, suggest

if TYPE_CHECKING:
    from nexus.contract.module import Module
    from nexus.planning.graph import Loop, Plan


def graph(
    config: ConfigName = "platform",
    out: Out = None,
    scenario: Scenario = None,
    use: Uses = None,
    sets: Sets = None,
    dot: Annotated[bool, typer.Option("--dot", help="Print Graphviz source.")] = False,
) -> None:
    """Draw the modules in running order, with their datasets and loops."""
    from nexus.inspection.terminal import show
    from nexus.planning.plan import make_plan

    plan = make_plan(configured(config, scenario, use, sets))
    if plan.problems:
        raise InputError(*plan.problems)
    if dot:
        print(_dot(plan))
    else:
        notes = [f"Note: {notice}" for notice in plan.notices]
        show(*_module_lines(plan), *_loop_lines(plan, outer=None, depth=0), *notes)


def _module_lines(plan: "Plan") -> list[str]:
    lines = []
    for node in plan.nodes.values():
        lines.append(node.label)
        for name in node.outputs:
            readers = [
                f"{other.slot} (feedback)" if name in other.feedback else other.slot
                for other in plan.nodes.values()
                if name in other.edges().values()
            ]
            corner = "└" if name == node.outputs[-1] else "├"
            arrow = f" ──> {', '.join(readers)}" if readers else ""
            lines.append(f"  {corner}─ {name}{arrow}")
    return lines


def _loop_lines(plan: "Plan", outer: "Loop | None", depth: int) -> list[str]:
    lines = []
    for loop in plan.inside(outer):
        body = " -> ".join(slot for slot in plan.nodes if slot in loop.body)
        lines.append(f"{'  ' * depth}loop {loop.name}: {body}, feeding back {loop.config.feedback}")
        lines += _loop_lines(plan, loop, depth + 1)
    return lines


def _dot(plan: "Plan") -> str:
    lines = ["digraph nexus {"]
    for slot, node in plan.nodes.items():
        lines.append(f'  "{slot}" [shape=box, label={json.dumps(node.label)}];')
    for slot, node in plan.nodes.items():
        for name in node.edges().values():
            if name in plan.producers:
                producer = plan.producers[name].slot
                style = ", style=dashed" if name in node.feedback else ""
                lines.append(f'  "{producer}" -> "{slot}" [label="{name}"{style}];')
    return "\n".join([*lines, "}"])


def modules(
    name: Annotated[str | None, typer.Argument(help="Only this slot or implementation.")] = None,
) -> None:
    """List the installed implementations, with their datasets and options."""
    from nexus.adapters.external_command import ExternalOptions
    from nexus.adapters.stored_datasets import StoredOptions
    from nexus.contract.module import Module
    from nexus.contract.registry import all_modules
    from nexus.inspection.terminal import show

    found, broken = all_modules()
    adapters: dict[str, Any] = {"stored": StoredOptions, "external": ExternalOptions}
    for adapter, options in adapters.items():  # their options' docstring serves as the summary
        found.append(Module(adapter, "any slot", options, {}, (), options))
    chosen = [module for module in found if name in (None, module.slot, module.name)]
    if name and not chosen:
        known = {module.slot for module in found} | {module.name for module in found}
        hint = suggest(name, known)
        raise InputError(f"no slot or implementation is called {name!r}. {hint}", *broken)
    for module in chosen:
        _show_module(module)
    for problem in broken:
        show(f"Warning: {problem}")


def _show_module(module: "Module") -> None:
    from rich.padding import Padding
    from rich.text import Text

    from nexus.inspection.terminal import show, table

    rows = []
    if module.outputs:
        reads = [
            spec.kind.dataset_name + ("?" if spec.optional else "")
            for spec in module.inputs.values()
        ]
        rows.append(("reads", ", ".join(reads) or "nothing"))
        rows.append(("writes", ", ".join(kind.dataset_name for kind in module.outputs)))
    for option, field in module.options_type.model_fields.items():
        written = option
        if not field.is_required():
            written += "=" + json.dumps(field.get_default(call_default_factory=True), default=str)
        rows.append((written, field.description or ""))
    title = Text(f"{module.slot}: {module.name}", "bold")
    show(title, f"  {module.summary}", Padding.indent(table(["", ""], rows), 2), "")


COMMANDS = (graph, modules)
