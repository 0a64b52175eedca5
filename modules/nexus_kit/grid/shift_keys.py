"""Generation shift keys: where in a zone a change of its net position takes place."""

import numpy as np

from nexus_interfaces.arrays import share


def shift_keys(bus_zone: np.ndarray, weights: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """(bus, zone), each column summing to 1: the eMark report's (8).

    They follow `weights`, or `fallback` in a zone that has no weight.
    """
    member = bus_zone[:, None] == np.arange(bus_zone.max() + 1)
    keys = member * weights[:, None]
    keys = np.where(keys.sum(axis=0) > 0, keys, member * fallback[:, None])
    return share(keys, keys.sum(axis=0))
