"""Helpers for writing linopy models."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from nexus import InputError

_QUIET: dict[str, dict[str, Any]] = {"highs": {"output_flag": False}, "gurobi": {"OutputFlag": 0}}


@contextmanager
def strict_linopy() -> Iterator[None]:
    """Align by label and refuse NaN, without changing the setting for the user's own models."""
    with linopy.options as options:
        options(semantics="v1")
        yield


def weighted_sums(variable: linopy.Variable, matrix: Any, index: pd.Index, over: str = "") -> linopy.LinearExpression:
    """`variable @ matrix` over a dimension, by default the last, with a term only for each non-zero weight."""
    columns, source = sparse.csc_array(matrix), variable.labels.transpose(..., over or variable.dims[-1])
    counts = np.diff(columns.indptr)
    used = np.arange(max(counts.max(initial=0), 1)) < counts[:, None]
    members, weights = np.zeros(used.shape, int), np.zeros(used.shape)
    members[used], weights[used] = columns.indices, columns.data
    labels = np.where(used, source.values[..., members], -1)
    kept = source.dims[:-1]
    dims = (*kept, index.name, "_term")
    terms = {"vars": (dims, labels), "coeffs": (dims, np.broadcast_to(weights, labels.shape))}
    coords = {dim: variable.labels.indexes[dim] for dim in kept} | {index.name: index}
    return linopy.LinearExpression(xr.Dataset(terms, coords), variable.model)


def check_solver(solver: str) -> None:
    if solver != "highs" and solver not in linopy.available_solvers:
        raise InputError(f"solver: {solver!r} is not installed. linopy finds: {', '.join(linopy.available_solvers)}.")


def solve_once(model: linopy.Model, solver: str, **options: Any) -> str:
    """`Model.solve()`, quietly. Gives the termination condition."""
    check_solver(solver)
    quiet = _QUIET.get(solver, {})
    logger = logging.getLogger("linopy")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with strict_linopy():
            return model.solve(solver_name=solver, progress=False, **quiet, **options)[1]
    finally:
        logger.setLevel(level)
