"""The level of fossil costs, R. Options that are shares of it hold in any year and currency."""

import numpy as np

from nexus import warn
from nexus_interfaces import Fleet
from nexus_interfaces.arrays import share


def fossil_cost(fleet: Fleet, hours: slice) -> np.ndarray:
    """By (time, 1): the mean marginal cost of the units that emit CO2, weighted by capacity."""
    fossil = _fossil_capacity(fleet)
    weighted = fleet.marginal_cost(hours) * share(fossil, fossil.sum())
    return weighted.sum(axis=1, keepdims=True)


def warn_without_fossil_units(fleet: Fleet, option: str) -> None:
    """For an option that needs them."""
    if not _fossil_capacity(fleet).any():
        warn(f"{option} has no effect: it follows the cost of fossil units, and none emits CO2")


def _fossil_capacity(fleet: Fleet) -> np.ndarray:
    return fleet.capacity.values * (fleet.co2.values > 0)
