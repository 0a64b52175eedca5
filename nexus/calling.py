"""Calls one module, and holds it to its contract."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from nexus.context import Advance, listen
from nexus.errors import ModuleError, NexusError
from nexus.graph import Node
from nexus.handover import hand_over, read_only
from nexus.interface import Interface


@dataclass
class Outcome:
    datasets: dict[str, Interface]
    warnings: list[str]
    headlines: dict[str, str]
    seconds: float


def call(
    node: Node, inputs: Mapping[str, Interface | None], world: Mapping[str, Interface], advance: Advance | None = None
) -> Outcome:
    """`world` holds the datasets whose labels the outputs may refer to."""
    module = node.module
    arguments: dict[str, Any] = {arg: dataset and read_only(dataset) for arg, dataset in inputs.items()}
    if module.options_parameter:
        arguments[module.options_parameter] = node.options
    start = time.perf_counter()
    with listen(advance) as warnings:
        try:
            returned = module.function(**arguments)
        except NexusError as error:
            raise type(error)(*(f"{node.label}: {problem}" for problem in error.problems)) from None
        except (Exception, SystemExit) as error:
            raise ModuleError(f"{node.label} failed: {type(error).__name__}: {error}") from error
    datasets, faults = hand_over(_named(node, returned), world)
    if faults:
        raise module.fault(*(f"{node.label} returned {fault}" for fault in faults))
    warnings += [warning for dataset in datasets.values() for warning in dataset.warnings()]
    headlines = {key: text for dataset in datasets.values() for key, text in dataset.headlines().items()}
    return Outcome(datasets, warnings, headlines, time.perf_counter() - start)


def _named(node: Node, returned: Any) -> dict[str, Interface]:
    kinds = node.module.outputs
    values = returned if isinstance(returned, tuple) else (returned,)
    if len(values) != len(kinds) or not all(
        isinstance(value, kind | xr.Dataset) for value, kind in zip(values, kinds, strict=True)
    ):
        got, expected = (", ".join(kind.__name__ for kind in side) for side in (map(type, values), kinds))
        raise ModuleError(f"{node.label} returned {got}, but its annotation promises {expected}")
    return {
        kind.dataset_name: kind(value if isinstance(value, xr.Dataset) else value.data)
        for kind, value in zip(kinds, values, strict=True)
    }
