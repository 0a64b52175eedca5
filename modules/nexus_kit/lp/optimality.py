"""Checks a solver's duals before they become prices.

Some solvers lose the duals in their presolve, and hand back zeros or stale numbers with the
status "optimal".
"""

import numpy as np
from scipy import sparse

BAD_DUALS = "with prices that break the conditions of optimality"
_PRICE_NOISE = 1e-6  # as a share of the largest cost
_SLACK_NOISE = 1e-5  # as a share of a value, and at least so much


def duals_are_optimal(
    matrix: sparse.csr_array,
    rhs: np.ndarray,
    sense: np.ndarray,
    cost: np.ndarray,
    bounds: np.ndarray,
    values: np.ndarray,
    duals: np.ndarray,
) -> bool:
    """The conditions of Karush, Kuhn and Tucker, for a minimum with `bounds` (2, column).

    A column that would lower the cost is at its upper bound, and one that would raise it at its
    lower. Only a row that binds has a dual, and that has the row's sign.
    """
    if not np.isfinite(duals).all():
        return False
    noise = price_noise(cost)
    is_loose = np.abs(matrix @ values - rhs) > _SLACK_NOISE * (1 + abs(matrix) @ np.abs(values))
    wrong_sign = ((sense == "<") & (duals > noise)) | ((sense == ">") & (duals < -noise))
    if (wrong_sign | (is_loose & (np.abs(duals) > noise))).any():
        return False
    return at_their_bounds(cost - duals @ matrix, bounds, values, noise)


def at_their_bounds(
    reduced_cost: np.ndarray, bounds: np.ndarray, values: np.ndarray, noise: float
) -> bool:
    """Whether every column with a reduced cost lies at the bound that this pushes it to."""
    pushed_to = np.where(reduced_cost > 0, bounds[0], bounds[1])
    is_away = np.abs(values - pushed_to) > _SLACK_NOISE * (1 + np.abs(values))
    return not (is_away & (np.abs(reduced_cost) > noise)).any()


def price_noise(cost: np.ndarray) -> float:
    """The reduced cost that is only rounding."""
    return _PRICE_NOISE * max(np.abs(cost).max(), 1)
