"""A stand-in for start costs: fossil units ask more in a short peak, and less in a short dip."""

import numpy as np

from nexus_interfaces import Fleet
from nexus_interfaces.arrays import share
from nexus_kit.markets.load import Load

_SMOOTHING_HOURS = 12  # the Gaussian's standard deviation: what lasts longer needs no extra start
_LARGEST_SWING = 1  # or a zone with much wind and little demand would get absurd offers


def cycling_factor(fleet: Fleet, load: Load, strength: float) -> np.ndarray:
    """By (time, zone): exp(strength × (the zone's swing + the whole system's))."""
    residual = load.residual(fleet)
    demand = load.demand.mean() @ load.zones.from_buses  # MW by zone
    of_zone = _swing(residual, demand)
    of_system = _swing(residual.sum(axis=1, keepdims=True), demand.sum(keepdims=True))
    return np.exp(strength * (of_zone + of_system))


def _swing(residual: np.ndarray, mean_demand: np.ndarray) -> np.ndarray:
    """Residual load less its mean over the hours around, as a share of mean demand."""
    from scipy.ndimage import gaussian_filter1d

    smooth = gaussian_filter1d(residual, _SMOOTHING_HOURS, axis=0, mode="reflect")
    swing = share(residual - smooth, np.maximum(mean_demand, 0))
    return swing.clip(-_LARGEST_SWING, _LARGEST_SWING)
