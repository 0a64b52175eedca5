"""Residual demand, and the correction that keeps its duration curves on representative days.

A cluster's medoid is a mild day, so a year of them has too few extremes. That makes it too cheap,
and hides the worth of storage and of peaking plants. After Hoffmann et al. (2022), each snapshot
keeps its rank, and gets the mean of the true hours that have this rank.
"""

import numpy as np

from nexus_interfaces import Grid, Investments
from nexus_interfaces.arrays import membership, share

_MOST_CHANGE = 0.3  # of a zone's demand in a snapshot


class ResidualDemand:
    """Demand less all the capacity that is available.

    Attributes:
        demand: MW by (hour, zone).
        variable: Likewise, what wind, sun and rivers can give.
        series: By (hour, series): the zones' demand, the profiles, and last a constant 1.
    """

    def __init__(self, grid: Grid, fleet: Investments) -> None:
        zones = len(grid.labels("zone"))
        from_buses = membership(grid.zones_of(), zones)
        self.demand = fleet.nodal_market_demand(grid).through(from_buses).at()
        shapes = np.column_stack([fleet.profiles.values, np.ones(len(self.demand))])
        shape = fleet.labels("profile").get_indexer(fleet.availability.values) % shapes.shape[1]
        to_shapes = membership(shape, shapes.shape[1], fleet.capacity.values).T
        zone = grid.zones_of(fleet.unit_bus)
        is_variable = fleet.kind.values == "variable"
        self.variable = shapes @ (to_shapes @ membership(zone, zones, 1.0 * is_variable))
        capacity = (to_shapes @ membership(zone, zones)).toarray()  # MW by (shape, zone)
        self.series = np.hstack([self.demand, shapes])
        self._to_zones = np.vstack([np.eye(zones), -capacity])

    def by_zone(self, series: np.ndarray) -> np.ndarray:
        """MW by (time, zone), from values of the `series`."""
        return series @ self._to_zones

    def correction(self, sampled: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """MW of demand by (snapshot, zone). Each zone's sum to 0 over the horizon.

        `sampled` has the `series` by snapshot. It first fits each zone's curve, then their sum's.
        """
        true = self.by_zone(self.series)
        own = self.by_zone(sampled)
        demand = np.maximum(sampled[:, : true.shape[1]], 0)
        pairs = zip(own.T, true.T, strict=True)
        change = np.column_stack([_by_rank(one, weights, hourly) - one for one, hourly in pairs])

        together = (own + change).sum(axis=1)
        lacking = _by_rank(together, weights, true.sum(axis=1)) - together
        size = weights @ demand
        change += np.outer(lacking, share(size, size.sum()))
        change = change.clip(-_MOST_CHANGE * demand, _MOST_CHANGE * demand)
        return (change - demand * share(weights @ change, size)).round(6)


def _by_rank(sampled: np.ndarray, weights: np.ndarray, hourly: np.ndarray) -> np.ndarray:
    """For each sampled value, the mean of the hours that lie where it does on a duration curve."""
    _, rank = np.unique(sampled.round(6), return_inverse=True)  # equal values stay equal
    hours = np.bincount(rank, weights).astype(int)
    return (np.add.reduceat(np.sort(hourly), hours.cumsum() - hours) / hours)[rank]
