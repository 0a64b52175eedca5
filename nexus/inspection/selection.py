"""Picks variables, labels and times from a dataset, as the command line writes them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from nexus.contract.errors import InputError, suggest


def select(
    data: xr.Dataset, name: str, variables: Sequence[str] | None, labels: Sequence[tuple[str, str]]
) -> xr.Dataset:
    """Some variables, at the `labels` that are given as pairs of a dimension and a text.

    A dimension that is named twice keeps both choices. Unless variables are named, those that lack
    a named dimension are left out.
    """
    problems = [
        f"{name} has no variable {variable!r}. {suggest(variable, data.data_vars)}"
        for variable in variables or ()
        if variable not in data.data_vars
    ]
    if problems:
        raise InputError(*problems)
    if variables:
        data = data[list(variables)]

    chosen: dict[str, list[int]] = {}
    for dim, text in labels:
        if dim not in data.indexes:
            raise InputError(f"--sel {dim}: not a dimension here. {suggest(dim, data.indexes)}")
        chosen.setdefault(dim, []).extend(_positions(data.indexes[dim], dim, text))
    if chosen and not variables:
        fitting = [key for key, array in data.items() if chosen.keys() <= set(array.dims)]
        data = data[fitting or list(data)]
    each_once = {dim: list(dict.fromkeys(positions)) for dim, positions in chosen.items()}
    return data.isel(each_once, missing_dims="ignore")


def _positions(index: pd.Index, dim: str, text: str) -> list[int]:
    if isinstance(index, pd.DatetimeIndex):
        return _times(index, dim, text)
    known = index.astype(str)
    wanted = [text] if text in known else [part.strip() for part in text.split(",")]
    problems = [
        f"--sel {dim}: there is no label {label!r}. {suggest(label, known)}"
        for label in wanted
        if label not in known
    ]
    if problems:
        raise InputError(*problems)
    return known.get_indexer(wanted).tolist()


def _times(index: pd.DatetimeIndex, dim: str, text: str) -> list[int]:
    """A year, month, day or hour, or a range such as 2019-01-07..2019-01-13 with its end."""
    first, dots, last = text.partition("..")
    if not dots:
        last = first
    times = index.values.astype("datetime64[s]")
    inside = np.ones(len(times), bool)
    try:
        if first:
            inside &= times >= np.datetime64(first.removesuffix("Z"))
        if last:  # the 1 is in the text's own unit: a year, a month, a day or an hour
            inside &= times < np.datetime64(last.removesuffix("Z")) + 1
    except ValueError:
        raise InputError(
            f"--sel {dim}={text}: expected a UTC time such as 2019-01, 2019-01-07T12 or FROM..TO"
        ) from None
    if not inside.any():
        raise InputError(f"--sel {dim}={text}: the dataset goes from {index[0]} to {index[-1]} UTC")
    return np.flatnonzero(inside).tolist()
