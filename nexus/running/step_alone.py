"""Runs one module outside a run, on the inputs of a stored step."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nexus.contract.errors import InputError, suggest
from nexus.contract.hooks import stand_ins
from nexus.contract.interface import Interface
from nexus.contract.local_code import require_current
from nexus.contract.registry import read_plugins_anew
from nexus.planning.config import Use, load_config
from nexus.planning.graph import Node
from nexus.planning.plan import bind_stand_in, make_node
from nexus.running.module_call import Outcome, call
from nexus.storage.hashes import name_in
from nexus.storage.manifest import position
from nexus.storage.reader import RunReader
from nexus.storage.record import At


def step_again(
    run: RunReader, slot: str, at: At, use: Use, overrides: Mapping[str, Any] | None
) -> Outcome:
    """The slot's last step up to `at`, with the same inputs. The run folder is only read."""
    read_plugins_anew()
    steps_before, record = _recorded_step(run, slot, at)
    node = _node(run, slot, use, overrides, record["year"])
    require_current(node.module.function)
    previous_year = _ids_of_year_before(run, record["year"])
    this_year = _ids_at(run, steps_before, record, node)

    inputs: dict[str, Interface | None] = {}
    world: dict[str, Interface] = {}
    for argument, name in node.inputs.items():
        spec = node.module.inputs[argument]
        ids = previous_year if spec.previous_year else this_year
        if name in ids:
            world[name] = inputs[argument] = spec.kind(run.content(ids[name]))
        elif spec.optional:
            inputs[argument] = None
        else:
            raise InputError(f"{node.label} needs {name}, which this run had not made by that step")

    referred = {name for kind in node.module.outputs for name in kind.referred()}
    for name in (referred & this_year.keys()) - set(node.inputs.values()):
        world[name] = (run.kind(name) or Interface)(run.content(this_year[name]))
    return call(node, inputs, world)


def _recorded_step(run: RunReader, slot: str, at: At) -> tuple[int, dict[str, Any]]:
    """How many steps came before it, and its record. A step that failed counts too."""
    if slot not in run.manifest["modules"]:
        hint = suggest(slot, run.manifest["modules"])
        raise InputError(f"{run.path} has no slot {slot!r}. {hint}")
    steps = run.manifest["steps"]
    failed = run.manifest.get("started_step")
    if failed and failed["slot"] == slot and dict(at or {}).items() <= position(failed).items():
        return len(steps), failed
    for number in reversed(range(run.point(at).steps)):
        if steps[number]["slot"] == slot:
            return number, steps[number]
    raise InputError(f"{run.path}: {slot} had not run yet at that point")


def _ids_at(
    run: RunReader, steps_before: int, record: dict[str, Any], node: Node
) -> dict[str, str]:
    """The datasets that a step could have been given, as another module may read others."""
    ids: dict[str, str] = {}
    for step in run.manifest["steps"][:steps_before]:
        if step["year"] == record["year"]:
            ids |= step["outputs"]
    # What the step itself got overrules the rest: a feedback may have been mixed, or absent.
    for name, entry in run.manifest["datasets"].items():
        if record["slot"] in entry["feedback_to"]:
            ids.pop(name, None)
    of_year_before = {name for name, spec in node.module.inputs.items() if spec.previous_year}
    return ids | {
        name_in(key): key
        for argument, key in record["inputs"].items()
        if argument not in of_year_before
    }


def _ids_of_year_before(run: RunReader, year: int | None) -> dict[str, str]:
    earlier = [other for other in run.years if year is not None and other < year]
    return run.manifest["years"][str(earlier[-1])]["final"] if earlier else {}


def _node(
    run: RunReader, slot: str, use: Use, overrides: Mapping[str, Any] | None, year: int | None
) -> Node:
    """The slot as the run had it, with the user's changes."""
    entry = dict(run.manifest["config"]["modules"][slot])
    if use is None:
        _refuse_code(slot, entry)
    elif _name(use) == _name(entry["use"]):
        entry["use"] = use  # the same module, so it keeps its options
    swaps = None if use is None else {slot: use}
    config = load_config({"modules": {slot: entry}}, use=swaps, overrides=overrides)
    if config.problems:
        raise InputError(*config.problems)
    if slot not in config.slots:
        raise InputError(f"--use {slot}=none leaves nothing to run")
    node = make_node(slot, config.slots[slot], year)
    for replaced, name in stand_ins({name: run.kind(name) for name in run.names}).items():
        if run.manifest["datasets"][name]["producer"] != slot:
            bind_stand_in(node, config.slots[slot], replaced, name)
    return node


def _refuse_code(slot: str, entry: dict[str, Any]) -> None:
    """A run folder may come from a stranger."""
    if entry["use"] == "external":
        shown = f"external, to run {entry.get('command')}"
    elif ".py:" in entry["use"]:
        shown = entry["use"]
    else:
        return
    raise InputError(
        f"a run folder never decides what code runs. Confirm it with --use {slot}={shown}"
    )


def _name(use: Use) -> str:
    return Path(use).name if isinstance(use, str) else getattr(use, "__name__", "")
