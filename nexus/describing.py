"""Runs and datasets as plain data, which `inspect` prints as tables or as JSON."""

from typing import Any

import numpy as np
import xarray as xr

from nexus.errors import listing
from nexus.manifest import describe_position
from nexus.results import At, Run


def describe_run(run: Run) -> dict[str, Any]:
    closed: dict[int, dict[str, float]] = {}
    for record in run.manifest["iterations"]:
        closed.setdefault(record["steps"], {})[record["loop"]] = record["residual"]
    kept = ("slot", "module", "year", "pass", "loops", "seconds", "reused")
    steps = [
        {"step": number}
        | {key: step[key] for key in kept}
        | {"outputs": list(step["outputs"])}
        | {"residuals": closed.get(number, {})}
        for number, step in enumerate(run.manifest["steps"], start=1)
    ]
    whole = {key: run.manifest.get(key) for key in ("status", "error", "started_step", "modules", "loops")}
    return whole | {"steps": steps, "datasets": run.names, "headlines": run.headlines, "warnings": run.warnings}


def describe_dataset(run: Run, name: str, at: At, data: xr.Dataset) -> dict[str, Any]:
    return {
        "dataset": name,
        **_provenance(run, name, at),
        "attributes": {key: np.asarray(value).tolist() for key, value in data.attrs.items()},
        "sizes": dict(data.sizes),
        "variables": {key: _describe_variable(array) for key, array in data.items()},
    }


def _provenance(run: Run, name: str, at: At) -> dict[str, Any]:
    """Who made this very content, and who was handed it."""
    if name not in run.manifest["datasets"]:
        return {"made_by": "worked out on request", "used_by": []}
    key, steps = run.key(name, at), list(enumerate(run.manifest["steps"], start=1))

    def named(number: int, step: dict[str, Any]) -> str:
        return f"{step['slot']} ({step['module']}) in step {number} [{describe_position(step)}]"

    makers = [named(*pair) for pair in steps[: run.steps_until(at)] if key in pair[1]["outputs"].values()]
    users = [named(*pair) for pair in steps if key in pair[1]["inputs"].values()]
    return {"made_by": makers[-1], "used_by": users, "readers": run.manifest["datasets"][name]["readers"]}


def _describe_variable(array: xr.DataArray) -> dict[str, Any]:
    found = {
        "dims": list(array.dims),
        "units": array.attrs.get("units", ""),
        "meaning": array.attrs.get("long_name", ""),
    }
    values = array.values
    if values.size and values.dtype.kind in "biuf":
        return found | {"min": float(values.min()), "mean": float(values.mean(dtype=float)), "max": float(values.max())}
    return found | {"values_include": listing(sorted(set(values.ravel().tolist()) - {""}), 4)}


def with_values(description: dict[str, Any], data: xr.Dataset) -> dict[str, Any]:
    def plain(values: np.ndarray) -> Any:
        return (np.datetime_as_string(values, "s", "UTC") if values.dtype.kind == "M" else values).tolist()

    variables = {key: entry | {"values": plain(data[key].values)} for key, entry in description["variables"].items()}
    return description | {"variables": variables, "labels": {dim: plain(data[dim].values) for dim in data.indexes}}
