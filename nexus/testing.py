"""Checks a module against its contract, for a plugin's own tests."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from nexus import netcdf
from nexus.calling import call
from nexus.config import Source, load_config
from nexus.errors import InputError, NexusError
from nexus.graph import Node, Plan
from nexus.identity import dataset_digest
from nexus.interface import Interface
from nexus.plan import make_node, make_plan

__all__ = ["check_module"]


def check_module(
    function: Callable[..., Any],
    *,
    slot: str | None = None,
    inputs: Iterable[Interface] | None = None,
    config: Source = "simple",
    scenario: str | Path | None = None,
    options: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Raise AssertionError unless the module keeps its contract. Gives its datasets by name, for checks of your own.

    It runs on `inputs`, or else on what the modules before it in `config` make. Its results must pass the hand-over,
    be the same when it runs again, and survive storage. It must also run without its optional inputs, and on its own
    last output if it reads that.
    """
    if not (slot := slot or getattr(function, "nexus_slot", None)):
        raise AssertionError("the function needs @nexus.module(slot=...), or the argument `slot`")
    overrides = {f"{slot}.{name}": value for name, value in (options or {}).items()}
    try:
        if inputs is None:
            node, world = _upstream(make_plan(load_config(config, scenario, {slot: function}, overrides)), slot)
        else:
            node = make_node(slot, load_config({"modules": {slot: function}}, overrides=overrides).slots[slot], None)
            world = {dataset.dataset_name: dataset for dataset in inputs}
        return _checked(node, world)
    except NexusError as error:
        raise AssertionError(str(error)) from error


def _upstream(plan: Plan, slot: str) -> tuple[Node, dict[str, Interface]]:
    if plan.problems:
        raise InputError(*plan.problems)
    wanted, world = {slot}, dict[str, Interface]()
    for node in reversed(plan.nodes.values()):
        if node.slot in wanted:
            names = set(node.edges().values()) - node.feedback
            wanted |= {plan.producers[name].slot for name in names & plan.producers.keys()}
    for node in plan.nodes.values():
        if node.slot in wanted - {slot}:
            world |= _outputs(node, world)
    return plan.nodes[slot], world


def _outputs(node: Node, world: Mapping[str, Interface], optional: bool = True) -> dict[str, Interface]:
    specs = node.module.inputs
    if missing := [name for arg, name in node.inputs.items() if name not in world and not specs[arg].optional]:
        raise InputError(f"{node.label} needs {', '.join(missing)}")
    inputs = {
        arg: world.get(name) if optional or not specs[arg].optional else None for arg, name in node.inputs.items()
    }
    return call(node, inputs, world).datasets


def _checked(node: Node, world: Mapping[str, Interface]) -> dict[str, Interface]:
    first, second = _outputs(node, world), _outputs(node, world)
    for name, dataset in first.items():
        digest = dataset_digest(dataset.data)
        if digest != dataset_digest(second[name].data):
            raise AssertionError(f"{node.label} gave two different {name} for the same input. Seed it; keep no state.")
        with tempfile.TemporaryDirectory() as scratch:
            netcdf.write(dataset.data, file := Path(scratch) / "data.nc")
            if digest != dataset_digest(netcdf.read(file)):
                raise AssertionError(f"{node.label}: {name} changes when it is stored and read back")
    if any(spec.optional and node.inputs[arg] in world for arg, spec in node.module.inputs.items()):
        _outputs(node, world, optional=False)
    if first.keys() & set(node.inputs.values()):
        _outputs(node, {**world, **first})
    return first
