"""From a config to the graph: the module of each slot, and who feeds whom."""

from typing import Any

from nexus.config import Config, SlotConfig
from nexus.contract import Module
from nexus.errors import InputError, suggest
from nexus.external import ExternalOptions, external_module
from nexus.graph import Node, Plan
from nexus.loops import close_loops
from nexus.options import validate
from nexus.registry import find_module
from nexus.stored import StoredOptions, stored_module


def make_plan(config: Config, year: int | None = None) -> Plan:
    """Plan as far as the config allows. What is wrong is left in `problems`."""
    plan = Plan(notices=list(config.notices), problems=list(config.problems))
    for slot, entry in config.slots.items():
        try:
            plan.nodes[slot] = make_node(slot, entry, year)
        except InputError as error:
            plan.problems += error.problems
    if year is not None and not any("year" in node.module.options_type.model_fields for node in plan.nodes.values()):
        plan.problems.append("years: no module of this config has the option `year`")
    if not plan.problems:  # else a missing producer would only echo them
        _connect(plan)
    if not plan.problems:
        close_loops(plan, config)
    return plan


def make_node(slot: str, entry: SlotConfig, year: int | None) -> Node:
    values: dict[str, Any] = dict(entry.options)
    module = _module(slot, entry)
    yearly = year is not None and "year" in module.options_type.model_fields
    if yearly and values.setdefault("year", year) != year:
        raise InputError(f"{slot}.year: a config with `years` sets this itself; use --set years=[...]")
    options = validate(module.options_type, values, slot, entry.folders)
    if missing := [path for path in options.input_files() if not path.exists()]:
        raise InputError(*(f"{slot}: there is no file {path}" for path in missing))
    return Node(module, options, _bindings(slot, module, entry.inputs))


def _module(slot: str, entry: SlotConfig) -> Module:
    """Two implementations fit any slot, as their options say what they read and write."""
    if entry.use == "stored":
        return stored_module(slot, validate(StoredOptions, entry.options, slot, entry.folders))
    if entry.use == "external":
        return external_module(slot, validate(ExternalOptions, entry.options, slot, entry.folders))
    return find_module(slot, entry.use, entry.folder)


def _bindings(slot: str, module: Module, wanted: Any) -> dict[str, str]:
    """A config may name an input by its argument or by its default dataset."""
    if not isinstance(wanted, dict) or not all(isinstance(name, str) for name in wanted.values()):
        raise InputError(f"{slot}.inputs: expected pairs of input and dataset, as in {{dispatch: redispatch}}")
    defaults = {arg: spec.kind.dataset_name for arg, spec in module.inputs.items()}
    known = {*defaults, *defaults.values()}
    if unknown := [key for key in wanted if key not in known]:
        raise InputError(
            *(f"{slot}.inputs.{key}: {module.name} has no such input. {suggest(key, known)}" for key in unknown)
        )
    by_dataset = {key: name for key, name in wanted.items() if key not in defaults}
    return {arg: wanted.get(arg, by_dataset.get(name, name)) for arg, name in defaults.items()}


def _connect(plan: Plan) -> None:
    for node in plan.nodes.values():
        for name in node.outputs:
            if name in plan.producers:
                plan.problems.append(f"{name} has two producers: {plan.producers[name].label} and {node.label}")
            plan.producers[name] = node
    for node in plan.nodes.values():
        for arg, name in node.inputs.items():
            spec = node.module.inputs[arg]
            if name in plan.producers:
                if not issubclass(plan.kind(name), spec.kind):
                    kinds = f"{spec.kind.__name__}, but {name} is a {plan.kind(name).__name__}"
                    plan.problems.append(f"{node.label}: its input {arg} must be a {kinds}")
            elif not spec.optional or name != spec.kind.dataset_name:
                plan.problems.append(f"{node.label} needs the dataset {name}, which no module of this config produces")
