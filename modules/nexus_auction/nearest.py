"""The point of a linear programme's region that is nearest to the origin, after Wolfe (1976).

The QP solver of HiGHS fails on some such problems.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

_ROUNDING = 1e-7
_MOST_ROUNDS = 10_000


def nearest_point(lowest: Callable[[np.ndarray], np.ndarray], size: int) -> np.ndarray:
    """`lowest` gives a point of the region whose weighted sum is least.

    It takes the nearest mix of the corners found so far, and looks for a corner that lies further
    toward the origin.
    """
    point = lowest(np.zeros(size))
    corners = [point]
    for _ in range(_MOST_ROUNDS):
        distance = np.linalg.norm(point)
        if distance < _ROUNDING:
            break
        corner = lowest(point / distance)
        if (point - corner) @ point < _ROUNDING * distance:
            break
        matrix = np.column_stack([*corners, corner])
        mix, _ = nnls(np.vstack([matrix, np.ones(matrix.shape[1])]), np.append(0 * point, 1))
        corners = list(matrix.T[mix > 0])
        point = matrix @ mix / mix.sum()
        if np.linalg.norm(point) >= distance:  # only rounding is left
            break
    return point
