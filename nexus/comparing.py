"""What differs between two runs, or two points of one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from nexus.errors import InputError, listing, suggest
from nexus.results import At, Run


def compare(first: Run, at: At, second: Run, to: At, only: str | None = None) -> dict[str, Any]:
    """`moved` has the variables that moved most first, by Σ|change| / max(Σ|before|, Σ|after|)."""
    before, after = first.keys(at), second.keys(to)
    names = list(before | after)
    if only and only not in names:
        raise InputError(f"neither side has a dataset {only!r}. {suggest(only, names)}")
    moved: list[dict[str, Any]] = []
    structure, same = [], []
    for name in [only] if only else names:
        if name not in before or name not in after:
            structure.append(f"{name} is only in the {'first' if name in before else 'second'}")
        elif before[name] == after[name]:
            same.append(name)
        else:
            a, b = first.dataset(name, at), second.dataset(name, to)
            structure += _structure(name, a, b)
            neutral = {key: spec.neutral for key, spec in getattr(first.kind(name), "variables", {}).items()}
            changes = (
                _change(a[key], b[key], neutral.get(key)) for key in a if key in b and a[key].dims == b[key].dims
            )
            moved += [{"dataset": name} | change for change in changes if change]
    moved.sort(key=lambda change: -change["relative"])
    return {"moved": moved, "structure": structure, "config": changed_settings(first, second), "unchanged": same}


def changed_settings(first: Run, second: Run) -> list[str]:
    return list(_settings("", first.manifest["config"], second.manifest["config"]))


def _structure(name: str, a: xr.Dataset, b: xr.Dataset) -> Iterator[str]:
    for side, own, other in (("first", a, b), ("second", b, a)):
        if variables := [key for key in own if key not in other]:
            yield f"{name}: only the {side} has {listing(variables)}"
        for dim in own.indexes.keys() & other.indexes.keys():
            if len(labels := own.indexes[dim][~own.indexes[dim].isin(other.indexes[dim])]):
                yield f"{name}: only the {side} has {dim} {listing(labels)}"
    for key in a.attrs.keys() & b.attrs.keys():
        if a.attrs[key] != b.attrs[key]:
            yield f"{name}: {key} is {a.attrs[key]} in the first, and {b.attrs[key]} in the second"


def _change(a: xr.DataArray, b: xr.DataArray, neutral: Any) -> dict[str, Any] | None:
    """Over the labels that both have; over all, where a missing one has a meaning."""
    a, b = xr.align(a, b, join="inner" if neutral is None else "outer", fill_value=neutral or 0)
    before, after = a.values, b.values
    if np.array_equal(before, after):
        return None
    if before.dtype.kind in "iuf":
        size = np.abs(after - before)
        relative = size.sum(dtype=float) / max(np.abs(before).sum(dtype=float), np.abs(after).sum(dtype=float))
    else:
        size = np.asarray(before != after)
        relative = size.mean()
    worst = np.unravel_index(size.argmax(), size.shape)
    where = {dim: str(a.indexes[dim][position]) for dim, position in zip(a.dims, worst, strict=True)}
    ends = {"before": np.asarray(before[worst]).item(), "after": np.asarray(after[worst]).item()}
    found = {"variable": a.name, "units": a.attrs.get("units", ""), "relative": float(relative), "where": where} | ends
    if a.ndim > 1:
        totals = size.reshape(-1, size.shape[-1]).sum(axis=0, dtype=float)
        found["mostly"] = f"{a.dims[-1]}={a.indexes[a.dims[-1]][totals.argmax()]} ({totals.max() / totals.sum():.0%})"
    return found


def _settings(path: str, a: Any, b: Any) -> Iterator[str]:
    if isinstance(a, dict) and isinstance(b, dict) and a.get("use") == b.get("use"):
        for key in a | b:
            yield from _settings(f"{path}.{key}".removeprefix(".").removeprefix("modules."), a.get(key), b.get(key))
    elif a != b:
        a, b = (side.get("use", "set") if isinstance(side, dict) else side for side in (a, b))
        yield f"{path}: {a} -> {b}".replace(" None", " none")
