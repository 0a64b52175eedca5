"""A stand-in for start costs: fossil units ask more in a short peak, and less in a short dip."""

import numpy as np

from nexus_interfaces import Fleet
from nexus_interfaces.arrays import share
from nexus_kit.markets.load import Load

_LARGEST_SWING = 1  # or a zone with much wind and little demand would get absurd offers


def cycling_factor(fleet: Fleet, load: Load, strength: float, hours: float) -> np.ndarray:
    """By (time, zone): exp(strength × (the zone's swing + the whole system's)).

    `hours` is the standard deviation of a Gaussian mean. What lasts longer needs no extra start.
    """
    residual = load.residual(fleet)
    demand = load.demand.mean() @ load.zones.from_buses  # MW by zone
    of_zone = _swing(residual, demand, hours)
    of_system = _swing(residual.sum(axis=1, keepdims=True), demand.sum(keepdims=True), hours)
    return np.exp(strength * (of_zone + of_system))


def _swing(residual: np.ndarray, mean_demand: np.ndarray, hours: float) -> np.ndarray:
    """Residual load less its mean over the hours around, as a share of mean demand."""
    from scipy.ndimage import gaussian_filter1d

    smooth = gaussian_filter1d(residual, hours, axis=0, mode="reflect")
    swing = share(residual - smooth, np.maximum(mean_demand, 0))
    return swing.clip(-_LARGEST_SWING, _LARGEST_SWING)
