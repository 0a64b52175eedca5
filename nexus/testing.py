"""Checks a module against its contract, for a plugin's own tests."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from nexus.contract.errors import InputError, NexusError
from nexus.contract.interface import Interface
from nexus.planning.config import Source, load_config
from nexus.planning.graph import Node, Plan
from nexus.planning.plan import make_node, make_plan
from nexus.running.module_call import call
from nexus.storage.hashes import dataset_digest
from nexus.storage.netcdf import read_netcdf, write_netcdf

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
    """Raise AssertionError unless the module keeps its contract. Gives its datasets by name.

    It runs on `inputs`, or else on what the modules before it in `config` make. Its results must
    pass the hand-over, be the same when it runs again, and survive storage. It must also run
    without its optional inputs, and on its own last output if it reads that.
    """
    slot = slot or getattr(function, "nexus_slot", None)
    if not slot:
        raise AssertionError("the function needs @nexus.module(slot=...), or the argument `slot`")
    overrides = {f"{slot}.{name}": value for name, value in (options or {}).items()}
    try:
        if inputs is None:
            plan = make_plan(load_config(config, scenario, {slot: function}, overrides))
            world = _made_upstream(plan, slot)
            node = plan.nodes[slot]
        else:
            alone = load_config({"modules": {slot: function}}, overrides=overrides)
            node = make_node(slot, alone.slots[slot], None)
            world = {dataset.dataset_name: dataset for dataset in inputs}
        return _checked(node, world)
    except NexusError as error:
        raise AssertionError(str(error)) from error


def _made_upstream(plan: Plan, slot: str) -> dict[str, Interface]:
    """What the modules that `slot` depends on make, in a first iteration."""
    if plan.problems:
        raise InputError(*plan.problems)
    needed = {slot}
    for node in reversed(plan.nodes.values()):
        if node.slot in needed:
            names = set(node.edges().values()) - node.feedback
            needed |= {plan.producers[name].slot for name in names if name in plan.producers}
    world: dict[str, Interface] = {}
    for node in plan.nodes.values():
        if node.slot in needed and node.slot != slot:
            world |= _outputs(node, world)
    return world


def _outputs(
    node: Node, world: Mapping[str, Interface], with_optional: bool = True
) -> dict[str, Interface]:
    inputs: dict[str, Interface | None] = {}
    missing = []
    for argument, name in node.inputs.items():
        if node.module.inputs[argument].optional:
            inputs[argument] = world.get(name) if with_optional else None
        elif name in world:
            inputs[argument] = world[name]
        else:
            missing.append(name)
    if missing:
        raise InputError(f"{node.label} needs {', '.join(missing)}")
    return call(node, inputs, world).datasets


def _checked(node: Node, world: Mapping[str, Interface]) -> dict[str, Interface]:
    first = _outputs(node, world)
    second = _outputs(node, world)
    for name, dataset in first.items():
        if dataset_digest(dataset.data) != dataset_digest(second[name].data):
            raise AssertionError(
                f"{node.label} gave two different {name} for the same input. "
                "Seed it; keep no state."
            )
        if not _survives_storage(dataset):
            raise AssertionError(f"{node.label}: {name} changes when it is stored and read back")

    optional = [argument for argument, spec in node.module.inputs.items() if spec.optional]
    if any(node.inputs[argument] in world for argument in optional):
        _outputs(node, world, with_optional=False)
    if first.keys() & set(node.inputs.values()):
        _outputs(node, {**world, **first})
    return first


def _survives_storage(dataset: Interface) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "data.nc"
        write_netcdf(dataset.data, file)
        return dataset_digest(read_netcdf(file)) == dataset_digest(dataset.data)
