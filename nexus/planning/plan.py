"""From a config to the graph: the module of each slot, and who feeds whom."""

from typing import Any

from nexus.adapters.external_command import ExternalOptions, external_module
from nexus.adapters.stored_datasets import StoredOptions, stored_module
from nexus.contract.errors import InputError, suggest
from nexus.contract.hooks import stand_ins
from nexus.contract.interface import is_kind
from nexus.contract.module import Module
from nexus.contract.options import validate
from nexus.contract.registry import find_module
from nexus.planning.config import Config, SlotConfig
from nexus.planning.dropped import dropped_feedback
from nexus.planning.graph import Node, Plan
from nexus.planning.loop_bodies import close_loops


def make_plan(config: Config, year: int | None = None) -> Plan:
    """Plan as far as the config allows. What is wrong is left in `problems`."""
    plan = Plan(notices=list(config.notices), problems=list(config.problems))
    for slot, entry in config.slots.items():
        try:
            plan.nodes[slot] = make_node(slot, entry, year)
        except InputError as error:
            plan.problems += error.problems
    if year is not None and not any(has_year(node.module) for node in plan.nodes.values()):
        plan.problems.append("years: no module of this config has the option `year`")
    if not plan.problems:  # else a missing producer would only echo them
        _connect(plan)
        _bind_stand_ins(plan, config)
    if not plan.problems:
        close_loops(plan, config)
        plan.warnings += dropped_feedback(plan, config)
    return plan


def make_node(slot: str, entry: SlotConfig, year: int | None) -> Node:
    """A slot's module, with its validated options and the dataset for each argument."""
    module = _module(slot, entry)
    values: dict[str, Any] = dict(entry.options)
    if year is not None and has_year(module):
        if values.get("year", year) != year:
            raise InputError(
                f"{slot}.year: a config with `years` sets this itself; use --set years=[...]"
            )
        values["year"] = year
    advice = " `nexus modules` lists all options."
    options = validate(module.options_type, values, slot, entry.folders, advice)
    missing = [path for path in options.input_files() if not path.exists()]
    if missing:
        raise InputError(*(f"{slot}: there is no file {path}" for path in missing))
    return Node(module, options, _bindings(slot, module, entry.inputs))


def has_year(module: Module) -> bool:
    """Whether a pathway sets its option `year`."""
    return "year" in module.options_type.model_fields


def _module(slot: str, entry: SlotConfig) -> Module:
    """Two implementations fit any slot, as their options say what they read and write."""
    if entry.use == "stored":
        return stored_module(slot, validate(StoredOptions, entry.options, slot, entry.folders))
    if entry.use == "external":
        return external_module(slot, validate(ExternalOptions, entry.options, slot, entry.folders))
    return find_module(slot, entry.use, entry.folder)


def _bindings(slot: str, module: Module, wanted: Any) -> dict[str, str]:
    """The dataset for each argument. A config may name it by argument or by default dataset."""
    if not isinstance(wanted, dict) or not all(isinstance(name, str) for name in wanted.values()):
        raise InputError(
            f"{slot}.inputs: expected pairs of input and dataset, as in {{dispatch: redispatch}}"
        )
    defaults = {argument: spec.kind.dataset_name for argument, spec in module.inputs.items()}
    known = {*defaults, *defaults.values()}
    problems = [
        f"{slot}.inputs.{key}: {module.name} has no such input. {suggest(key, known)}"
        for key in wanted
        if key not in known
    ]
    if problems:
        raise InputError(*problems)
    by_dataset = {key: name for key, name in wanted.items() if key not in defaults}
    return {
        argument: wanted.get(argument, by_dataset.get(default, default))
        for argument, default in defaults.items()
    }


def _connect(plan: Plan) -> None:
    """Find each dataset's producer, and check that every input has a fitting one."""
    for node in plan.nodes.values():
        for name in node.outputs:
            if name in plan.producers:
                other = plan.producers[name]
                plan.problems.append(f"{name} has two producers: {other.label} and {node.label}")
            plan.producers[name] = node
    for node in plan.nodes.values():
        for argument, name in node.inputs.items():
            spec = node.module.inputs[argument]
            if name in plan.producers:
                if not is_kind(plan.kind(name), spec.kind):
                    plan.problems.append(
                        f"{node.label}: its input {argument} must be a {spec.kind.__name__}, "
                        f"but {name} is a {plan.kind(name).__name__}"
                    )
            elif not spec.optional or name != spec.kind.dataset_name:
                plan.problems.append(
                    f"{node.label} needs the dataset {name}, "
                    "which no module of this config produces"
                )


def _bind_stand_ins(plan: Plan, config: Config) -> None:
    """A dataset that stands in for another goes to that one's readers."""
    for replaced, name in stand_ins({name: plan.kind(name) for name in plan.producers}).items():
        for slot, node in plan.nodes.items():
            bind_stand_in(node, config.slots[slot], replaced, name)


def bind_stand_in(node: Node, entry: SlotConfig, replaced: str, name: str) -> None:
    """The node gets `name` for `replaced`, unless it makes the first, or asks for the second."""
    if name not in node.outputs and replaced not in entry.inputs.values():
        node.inputs = {
            argument: name if bound == replaced else bound
            for argument, bound in node.inputs.items()
        }
