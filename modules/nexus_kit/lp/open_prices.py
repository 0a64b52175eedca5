"""The rule for a price that the optimum leaves open.

Where demand ends exactly on a step, any price between two offers clears the market, and the one
that a solver returns depends on its path. Of all valid prices, we take those nearest to 0. So a
positive price is that of the last MW served, and the cap is reached only where load is shed.

They are the duals of a second programme. It keeps only the limits that bind, and lets each balance
be missed by about a MW at no cost. Its dual is to minimise Σ |price| over the valid prices.
"""

import numpy as np

BINDS = 1e-6  # a limit that is nearer than this
_FAR = 1e5  # to where the other limits are moved. No MW of leeway reaches that far
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def is_free(values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """By (2, value): whether it can fall, and whether it can rise, within these `bounds`."""
    return np.abs(bounds - values) > BINDS


def only_binding(values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The `bounds` by (2, value), with those that do not bind moved out of reach."""
    far = np.array([values - _FAR, values + _FAR])
    return np.where(is_free(values, bounds) & np.isfinite(bounds), far, bounds)


def leeway(balances: int) -> np.ndarray:
    """MW by balance. They differ a little, so that no tie is left in a symmetric grid."""
    return 1 + 0.01 * (np.arange(balances) * _GOLDEN_RATIO % 1)
