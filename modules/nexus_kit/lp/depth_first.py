"""Branch and bound for a few integers, with each node a warm solve of the linear programme."""

from collections.abc import Callable

import numpy as np

from nexus_kit.lp.searching import gap_between

_FRACTION = 1e-6  # from which a value is not whole

Relaxation = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""From bounds by (2, integer): the least cost, or infinity, and the integers' values."""


def depth_first(
    solve: Relaxation, limits: np.ndarray, gap: float, nodes: int
) -> tuple[np.ndarray | None, float]:
    """The best whole values within `limits`, if any, and a cost that none can beat.

    It stops within the relative `gap`, or else after so many `nodes` once it has a solution.
    """
    best = None
    best_cost = np.inf
    given_up = np.inf  # the least bound of what was not searched
    open_nodes = [(-np.inf, limits)]  # each with its parent's cost
    while open_nodes:
        bound, own = open_nodes.pop()
        if best is not None and (gap_between(best_cost, bound) <= gap or nodes <= 0):
            given_up = min(given_up, bound)
            continue
        nodes -= 1
        cost, values = solve(own) if (own[0] <= own[1]).all() else (np.inf, own[0])
        if cost >= best_cost:
            continue
        fraction = np.abs(values - values.round())
        if fraction.max() > _FRACTION:
            open_nodes += [(cost, side) for side in _sides(own, values, int(fraction.argmax()))]
        else:
            best = values.round()
            best_cost = cost
    return best, min(given_up, best_cost)


def _sides(limits: np.ndarray, values: np.ndarray, at: int) -> list[np.ndarray]:
    """The bounds on either side of one integer's value. The nearer side comes last."""
    below = limits.copy()
    below[1, at] = np.floor(values[at])
    above = limits.copy()
    above[0, at] = np.ceil(values[at])
    return [below, above] if values[at] % 1 > 0.5 else [above, below]
