"""Helpers for writing linopy models."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from nexus import InputError, warn
from nexus_kit.lp.optimality import BAD_DUALS, duals_are_optimal

_QUIET: dict[str, dict[str, Any]] = {
    "highs": {"output_flag": False},
    "gurobi": {"OutputFlag": 0},
    "scip": {"display/verblevel": 0},
}
# SCIP has duals only for what its own simplex has solved.
_FOR_DUALS = {
    "scip": {
        "presolving/maxrounds": 0,
        "propagating/maxrounds": 0,
        "propagating/maxroundsroot": 0,
    },
}


class NotOptimalError(Exception):
    """A solve ended otherwise than optimal. The caller knows which hour that was."""


@contextmanager
def strict_linopy() -> Iterator[None]:
    """Align by label and refuse NaN, without changing the setting for the user's own models."""
    with linopy.options as options:
        options(semantics="v1")
        yield


def axis(name: str, size: int) -> pd.Index:
    """A dimension that is labelled by position."""
    return pd.RangeIndex(size, name=name)


def table(values: Any, *axes: pd.Index) -> xr.DataArray:
    """Numbers with the labels that linopy needs, repeated to fill the axes."""
    shape = tuple(len(index) for index in axes)
    return xr.DataArray(np.broadcast_to(np.asarray(values, float), shape).copy(), list(axes))


def total(expressions: list[linopy.LinearExpression]) -> linopy.LinearExpression:
    """The sum of one or more expressions."""
    # In one step, as each `+` would copy all terms so far.
    return linopy.merge(expressions, cls=linopy.LinearExpression)


def padded_terms(matrix: Any) -> tuple[np.ndarray, np.ndarray]:
    """For each column of a matrix, the rows of its entries and their values, by (column, term).

    linopy wants equally many terms in each sum, and takes −1 for an empty one.
    """
    columns = sparse.csc_array(matrix)
    term_counts = np.diff(columns.indptr)
    used = np.arange(max(term_counts.max(initial=0), 1)) < term_counts[:, None]
    members = np.full(used.shape, -1)
    weights = np.zeros(used.shape)
    members[used] = columns.indices
    weights[used] = columns.data
    return members, weights


def weighted_sums(
    variable: linopy.Variable | linopy.LinearExpression,
    matrix: Any,
    index: pd.Index,
    over: str = "",
) -> linopy.LinearExpression:
    """`variable @ matrix`, with a term only for each weight that is not 0. It may be an expression.

    It sums `over` a dimension: by default the last, other than `time` and `case` if it has more.
    `index` labels the matrix's columns.
    """
    if isinstance(variable, linopy.Variable):  # as its `to_linexpr` would, which takes far longer
        own = variable.labels.variable
        with_term = own.set_dims((*own.dims, "_term"))
        terms = [with_term, xr.ones_like(with_term, float), xr.zeros_like(own, float)]
    else:
        terms = [variable.data.variables[name] for name in ("vars", "coeffs", "const")]
    variables, coefficients, constants = terms
    dims = list(constants.dims)
    items = [dim for dim in dims if dim not in ("case", "time")]
    summed = over or (items or dims)[-1]
    kept = [dim for dim in dims if dim != summed]
    members, weights = padded_terms(matrix)  # by (column, member)

    def picked(array: xr.Variable) -> np.ndarray:
        return array.transpose(*kept, summed, ...).values.take(members, axis=len(kept))

    labels = np.where(members[..., None] >= 0, picked(variables), -1)
    shape = (*labels.shape[:-2], labels.shape[-2] * labels.shape[-1])
    new_dims = (*kept, index.name)
    parts = {
        "vars": ((*new_dims, "_term"), labels.reshape(shape)),
        "coeffs": (
            (*new_dims, "_term"),
            (picked(coefficients) * weights[..., None]).reshape(shape),
        ),
        "const": (new_dims, (picked(constants) * weights).sum(axis=-1)),
    }
    data = xr.Dataset(parts, {dim: variable.indexes[dim] for dim in kept} | {index.name: index})
    if index.name == summed:  # it keeps its place
        data = data.transpose(*dims, "_term")
    return linopy.LinearExpression(data, variable.model)


def weighted_total(terms: list[tuple[linopy.Variable, Any]]) -> linopy.LinearExpression:
    """Σ variable · weights, over all these pairs and all their axes: an objective, in one step.

    Each variable's weights are an array of its shape, or one that can be repeated to fill it.
    """
    labels = [variable.labels.values for variable, _ in terms]
    weights = [
        np.broadcast_to(np.asarray(values, float), own.shape)
        for own, (_, values) in zip(labels, terms, strict=True)
    ]
    flat = {
        "vars": ("_term", np.concatenate(labels, axis=None)),
        "coeffs": ("_term", np.concatenate(weights, axis=None)),
    }
    return linopy.LinearExpression(xr.Dataset(flat), terms[0][0].model)


def check_solver(solver: str) -> None:
    """Raises InputError unless linopy finds this solver."""
    if solver != "highs" and solver not in linopy.available_solvers:
        found = ", ".join(linopy.available_solvers)
        raise InputError(f"solver: {solver!r} is not installed. linopy finds: {found}.")


def solve_quietly(model: linopy.Model, solver: str, settings: Mapping[str, Any]) -> str:
    """`Model.solve()` with these options of the solver. Tells how it has ended."""
    check_solver(solver)
    logger = logging.getLogger("linopy")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with strict_linopy():
            quiet = _QUIET.get(solver, {})
            return model.solve(solver_name=solver, progress=False, **quiet, **settings)[1]
    finally:
        logger.setLevel(level)


def solve_once(model: linopy.Model, solver: str) -> None:
    """`Model.solve()`, quietly, with its duals checked. Raises NotOptimalError.

    Where another solver's duals fail the check, HiGHS solves the model again, with a warning.
    """
    ending = solve_quietly(model, solver, _FOR_DUALS.get(solver, {}))
    if ending != "optimal":
        raise NotOptimalError(ending)
    with strict_linopy():
        if _has_optimal_duals(model):
            return
    if solver == "highs":
        raise NotOptimalError(BAD_DUALS)
    warn(f"{solver} gave {BAD_DUALS.removeprefix('with ')}, so HiGHS solved those problems again")
    solve_once(model, "highs")


def _has_optimal_duals(model: linopy.Model) -> bool:
    if not all("dual" in model.constraints[name].data for name in model.constraints):
        return False
    matrices = model.matrices
    return duals_are_optimal(
        sparse.csr_array(matrices.A),
        matrices.b,
        np.asarray(matrices.sense),
        matrices.c,
        np.array([matrices.lb, matrices.ub]),
        matrices.sol,
        matrices.dual,
    )
