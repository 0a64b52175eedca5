"""Checks a module against its contract, for a plugin's own tests."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from nexus.contract.errors import InputError, NexusError
from nexus.contract.interface import Interface
from nexus.contract.step_context import warn
from nexus.planning.config import Source, load_config
from nexus.planning.graph import Node
from nexus.planning.plan import make_node
from nexus.running.comparing import put_in_sources
from nexus.running.module_call import Outcome, call
from nexus.running.preparation import Prepared, prepare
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
    strict: bool = False,
) -> dict[str, Any]:
    """Raise AssertionError unless the module keeps its contract. Gives its datasets by name.

    It runs on `inputs`, or else on what the modules before it in `config` make. Its results must
    pass the hand-over, be the same when it runs again, and survive storage. It must also run
    without its optional inputs, and on its own last output if it reads that.

    A law that its results break is a warning, and so is a loop's dataset that it leaves unread.
    With `strict`, both are errors.
    """
    slot = slot or getattr(function, "nexus_slot", None)
    if not slot:
        raise AssertionError("the function needs @nexus.module(slot=...), or the argument `slot`")
    overrides = {f"{slot}.{name}": value for name, value in (options or {}).items()}
    faults = []
    try:
        if inputs is None:
            prepared = prepare(load_config(config, scenario, {slot: function}, overrides))
            node = prepared.plan.nodes[slot]
            world = _made_upstream(prepared, node)
            faults += prepared.plan.warnings
        else:
            alone = load_config({"modules": {slot: function}}, overrides=overrides)
            node = make_node(slot, alone.slots[slot], None)
            world = {dataset.dataset_name: dataset for dataset in inputs}
        outcome = _checked(node, world)
    except NexusError as error:
        raise AssertionError(str(error)) from error
    faults += outcome.broken_laws
    if strict and faults:
        raise AssertionError("\n".join(faults))
    for fault in faults:
        warn(fault)
    return outcome.datasets


def _made_upstream(prepared: Prepared, node: Node) -> dict[str, Interface]:
    """What the modules that `node` depends on make, in a first iteration."""
    plan = prepared.plan
    needed = {node.slot}
    for other in reversed(plan.nodes.values()):
        if other.slot in needed:
            names = set(other.edges().values()) - other.feedback
            needed |= {plan.producers[name].slot for name in names if name in plan.producers}

    reference = prepared.reference
    sources = prepared.years[0].source_datasets()
    compares = any(hasattr(sources.get(name), "with_reference") for name in node.inputs.values())
    if compares and reference and reference.prepared:
        own = reference.prepared
        with suppress(NexusError):  # a run goes on without it too
            put_in_sources(prepared, _made(own, set(own.plan.nodes)))
    return _made(prepared, needed - {node.slot})


def _made(prepared: Prepared, slots: set[str]) -> dict[str, Interface]:
    world = prepared.years[0].source_datasets()
    for slot, node in prepared.plan.nodes.items():
        if slot in slots and not node.is_source:
            world |= _outcome(node, world).datasets
    return world


def _outcome(node: Node, world: Mapping[str, Interface], with_optional: bool = True) -> Outcome:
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
    return call(node, inputs, world)


def _checked(node: Node, world: Mapping[str, Interface]) -> Outcome:
    outcome = _outcome(node, world)
    first = outcome.datasets
    second = _outcome(node, world).datasets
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
        _outcome(node, world, with_optional=False)
    if first.keys() & set(node.inputs.values()):
        _outcome(node, {**world, **first})
    return outcome


def _survives_storage(dataset: Interface) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "data.nc"
        write_netcdf(dataset.data, file)
        return dataset_digest(read_netcdf(file)) == dataset_digest(dataset.data)
