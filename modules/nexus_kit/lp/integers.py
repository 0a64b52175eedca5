"""Solves a linopy model that has integer variables."""

import highspy
import linopy
import numpy as np
from scipy import sparse

from nexus_kit.lp.highs import add_rows, quiet_highs, require_optimal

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
    columns = np.arange(len(matrices.c), dtype=np.int32)
    highs = quiet_highs()
    options = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": gap,
        "mip_feasibility_tolerance": _WHOLE,
        "time_limit": max(seconds, 0.0),
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.addVars(len(columns), matrices.lb, matrices.ub)
    highs.changeColsCost(len(columns), columns, matrices.c)
    highs.changeColsIntegrality(len(columns), columns, (matrices.vtypes != "C").astype(np.uint8))
    lower = np.where(matrices.sense == "<", -np.inf, matrices.b)
    upper = np.where(matrices.sense == ">", np.inf, matrices.b)
    add_rows(highs, sparse.csr_array(matrices.A), lower, upper)
    highs.run()

    if highs.getModelStatus() == _ENDINGS.kInfeasible:
        return None, np.inf
    if highs.getModelStatus() != _ENDINGS.kTimeLimit:
        require_optimal(highs)
    bound = highs.getInfo().mip_dual_bound
    solution = highs.getSolution()
    if not solution.value_valid:
        return None, bound
    values = np.array(solution.col_value)
    by_name = {
        name: values[np.searchsorted(matrices.vlabels, model.variables[name].labels.values)]
        for name in model.variables
    }
    return by_name, bound
