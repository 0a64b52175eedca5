"""Files that appear whole or not at all, and datasets as netCDF."""

import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from nexus.handover import plain_labels

PARTIAL = ".partial"
_SAMPLE_BYTES = 100_000


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Give a temporary path that becomes `path` once the block has ended well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def link(source: Path, target: Path) -> None:
    """A second name for a file, or a copy where the file system has no hard links."""
    with atomically(target) as partial:
        try:
            partial.hardlink_to(source)
        except OSError:
            shutil.copyfile(source, partial)


def write(data: xr.Dataset, path: Path) -> None:
    encoding = {name: _encoding(array.values) for name, array in data.data_vars.items() if array.dtype.kind == "f"}
    # Text goes as arrays of characters. With its string type, the netCDF library crashes on a file opened twice.
    encoding |= {name: {"dtype": "S1"} for name, array in data.variables.items() if array.dtype.kind in "OUT"}
    with atomically(path) as partial:
        try:
            data.drop_encoding().to_netcdf(partial, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # how the netCDF library reports a full disk
            raise OSError(f"cannot write {path}: {error}") from error


def _encoding(values: np.ndarray) -> dict[str, Any]:
    """Compress what shrinks to a fifth. On flows and other noisy floats, zlib takes longer than the market does."""
    encoding: dict[str, Any] = {"_FillValue": None}
    if values.nbytes > _SAMPLE_BYTES:
        flat = values.reshape(-1)
        width = _SAMPLE_BYTES // values.itemsize // 4
        sample = b"".join(flat[start : start + width].tobytes() for start in range(0, flat.size, flat.size // 4))
        if len(zlib.compress(sample, 1)) < len(sample) / 5:
            encoding |= {"zlib": True, "complevel": 1, "shuffle": False}
    return encoding


def read(path: Path, lazy: bool = False) -> xr.Dataset:
    data = xr.open_dataset(path, engine="netcdf4", decode_timedelta=False)
    if lazy:
        return data
    with data:
        loaded = data.load().drop_encoding()
    text = {name: array.astype(str) for name, array in loaded.data_vars.items() if array.dtype.kind in "OT"}
    return loaded.assign(text).assign_coords({dim: plain_labels(loaded[dim].values) for dim in loaded.indexes})
