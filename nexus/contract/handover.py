"""The check at every hand-over, which also brings a dataset to the form in which it is stored."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nexus.contract.errors import listing, suggest
from nexus.contract.interface import Interface, Variable

# A copy keeps a module from changing its result later. Large arrays are not worth that memory.
_COPY_BELOW_BYTES = 8_000_000
_PLACES_NAMED = 3


def hand_over(
    outputs: Mapping[str, Interface], others: Mapping[str, Interface]
) -> tuple[dict[str, Interface], list[str]]:
    """Check one step's datasets, alone and against the others.

    Gives their stored form, and every fault.
    """
    attrs = {
        key: dataset.data.attrs[key]
        for dataset in [*outputs.values(), *others.values()]
        for key in dataset.attributes
        if key in dataset.data.attrs
    }
    stored: dict[str, Interface] = {}
    problems: list[str] = []
    for name, dataset in outputs.items():
        faults = list(_structure(dataset, attrs))
        if not faults:
            stored[name] = _stored_form(dataset, attrs)
        problems += [f"{name}.{fault}" for fault in faults]

    world = {name: dataset for name, dataset in others.items() if name not in outputs}
    world |= stored
    for name, dataset in stored.items():
        faults = [*_values(dataset), *_references(dataset, world)]
        if not faults:
            stored[name] = read_only(_aligned(dataset, world))
            faults = list(stored[name].problems())
        problems += [f"{name}.{fault}" for fault in faults]
    return stored, problems


def read_only(dataset: Interface) -> Interface:
    """A view that cannot change the original: neither its arrays nor its list of variables."""
    data = dataset.data.copy(deep=False)
    for name in data.data_vars:
        view = data[name].values.view()
        view.flags.writeable = False
        data[name].variable.data = view
    return type(dataset)(data)


def declared_units(spec: Variable, attrs: Mapping[str, Any]) -> str:
    """A variable's unit, with attributes such as the currency filled in."""
    return _filled(spec.units, attrs)


def _filled(units: str, attrs: Mapping[str, Any]) -> str:
    for key, value in attrs.items():
        units = units.replace(f"{{{key}}}", str(value))
    return units


def _structure(dataset: Interface, attrs: Mapping[str, Any]) -> Iterator[str]:
    """What is missing, unknown, or of the wrong shape, unit or type."""
    data = dataset.data
    for key in dataset.attributes:
        if key not in attrs:
            yield f"{key}: this attribute is missing"
    for name in data.data_vars:
        if name not in dataset.variables:
            yield f"{name}: not a variable of this interface. {suggest(name, dataset.variables)}"
    for name, spec in dataset.variables.items():
        if name in data:
            yield from (f"{name}: {fault}" for fault in _declaration(data[name], spec, attrs))
        elif not spec.optional:
            yield f"{name}: missing ({spec.meaning})"
    yield from _labels(data)


def _labels(data: xr.Dataset) -> Iterator[str]:
    for dim, size in data.sizes.items():
        if dim not in data.indexes:
            if size:
                yield f"{dim}: this dimension has no labels"
        elif data.indexes[dim].has_duplicates:
            index = data.indexes[dim]
            yield f"{dim}: repeated labels {listing(index[index.duplicated()].unique())}"
        elif getattr(data.indexes[dim], "tz", None) is not None:
            yield f"{dim}: times must be UTC, without a time zone"


def _declaration(array: xr.DataArray, spec: Variable, attrs: Mapping[str, Any]) -> Iterator[str]:
    if set(array.dims) != set(spec.dimensions):
        found = ", ".join(map(str, array.dims))
        yield f"has dimensions ({found}), expected ({', '.join(spec.dimensions)})"
    units = array.attrs.get("units")
    expected = declared_units(spec, attrs)
    if units is None and spec.dtype not in ("str", "bool"):
        yield f"has no units attribute, expected {expected!r}"
    elif units is not None and _filled(str(units), attrs) != expected:
        yield f"has units {units!r}, expected {expected!r}"
    if array.size and not _fits(array.values, spec.dtype):
        yield f"holds {array.dtype} values that are not {spec.dtype}"


def _fits(values: np.ndarray, dtype: str) -> bool:
    if dtype == "str":
        return values.dtype.kind in "UT" or all(isinstance(value, str) for value in values.flat)
    if values.dtype.kind not in "biuf":
        return False
    if dtype == "bool":
        return bool(np.isin(values, (0, 1)).all())
    return dtype != "int64" or bool((np.isfinite(values) & (values == np.round(values))).all())


def _stored_form(dataset: Interface, attrs: Mapping[str, Any]) -> Interface:
    """In the declared order and precision, with the declared attributes.

    It has no encoding, as a stale one would cut string labels short.
    """
    data = dataset.data
    own_attrs = {
        key: spec.kind(data.attrs.get(key, attrs[key])) for key, spec in dataset.attributes.items()
    }
    variables = {}
    for name, spec in dataset.variables.items():
        if name not in data:
            continue
        values = data[name].transpose(*spec.dimensions).values
        copy = True if values.nbytes < _COPY_BELOW_BYTES else None  # None: only if it must
        values = np.asarray(values, dtype=spec.dtype, order="C", copy=copy)
        described = {"units": declared_units(spec, attrs), "long_name": spec.meaning}
        variables[name] = xr.Variable(spec.dimensions, values, described)
    dims = dict.fromkeys(dim for variable in variables.values() for dim in variable.dims)
    coords = {dim: plain_labels(data[dim].values) for dim in dims}
    return type(dataset)(xr.Dataset(variables, coords, own_attrs))


def plain_labels(labels: np.ndarray) -> np.ndarray:
    """Labels in the few types that survive storage unchanged."""
    if labels.dtype.kind == "M":
        return labels.astype("datetime64[ns]")
    if labels.dtype.kind == "S":  # from a language that writes text as arrays of characters
        return np.char.rstrip(np.char.decode(labels, "utf-8"))
    if labels.size and labels.dtype.kind in "iuf":
        return labels.astype("float64" if labels.dtype.kind == "f" else "int64")
    return np.array([str(label) for label in labels], dtype=str)


def _values(dataset: Interface) -> Iterator[str]:
    """What is not finite, or outside its declared range or choices."""
    for name, array in dataset.data.data_vars.items():
        spec = dataset.variables[str(name)]
        values = array.values
        if spec.choices:
            unknown = ~np.isin(values, spec.choices)
            if unknown.any():
                yield f"{name}: not one of {listing(spec.choices)} {_where(array, unknown)}"
        if spec.dtype in ("str", "bool") or not values.size:
            continue
        low = values.min()
        high = values.max()
        if not (np.isfinite(low) and np.isfinite(high)):
            yield f"{name}: not finite {_where(array, ~np.isfinite(values))}"
        if spec.low is not None and low < spec.low:
            yield f"{name}: below {spec.low:g} {_where(array, values < spec.low)}"
        if spec.high is not None and high > spec.high:
            yield f"{name}: above {spec.high:g} {_where(array, values > spec.high)}"


def _where(array: xr.DataArray, wrong: np.ndarray) -> str:
    """The first offending labels, with their values."""
    if not array.ndim:
        return f"(is {array.item()!r})"
    offending = np.flatnonzero(wrong)
    places = []
    for flat_position in offending[:_PLACES_NAMED]:
        position = np.unravel_index(flat_position, array.shape)
        labels = [
            f"{dim}={array.indexes[dim][at]}" for dim, at in zip(array.dims, position, strict=True)
        ]
        places.append(f"{', '.join(labels)} (is {array.values[position].item()!r})")
    if len(offending) > _PLACES_NAMED:
        places.append(f"and {len(offending) - _PLACES_NAMED} more")
    return "at " + "; ".join(places)


def _target(reference: str, dataset: Interface, world: Mapping[str, Interface]) -> pd.Index | None:
    """The labels that a reference points to, or None if their dataset is not part of this run."""
    owner, _, dim = reference.rpartition(".")
    if not owner:  # a dimension of its own, where "" refers to nothing
        return dataset.data.indexes.get(dim, pd.Index([])).append(pd.Index([""]))
    if owner not in world:
        return None
    return world[owner].data.indexes.get(dim, pd.Index([]))


def _references(dataset: Interface, world: Mapping[str, Interface]) -> Iterator[str]:
    """Labels and values that do not match the labels that they refer to."""
    for dim, reference in (dataset.some_labels | dataset.same_labels).items():
        known = _target(reference, dataset, world)
        labels = dataset.data.indexes.get(dim)
        if known is None or labels is None:
            continue
        unknown = labels[~labels.isin(known)]
        missing = known[~known.isin(labels)]
        if len(unknown):
            yield f"{dim}: labels that are not in {reference}: {listing(unknown)}"
        if dim in dataset.same_labels and len(missing):
            yield f"{dim}: labels of {reference} that are missing: {listing(missing)}"
    for name, spec in dataset.variables.items():
        known = _target(spec.refers, dataset, world) if spec.refers and name in dataset else None
        if known is not None:
            array = dataset.data[name]
            wrong = ~pd.Index(array.values.ravel()).isin(known).reshape(array.shape)
            if wrong.any():
                yield f"{name}: not a label of {spec.refers} {_where(array, wrong)}"


def _aligned(dataset: Interface, world: Mapping[str, Interface]) -> Interface:
    """Put shared labels in their owner's order, so that readers may work by position."""
    data = dataset.data
    for dim, reference in dataset.same_labels.items():
        known = _target(reference, dataset, world)
        if known is not None and dim in data.indexes and not data.indexes[dim].equals(known):
            data = data.isel({dim: data.indexes[dim].get_indexer(known)})
    return type(dataset)(data)
