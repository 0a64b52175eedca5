"""Runs and datasets as plain data, which `inspect` prints as tables or as JSON."""

from typing import Any

import numpy as np
import xarray as xr

from nexus.contract.errors import listing
from nexus.storage.manifest import describe_position
from nexus.storage.reader import RunReader
from nexus.storage.record import At

_OF_A_RUN = ("status", "error", "started_step", "modules", "loops")
_OF_A_STEP = ("slot", "module", "year", "pass", "loops", "seconds", "reused")


def describe_run(run: RunReader) -> dict[str, Any]:
    """Its status, modules, loops, steps, datasets, headlines and warnings."""
    residuals: dict[int, dict[str, float]] = {}  # by the step that closed the iteration, and loop
    for iteration in run.manifest["iterations"]:
        residuals.setdefault(iteration["steps"], {})[iteration["loop"]] = iteration["residual"]

    steps = []
    for number, step in enumerate(run.manifest["steps"], start=1):
        entry = {"step": number} | {key: step[key] for key in _OF_A_STEP}
        entry |= {"outputs": list(step["outputs"]), "residuals": residuals.get(number, {})}
        steps.append(entry)
    return {key: run.manifest.get(key) for key in _OF_A_RUN} | {
        "steps": steps,
        "datasets": run.names,
        "headlines": run.headlines,
        "warnings": run.warnings,
    }


def describe_dataset(run: RunReader, name: str, at: At, data: xr.Dataset) -> dict[str, Any]:
    """Where `data`, a part of the dataset `name`, comes from, and what its variables are."""
    return {
        "dataset": name,
        **_provenance(run, name, at),
        "attributes": {key: np.asarray(value).tolist() for key, value in data.attrs.items()},
        "sizes": dict(data.sizes),
        "variables": {key: _describe_variable(array) for key, array in data.items()},
    }


def _provenance(run: RunReader, name: str, at: At) -> dict[str, Any]:
    """Who made this very content, and who was handed it."""
    if name not in run.manifest["datasets"]:
        return {"made_by": "worked out on request", "used_by": []}
    key = run.key(name, at)
    last_step = run.point(at).steps
    makers = []
    users = []
    for number, step in enumerate(run.manifest["steps"], start=1):
        label = f"{step['slot']} ({step['module']}) in step {number} [{describe_position(step)}]"
        if key in step["outputs"].values() and number <= last_step:
            makers.append(label)
        if key in step["inputs"].values():
            users.append(label)
    readers = run.manifest["datasets"][name]["readers"]
    return {"made_by": makers[-1], "used_by": users, "readers": readers}


def _describe_variable(array: xr.DataArray) -> dict[str, Any]:
    found = {
        "dims": list(array.dims),
        "units": array.attrs.get("units", ""),
        "meaning": array.attrs.get("long_name", ""),
    }
    values = array.values
    if values.size and values.dtype.kind in "biuf":
        return found | {
            "min": float(values.min()),
            "mean": float(values.mean(dtype=float)),
            "max": float(values.max()),
        }
    texts = set(values.ravel().tolist()) - {""}
    return found | {"values_include": listing(sorted(texts), 4)}


def with_values(description: dict[str, Any], data: xr.Dataset) -> dict[str, Any]:
    """A dataset's description, with all its values and labels."""
    variables = {
        name: entry | {"values": _as_list(data[name].values)}
        for name, entry in description["variables"].items()
    }
    labels = {dim: _as_list(data[dim].values) for dim in data.indexes}
    return description | {"variables": variables, "labels": labels}


def _as_list(values: np.ndarray) -> Any:
    if values.dtype.kind == "M":
        values = np.datetime_as_string(values, "s", "UTC")
    return values.tolist()
