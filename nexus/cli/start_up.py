"""What shortens a command's start and its end. None of it changes what the command does."""

import atexit
import gc
import sys
from typing import Any

# Python's default of 700 makes the collector search the libraries' objects again and again while
# they are imported, which costs a second.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_HOME_OF_ARRAYS = {"dask": "dask.array", "pint": "pint"}


def collect_less_garbage() -> None:
    """Less often while the command runs, and not at all as Python ends."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def spare_xarray_its_imports() -> None:
    """xarray imports dask and pint only to ask whether a value is one of their arrays.

    That takes a fifth of a small run. While nobody has imported such a library, the answer is no.
    With an xarray that asks in another way, this does nothing.
    """
    from xarray.namedarray import pycompat, utils

    look_up = getattr(pycompat, "_get_cached_duck_array_module", None)
    ask_dask = getattr(utils, "is_dask_collection", None)
    if look_up is None or ask_dask is None or look_up.__module__ == __name__:
        return

    def look_up_if_imported(library: str) -> Any:
        if library in _HOME_OF_ARRAYS and _HOME_OF_ARRAYS[library] not in sys.modules:
            return _NotImported(library, look_up)
        return look_up(library)

    vars(pycompat)["_get_cached_duck_array_module"] = look_up_if_imported
    vars(utils)["is_dask_collection"] = lambda value: "dask" in sys.modules and ask_dask(value)


class _NotImported:
    """A library that has no arrays yet. Any other question about it imports it after all."""

    type = ()

    def __init__(self, library: str, look_up: Any) -> None:
        self._library = library
        self._look_up = look_up

    def __getattr__(self, name: str) -> Any:
        return getattr(self._look_up(self._library), name)
