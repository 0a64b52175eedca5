"""Runs one module outside a run: on a stored step's inputs, or as part of another module."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from nexus.calling import Outcome, call
from nexus.config import Use, load_config
from nexus.errors import InputError, suggest
from nexus.graph import Node
from nexus.interface import Interface
from nexus.manifest import position
from nexus.options import validate
from nexus.plan import make_node
from nexus.registry import all_modules, installed
from nexus.results import At, Run


def implementation(name: str) -> Callable[..., Any]:
    """An installed module as a function to build on. It takes its datasets in any order, and options as keywords."""
    if not (found := installed(name)):
        raise InputError(f"no implementation is called {name!r}. {suggest(name, [m.name for m in all_modules()[0]])}")
    module = found[0]

    def function(*datasets: Interface | None, **options: Any) -> Any:
        left = [dataset for dataset in datasets if dataset is not None]
        arguments: dict[str, Any] = {}
        for arg, spec in module.inputs.items():  # a dataset given twice fills the module's arguments in order
            arguments[arg] = next((dataset for dataset in left if dataset.dataset_name == spec.kind.dataset_name), None)
            if arguments[arg] is not None:
                left.remove(arguments[arg])
            if arguments[arg] is None and not spec.optional:
                raise TypeError(f"{name} needs a {spec.kind.__name__}")
        if module.options_parameter:
            arguments[module.options_parameter] = validate(module.options_type, options, name)
        return module.function(**arguments)

    vars(function)["nexus_wraps"] = module.function
    return function


def step_again(run: Run, slot: str, at: At, use: Use, overrides: Mapping[str, Any] | None) -> Outcome:
    """The slot's last step up to `at`, with the same inputs. The run folder is only read."""
    number, record = _recorded_step(run, slot, at)
    node = _node(run, slot, use, overrides, record["year"])
    earlier = [step for step in run.manifest["steps"][:number] if step["year"] == record["year"]]
    state = {name: key for step in earlier for name, key in step["outputs"].items()}
    # What the step itself got overrules the rest: a feedback may have been mixed, or absent.
    state = {name: key for name, key in state.items() if slot not in run.manifest["datasets"][name]["feedback_to"]}
    state |= {key.rpartition("-")[0]: key for key in record["inputs"].values()}
    inputs: dict[str, Interface | None] = {}
    for arg, name in node.inputs.items():
        spec = node.module.inputs[arg]
        key = _previous_year(run, record, name) if spec.previous_year else state.get(name)
        if key is None and not spec.optional:
            raise InputError(f"{node.label} needs {name}, which this run had not made by that step")
        inputs[arg] = None if key is None else spec.kind(run.content(key))
    referred = {name for kind in node.module.outputs for name in kind.referred()} & state.keys()
    world = {name: Interface(run.content(state[name])) for name in referred - set(node.inputs.values())}
    return call(node, inputs, world | {node.inputs[arg]: dataset for arg, dataset in inputs.items() if dataset})


def _recorded_step(run: Run, slot: str, at: At) -> tuple[int, dict[str, Any]]:
    if slot not in run.manifest["modules"]:
        raise InputError(f"{run.path} has no slot {slot!r}. {suggest(slot, run.manifest['modules'])}")
    steps, failed = run.manifest["steps"], run.manifest.get("started_step")
    if failed and failed["slot"] == slot and dict(at or {}).items() <= position(failed).items():
        return len(steps), failed
    found = [(number, step) for number, step in enumerate(steps[: run.steps_until(at)]) if step["slot"] == slot]
    if not found:
        raise InputError(f"{run.path}: {slot} had not run yet at that point")
    return found[-1]


def _previous_year(run: Run, record: dict[str, Any], name: str) -> str | None:
    before = [entry for year, entry in run.manifest["years"].items() if int(year) < (record["year"] or 0)]
    return before[-1]["final"].get(name) if before else None


def _node(run: Run, slot: str, use: Use, overrides: Mapping[str, Any] | None, year: int | None) -> Node:
    stored = dict(run.manifest["config"]["modules"][slot])
    if use is None and (".py:" in stored["use"] or stored["use"] == "external"):
        shown = stored["use"] if stored["use"] != "external" else f"external, to run {stored.get('command')}"
        raise InputError(f"a run folder never decides what code runs. Confirm it with --use {slot}={shown}")
    if use is not None and _name(use) == _name(stored["use"]):
        stored["use"] = use
    config = load_config({"modules": {slot: stored}}, None, None if use is None else {slot: use}, overrides)
    if config.problems or slot not in config.slots:
        raise InputError(*config.problems or [f"--use {slot}=none leaves nothing to run"])
    return make_node(slot, config.slots[slot], year)


def _name(use: Use) -> str:
    return Path(use).name if isinstance(use, str) else getattr(use, "__name__", "")
