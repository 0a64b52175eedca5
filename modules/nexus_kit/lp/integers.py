"""Solves a linopy model that has integer variables."""

from collections.abc import Mapping
from typing import Any

import highspy
import linopy
import numpy as np
from scipy import sparse

from nexus_kit.lp.highs import add_rows, quiet_highs, require_optimal, require_taken, run

_ENDINGS = highspy.HighsModelStatus
_WHOLE = 1e-8  # how far an integer may be off; the default lets a large block cheat by whole MW


def solve_with_integers(
    model: linopy.Model, gap: float, seconds: float
) -> tuple[dict[str, np.ndarray] | None, float]:
    """Each variable's values in the best solution found, and a cost that no solution can beat.

    It ends once the two are within `gap` of each other, or after so many `seconds`. Without any
    solution, the first is None; and the second is infinite if there can be none.
    """
    matrices = model.matrices
    lower = np.where(matrices.sense == "<", -np.inf, matrices.b)
    upper = np.where(matrices.sense == ">", np.inf, matrices.b)
    values, bound = branch_and_bound(
        matrices.c,
        np.array([matrices.lb, matrices.ub]),
        sparse.csr_array(matrices.A),
        np.array([lower, upper]),
        is_whole=matrices.vtypes != "C",
        options={
            "mip_rel_gap": 0.0,
            "mip_abs_gap": gap,
            "mip_feasibility_tolerance": _WHOLE,
            "time_limit": max(seconds, 0.0),
        },
    )
    if values is None:
        return None, bound
    by_name = {
        name: values[np.searchsorted(matrices.vlabels, model.variables[name].labels.values)]
        for name in model.variables
    }
    return by_name, bound


def branch_and_bound(
    cost: np.ndarray,
    bounds: np.ndarray,
    matrix: sparse.csr_array,
    row_bounds: np.ndarray,
    is_whole: np.ndarray,
    options: Mapping[str, Any],
    start: np.ndarray | None = None,
    constant: float = 0.0,
) -> tuple[np.ndarray | None, float]:
    """The same by column, under these options of HiGHS. `start` is a solution to improve on."""
    columns = np.arange(len(cost), dtype=np.int32)
    highs = quiet_highs()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    require_taken(highs.addVars(len(columns), *bounds), *bounds)
    highs.changeColsCost(len(columns), columns, cost)
    highs.changeObjectiveOffset(constant)
    highs.changeColsIntegrality(len(columns), columns, is_whole.astype(np.uint8))
    add_rows(highs, matrix, *row_bounds)
    if start is not None:
        highs.setSolution(len(columns), columns, start)
    run(highs, has_integers=True)

    if highs.getModelStatus() == _ENDINGS.kInfeasible:
        return None, np.inf
    if highs.getModelStatus() not in (_ENDINGS.kTimeLimit, _ENDINGS.kSolutionLimit):
        require_optimal(highs)
    solution = highs.getSolution()
    values = np.array(solution.col_value) if solution.value_valid else None
    return values, highs.getInfo().mip_dual_bound
