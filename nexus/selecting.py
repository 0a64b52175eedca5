"""Picks variables, labels and times from a dataset, as the command line writes them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from nexus.errors import InputError, suggest


def select(
    data: xr.Dataset, name: str, variables: Sequence[str] | None, labels: Sequence[tuple[str, str]]
) -> xr.Dataset:
    """A dimension that is named twice keeps both choices. Variables that lack a named dimension are left out."""
    if unknown := [variable for variable in variables or () if variable not in data.data_vars]:
        raise InputError(*(f"{name} has no variable {key!r}. {suggest(key, data.data_vars)}" for key in unknown))
    data = data[list(variables)] if variables else data
    chosen: dict[str, list[int]] = {}
    for dim, text in labels:
        if dim not in data.indexes:
            raise InputError(f"--sel {dim}: not a dimension here. {suggest(dim, data.indexes)}")
        chosen.setdefault(dim, []).extend(_positions(data.indexes[dim], dim, text))
    if chosen and not variables:
        data = data[[key for key, array in data.items() if chosen.keys() <= set(array.dims)] or list(data)]
    return data.isel({dim: list(dict.fromkeys(found)) for dim, found in chosen.items()}, missing_dims="ignore")


def _positions(index: pd.Index, dim: str, text: str) -> list[int]:
    if isinstance(index, pd.DatetimeIndex):
        return _times(index, dim, text)
    known = index.astype(str)
    wanted = [text] if text in known else [part.strip() for part in text.split(",")]
    if unknown := [label for label in wanted if label not in known]:
        raise InputError(*(f"--sel {dim}: there is no label {label!r}. {suggest(label, known)}" for label in unknown))
    return known.get_indexer(wanted).tolist()


def _times(index: pd.DatetimeIndex, dim: str, text: str) -> list[int]:
    """A year, month, day or hour, or a range such as 2019-01-07..2019-01-13 that includes its end."""
    first, dots, last = (part.removesuffix("Z") for part in text.partition(".."))
    try:
        start, end = (np.datetime64(part) if part else None for part in (first, last if dots else first))
    except ValueError:
        raise InputError(
            f"--sel {dim}={text}: expected a UTC time such as 2019-01, 2019-01-07T12 or FROM..TO"
        ) from None
    times = index.values.astype("datetime64[s]")
    inside = (True if start is None else times >= start) & (
        np.ones(len(times), bool) if end is None else times < end + 1
    )
    if not inside.any():
        raise InputError(f"--sel {dim}={text}: the dataset goes from {index[0]} to {index[-1]} UTC")
    return np.flatnonzero(inside).tolist()
