"""Datasets as netCDF files.

On Windows, the netCDF library cannot open a path with a letter such as ü. So Python moves the bytes
of such a file, on every system, and the library sees only memory.
"""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore

from nexus.contract.handover import plain_labels
from nexus.storage.atomic import atomically
from nexus.storage.on_demand import NETCDF_LOCK, on_demand

_SAMPLE_BYTES = 100_000
_SAMPLE_PARTS = 4
# On flows and other noisy floats, zlib gains little and takes longer than the market does.
_WORTHWHILE_SHRINKING = 5


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """Write a dataset, whole or not at all."""
    encoding: dict[Any, dict[str, Any]] = {}
    for name, array in data.data_vars.items():
        if array.dtype.kind == "f":
            encoding[name] = {"_FillValue": None}
            if _compresses_well(array.values):
                encoding[name] |= {"zlib": True, "complevel": 1, "shuffle": False}
    for name, variable in data.variables.items():
        # Arrays of characters: with its string type, the library crashes on a file opened twice.
        if variable.dtype.kind in "OUT":
            encoding[name] = {"dtype": "S1"}
    with NETCDF_LOCK, atomically(path) as partial:
        try:
            if _library_can_open(partial):
                # Not `to_netcdf`, which imports dask's scheduler.
                with netCDF4.Dataset(partial, "w") as file:
                    file.set_fill_off()  # or each array is written twice
                    data.drop_encoding().dump_to_store(NetCDF4DataStore(file), encoding=encoding)
            else:
                memory = netCDF4.Dataset("memory", "w", memory=1)
                data.drop_encoding().dump_to_store(NetCDF4DataStore(memory), encoding=encoding)
                partial.write_bytes(memory.close())
        except RuntimeError as error:  # how the netCDF library reports a full disk
            raise OSError(f"cannot write {path}: {error}") from error


def _library_can_open(path: Path) -> bool:
    return str(path.absolute()).isascii()


@contextmanager
def opened_netcdf(path: Path) -> Iterator[xr.Dataset]:
    """Any netCDF file as xarray decodes it, for as long as the block lasts."""
    with NETCDF_LOCK:
        source: Any = path
        if not _library_can_open(path):
            source = NetCDF4DataStore(netCDF4.Dataset("memory", memory=path.read_bytes()))
        engine = "netcdf4" if source is path else "store"
        with xr.open_dataset(source, engine=engine, decode_timedelta=False) as data:
            yield data


def _compresses_well(values: np.ndarray) -> bool:
    """Judged on a few stretches from all over a large array."""
    if values.nbytes <= _SAMPLE_BYTES:
        return False
    flat = values.reshape(-1)
    length = _SAMPLE_BYTES // values.itemsize // _SAMPLE_PARTS
    starts = range(0, flat.size, flat.size // _SAMPLE_PARTS)
    sample = b"".join(flat[start : start + length].tobytes() for start in starts)
    return len(zlib.compress(sample, 1)) < len(sample) / _WORTHWHILE_SHRINKING


def read_netcdf(path: Path, lazy: bool = False) -> xr.Dataset:
    """Read a dataset, and close its file. With `lazy`, large arrays are read when they are used."""
    with opened_netcdf(path) as data:
        if lazy:
            return on_demand(data, path) if _library_can_open(path) else data.load()
        loaded = data.load().drop_encoding()
    texts = {name: array.astype(str) for name, array in loaded.items() if array.dtype.kind in "OT"}
    labels = {dim: plain_labels(loaded[dim].values) for dim in loaded.indexes}
    return loaded.assign(texts).assign_coords(labels)
