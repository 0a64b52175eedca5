"""Calls one module, and holds it to its contract."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from nexus.contract.errors import ModuleError, NexusError
from nexus.contract.handover import hand_over, read_only
from nexus.contract.interface import Interface
from nexus.contract.step_context import Advance, collect_warnings
from nexus.planning.graph import Node


@dataclass
class Outcome:
    """What one call of a module gave, once it has passed the hand-over."""

    datasets: dict[str, Interface]
    warnings: list[str]
    headlines: dict[str, str]
    seconds: float


def call(
    node: Node,
    inputs: Mapping[str, Interface | None],
    world: Mapping[str, Interface],
    advance: Advance | None = None,
) -> Outcome:
    """`inputs` is by argument. `world` holds the datasets whose labels the outputs may refer to."""
    module = node.module
    arguments: dict[str, Any] = {
        argument: None if dataset is None else read_only(dataset)
        for argument, dataset in inputs.items()
    }
    if module.options_parameter:
        arguments[module.options_parameter] = node.options

    start = time.perf_counter()
    with collect_warnings(advance) as warnings:
        try:
            returned = module.function(**arguments)
        except NexusError as error:
            problems = [f"{node.label}: {problem}" for problem in error.problems]
            raise type(error)(*problems) from None
        except (Exception, SystemExit) as error:
            raise ModuleError(f"{node.label} failed: {type(error).__name__}: {error}") from error

    datasets, faults = hand_over(_named(node, returned), world)
    if faults:
        raise module.fault(*(f"{node.label} returned {fault}" for fault in faults))
    headlines: dict[str, str] = {}
    for dataset in datasets.values():
        warnings += dataset.warnings()
        headlines |= dataset.headlines()
    return Outcome(datasets, warnings, headlines, time.perf_counter() - start)


def _named(node: Node, returned: Any) -> dict[str, Interface]:
    """The returned datasets by name, each in the interface that the annotation promises."""
    kinds = node.module.outputs
    values = returned if isinstance(returned, tuple) else (returned,)
    pairs = list(zip(values, kinds, strict=False))
    fitting = all(isinstance(value, kind | xr.Dataset) for value, kind in pairs)
    if len(values) != len(kinds) or not fitting:
        got = ", ".join(type(value).__name__ for value in values)
        promised = ", ".join(kind.__name__ for kind in kinds)
        raise ModuleError(f"{node.label} returned {got}, but its annotation promises {promised}")
    return {
        kind.dataset_name: kind(value if isinstance(value, xr.Dataset) else value.data)
        for value, kind in pairs
    }
