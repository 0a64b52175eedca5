"""What differs between two runs, or two points of one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nexus.contract.errors import InputError, listing, suggest
from nexus.contract.interface import Interface
from nexus.storage.reader import RunReader
from nexus.storage.record import At


def compare(
    first: RunReader, at: At, second: RunReader, to: At, only: str | None = None
) -> dict[str, Any]:
    """The differences as plain data, in all datasets or `only` in one.

    `moved` has the variables that moved most first, by Σ|change| / max(Σ|before|, Σ|after|).
    """
    ids_before = first.point(at).ids
    ids_after = second.point(to).ids
    names = list(ids_before | ids_after)
    if only and only not in names:
        raise InputError(f"neither side has a dataset {only!r}. {suggest(only, names)}")

    moved: list[dict[str, Any]] = []
    structure = []
    unchanged = []
    compared = []
    for name in [only] if only else names:
        if name not in ids_after:
            structure.append(f"{name} is only in the first")
        elif name not in ids_before:
            structure.append(f"{name} is only in the second")
        elif ids_before[name] == ids_after[name]:
            unchanged.append(name)
        else:
            before = first.dataset_or_derived(name, at)
            after = second.dataset_or_derived(name, to)
            structure += _structure(name, before, after)
            kind = first.kind(name) or Interface
            moved += [{"dataset": name} | change for change in _changes(before, after, kind)]
            for title, array in kind(before).compared_with(kind(after)).items():
                values = {str(label): float(value) for label, value in array.to_series().items()}
                figure = {"figure": title, "units": array.attrs.get("units", ""), "values": values}
                compared.append({"dataset": name} | figure)
    moved.sort(key=lambda change: -change["relative"])
    return {
        "key_figures": [] if only else _key_figures(first, at, second, to),
        "inputs": changed_inputs(first, at, second, to),
        "moved": moved,
        "compared": compared,
        "structure": structure,
        "config": changed_settings(first, second),
        "unchanged": unchanged,
    }


def moved_in(name: str, first: RunReader, second: RunReader) -> list[dict[str, Any]]:
    """The variables of one dataset or derived result that differ, those that moved most first."""
    sides = (run.dataset_or_derived(name, None) for run in (first, second))
    changes = _changes(next(sides), next(sides), first.kind(name) or Interface)
    return sorted(changes, key=lambda change: -change["relative"])


def _key_figures(first: RunReader, at: At, second: RunReader, to: At) -> list[dict[str, Any]]:
    """Those that both sides have alike. Beside a single year, a pathway gives its last."""
    sides = [first.key_figures(at), second.key_figures(to)]
    if not all("year" in side.dims for side in sides):
        sides = [side.isel(year=-1, drop=True, missing_dims="ignore") for side in sides]
    before, after = xr.align(*sides, join="inner")
    rows = []
    for name in sorted(before, key=lambda name: before[name].ndim):
        attrs = before[name].attrs
        theirs = after[name].attrs if name in after else {}
        if any(theirs.get(key) != attrs.get(key) for key in ("units", "long_name")):
            continue
        years = before[name].indexes.get("year", [None])
        values = (np.ravel(side[name]).tolist() for side in (before, after))
        for year, old, new in zip(years, *values, strict=True):
            title = attrs.get("long_name", name) + (f", {year}" if year else "")
            row = {"figure": title, "units": attrs.get("units", ""), "before": old, "after": new}
            rows.append(row)
    return rows


def changed_settings(first: RunReader, second: RunReader) -> list[str]:
    """A line for each setting in which two runs' configs differ."""
    return list(_settings("", first.manifest["config"], second.manifest["config"]))


def changed_inputs(first: RunReader, at: At, second: RunReader, to: At) -> list[str]:
    """What makes two results unlike from the start: the horizon, the data and the reference."""
    before = _source_ids(first, at)
    after = _source_ids(second, to)
    horizons = []
    data = []
    for name in (name for name in before if name in after and before[name] != after[name]):
        old = first.dataset(name, at)
        new = second.dataset(name, to)
        if "time" in old.indexes and "time" in new.indexes and not old.time.equals(new.time):
            horizons = [_horizons(old.indexes["time"], new.indexes["time"])]
        lines = [line for line in _structure(name, old, new) if " has time " not in line]
        for change in _changes(old, new, first.kind(name) or Interface):
            where = ", ".join(f"{dim}={label}" for dim, label in change["where"].items())
            values = " -> ".join(_short(change[side]) for side in ("before", "after"))
            lines.append(f"{name}.{change['variable']}: {values}" + f" at {where}" * bool(where))
        data += lines

    is_reference = [".reference_" in line or " reference_" in line for line in data]
    inputs = [
        f"Input data: {line}" for line, its in zip(data, is_reference, strict=True) if not its
    ]
    references = []
    if any(is_reference):
        references = ["The references differ, so what is measured against them does not compare."]
    return horizons + inputs + references


def _source_ids(run: RunReader, at: At) -> dict[str, str]:
    """Of the datasets that come from outside: those of the modules that read none."""
    point = run.point(at)
    readers = {slot for entry in run.manifest["datasets"].values() for slot in entry["readers"]}
    return {
        name: key
        for name, key in point.ids.items()
        if run.manifest["datasets"][name]["producer"] not in readers
    }


def _horizons(first: pd.Index, second: pd.Index) -> str:
    spans = [f"{len(time):,} hours from {time[0]}" for time in (first, second)]
    text = f"The horizons differ: {spans[0]}, and {spans[1]}."
    if len(first) != len(second):
        text += (
            " Sums over them do not compare. Figures for a year are scaled from each horizon, "
            "and hourly ones are compared where both have the hour."
        )
    return text


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _structure(name: str, before: xr.Dataset, after: xr.Dataset) -> Iterator[str]:
    """The variables and labels that only one side has, and the attributes that differ."""
    for side, own, other in (("first", before, after), ("second", after, before)):
        variables = [key for key in own if key not in other]
        if variables:
            yield f"{name}: only the {side} has {listing(variables)}"
        for dim in own.indexes.keys() & other.indexes.keys():
            labels = own.indexes[dim].difference(other.indexes[dim], sort=False)
            if len(labels):
                yield f"{name}: only the {side} has {dim} {listing(labels)}"
    for key in before.attrs.keys() & after.attrs.keys():
        old = before.attrs[key]
        new = after.attrs[key]
        if old != new:
            yield f"{name}: {key} is {old} in the first, and {new} in the second"


def _changes(
    before: xr.Dataset, after: xr.Dataset, kind: type[Interface]
) -> Iterator[dict[str, Any]]:
    """Over the labels that both have; over all, where a missing one has a meaning."""
    for name in before:
        if name not in after or before[name].dims != after[name].dims:
            continue
        spec = kind.variables.get(str(name))
        if spec is None or spec.neutral is None:
            old, new = xr.align(before[name], after[name], join="inner")
        else:
            old, new = xr.align(before[name], after[name], join="outer", fill_value=spec.neutral)
        if not np.array_equal(old.load(), new.load()):
            yield _change(old, new)


def _change(old: xr.DataArray, new: xr.DataArray) -> dict[str, Any]:
    before = old.values
    after = new.values
    if before.dtype.kind in "iuf":
        size = np.abs(after - before)
        scale = max(np.abs(before).sum(dtype=float), np.abs(after).sum(dtype=float))
        relative = size.sum(dtype=float) / scale
    else:
        size = np.asarray(before != after)
        relative = size.mean()

    worst = np.unravel_index(size.argmax(), size.shape)
    change = {
        "variable": old.name,
        "units": old.attrs.get("units", ""),
        "relative": float(relative),
        "where": {dim: str(old.indexes[dim][at]) for dim, at in zip(old.dims, worst, strict=True)},
        "before": np.asarray(before[worst]).item(),
        "after": np.asarray(after[worst]).item(),
    }
    if old.ndim > 1:
        dim = old.dims[-1]
        by_label = size.reshape(-1, size.shape[-1]).sum(axis=0, dtype=float)
        label = old.indexes[dim][by_label.argmax()]
        change["mostly"] = f"{dim}={label} ({by_label.max() / by_label.sum():.0%})"
    return change


def _settings(path: str, old: Any, new: Any) -> Iterator[str]:
    """The options of a module are compared only where both sides use the same one."""
    if isinstance(old, dict) and isinstance(new, dict) and old.get("use") == new.get("use"):
        for key in old | new:
            if "use" in old and (key not in old or key not in new):
                continue  # an option that one of the two releases lacks
            inner = f"{path}.{key}".removeprefix(".").removeprefix("modules.")
            yield from _settings(inner, old.get(key), new.get(key))
    elif old != new:
        yield f"{path}: {_in_short(old)} -> {_in_short(new)}"


def _in_short(setting: Any) -> Any:
    if isinstance(setting, dict):
        return setting.get("use", "set")
    return "none" if setting is None else setting
