"""Large arrays that are read when they are used, and hold no file open in between.

On Windows, an open file could not be replaced by the next run.
"""

from pathlib import Path
from threading import RLock
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from nexus.contract.errors import InputError

_LARGE_BYTES = 1_000_000
NETCDF_LOCK = RLock()  # the netCDF library crashes if two threads use it at once


def on_demand(data: xr.Dataset, path: Path) -> xr.Dataset:
    """A copy of an open dataset that no longer needs its file to be open."""
    variables = {}
    for name, variable in data.data_vars.variables.items():
        if variable.dtype.kind == "f" and variable.nbytes > _LARGE_BYTES:
            array: Any = indexing.LazilyIndexedArray(_InFile(path, str(name), variable))
            cached = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(array))
            variables[name] = xr.Variable(variable.dims, cached, variable.attrs)
        else:
            variables[name] = variable.load()
    return xr.Dataset(variables, data.coords, data.attrs)


class _InFile(BackendArray):
    def __init__(self, path: Path, name: str, like: xr.Variable) -> None:
        self.shape = like.shape
        self.dtype = like.dtype
        self._path = path
        self._name = name
        self._stamp = _stamp(path)

    def __getitem__(self, key: Any) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        if _stamp(self._path) != self._stamp:
            raise InputError(f"{self._path} has changed since it was opened. Open its run again.")
        with NETCDF_LOCK, xr.open_dataset(self._path, engine="netcdf4", decode_times=False) as data:
            return data.variables[self._name][key].values


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_mtime_ns, path.stat().st_size) if path.is_file() else None
