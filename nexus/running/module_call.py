"""Calls one module, and holds it to its contract."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from nexus.contract.errors import ModuleError, NexusError
from nexus.contract.handover import hand_over, read_only
from nexus.contract.hooks import asked
from nexus.contract.interface import Interface, is_kind
from nexus.contract.local_code import plugin_code
from nexus.contract.step_context import Advance, collect_headlines, collect_warnings
from nexus.planning.graph import Node


@dataclass
class Outcome:
    """What one call of a module gave, once it has passed the hand-over."""

    datasets: dict[str, Interface]
    warnings: list[str]
    headlines: dict[str, str]
    seconds: float
    broken_laws: list[str] = field(default_factory=list)  # they are among the warnings too
    files: dict[str, str] = field(default_factory=dict)  # a source's, with their hashes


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
    with collect_warnings(advance) as warnings, collect_headlines() as headlines:
        try:
            with plugin_code():
                returned = module.function(**arguments)
        except NexusError as error:
            problems = [f"{node.label}: {problem}" for problem in error.problems]
            raise type(error)(*problems) from None
        except (Exception, SystemExit) as error:
            raise ModuleError(f"{node.label} failed: {type(error).__name__}: {error}") from error

    datasets, faults = hand_over(_named(node, returned), world)
    if faults:
        raise module.fault(*(f"{node.label} returned {fault}" for fault in faults))
    broken_laws = []
    for name, dataset in datasets.items():
        found = asked(dataset, "broken_laws", {**world, **datasets}) or ()
        broken_laws += [f"{name} breaks a law: {text}" for text in found]
        warnings += dataset.warnings()
        headlines |= dataset.headlines()
    seconds = time.perf_counter() - start
    return Outcome(datasets, broken_laws + warnings, headlines, seconds, broken_laws)


def _named(node: Node, returned: Any) -> dict[str, Interface]:
    """The returned datasets by name, each in the interface that the annotation promises."""
    kinds = node.module.outputs
    values = returned if isinstance(returned, tuple) else (returned,)
    pairs = list(zip(values, kinds, strict=False))
    fitting = all(
        isinstance(value, xr.Dataset) or is_kind(type(value), kind) for value, kind in pairs
    )
    if len(values) != len(kinds) or not fitting:
        got = ", ".join(type(value).__name__ for value in values)
        promised = ", ".join(kind.__name__ for kind in kinds)
        raise ModuleError(f"{node.label} returned {got}, but its annotation promises {promised}")
    return {
        kind.dataset_name: kind(value if isinstance(value, xr.Dataset) else value.data)
        for value, kind in pairs
    }
