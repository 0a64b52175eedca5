"""Hashes of settings, datasets and files, by which a run knows what it has seen before."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

_ID_DIGITS = 20


def digest(*parts: Any) -> str:
    """SHA-256 of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def dataset_digest(data: xr.Dataset) -> str:
    """SHA-256 of a dataset: the same in memory and for its file read back."""
    attrs = {key: np.asarray(value).tolist() for key, value in data.attrs.items()}
    hasher = hashlib.sha256(digest(attrs).encode())
    for name in sorted(map(str, data.variables)):
        variable = data.variables[name]
        values = variable.values
        units = variable.attrs.get("units")
        hasher.update(digest(name, variable.dims, values.shape, units).encode())
        if values.dtype.kind in "OUT" or not values.size:
            hasher.update(digest(values.tolist()).encode())
            continue
        if values.dtype.kind == "M":
            values = values.astype("datetime64[ns]")
        hasher.update(np.ascontiguousarray(values).view("u1").data)
    return hasher.hexdigest()


def dataset_id(name: str, data: xr.Dataset) -> str:
    """The name under which a run folder keeps this content, as in `market-3fa9...`."""
    return f"{name}-{dataset_digest(data)[:_ID_DIGITS]}"


def name_in(identifier: str) -> str:
    """The dataset's name in an id."""
    return identifier.rpartition("-")[0]


def file_digests(path: Path) -> dict[str, str]:
    """SHA-256 of a file, or of each file in a folder."""
    files = [path] if path.is_file() else sorted(item for item in path.rglob("*") if item.is_file())
    found = {}
    for file in files:
        with file.open("rb") as stream:
            found[str(file)] = hashlib.file_digest(stream, "sha256").hexdigest()
    return found
