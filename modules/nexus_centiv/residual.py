"""Residual demand, and the correction that keeps its duration curves on representative days.

A cluster's medoid is a mild day, so a year of them has too few extremes. That makes it too cheap,
and hides the worth of storage and of peaking plants. After Hoffmann et al. (2022), each snapshot
keeps its rank, and gets the mean of the true hours that have this rank.
"""

import numpy as np

from nexus_interfaces import Grid, Investments
from nexus_interfaces.arrays import membership, share

_MOST_CHANGE = 0.3  # of a zone's demand in a snapshot


def correction(
    sampled: np.ndarray, true: np.ndarray, demand: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """MW of demand by (snapshot, zone). Each zone's sum to 0 over the horizon.

    Residual demand is `sampled` by (snapshot, zone), and `true` by (hour, zone). It first fits each
    zone's duration curve, and then that of their sum. `demand` is the snapshots' gross demand.
    """
    pairs = zip(sampled.T, true.T, strict=True)
    change = np.column_stack([_by_rank(own, weights, hourly) - own for own, hourly in pairs])

    together = (sampled + change).sum(axis=1)
    lacking = _by_rank(together, weights, true.sum(axis=1)) - together
    size = weights @ demand
    change += np.outer(lacking, share(size, size.sum()))
    change = change.clip(-_MOST_CHANGE * demand, _MOST_CHANGE * demand)
    return (change - demand * share(weights @ change, size)).round(6)


def available_by_zone(
    grid: Grid, fleet: Investments, profiles: np.ndarray, counts: np.ndarray | bool = True
) -> np.ndarray:
    """The MW by (time, zone) of the units that `counts` marks, for these values of the profiles."""
    shapes = np.column_stack([profiles, np.ones(len(profiles))])
    shape = fleet.labels("profile").get_indexer(fleet.availability.values) % shapes.shape[1]
    to_shapes = membership(shape, shapes.shape[1], fleet.capacity.values * counts).T
    return shapes @ (
        to_shapes @ membership(grid.zones_of(fleet.unit_bus), len(grid.labels("zone")))
    )


def _by_rank(sampled: np.ndarray, weights: np.ndarray, hourly: np.ndarray) -> np.ndarray:
    """For each sampled value, the mean of the hours that lie where it does on a duration curve."""
    _, rank = np.unique(sampled.round(6), return_inverse=True)  # equal values stay equal
    hours = np.bincount(rank, weights).astype(int)
    return (np.add.reduceat(np.sort(hourly), hours.cumsum() - hours) / hours)[rank]
