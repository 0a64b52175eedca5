"""No link carries power both ways at once. At negative prices, its loss would make that pay."""

import numpy as np

from nexus_kit.lp.resolving import Resolver
from nexus_kit.lp.stating import NotOptimalError

_NOISE_MW = 1e-6


def solved_one_way(lp: Resolver, variable: str, pairs: np.ndarray) -> np.ndarray:
    """Each direction of such a link is tried with the other shut, and the better wins.

    `pairs` holds the two directions' positions in `variable`, by (link, 2). A direction is shut at
    its lower bound, and stays so until the bounds are set anew.
    """
    solution = lp.solve()
    while len(pairs):
        lower = lp.lower[variable]
        upper = lp.upper[variable]
        carried = (lp.values_of(variable, solution) - lower)[pairs]
        burning = pairs[carried.min(axis=1) > _NOISE_MW]
        if not len(burning):
            break
        costs = {}
        for shut in burning[0][::-1]:
            rating = upper[shut]
            upper[shut] = lower[shut]
            try:
                costs[shut] = lp.cost_of(lp.solve())
            except NotOptimalError:
                costs[shut] = np.inf
            upper[shut] = rating
        shut = min(costs, key=costs.__getitem__)
        upper[shut] = lower[shut]
        solution = lp.solve()
    return solution
