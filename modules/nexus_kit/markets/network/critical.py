"""What limits the flow-based domain: critical branches, alone and under outages; or borders."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nexus_interfaces import Grid
from nexus_interfaces.arrays import membership
from nexus_kit.grid import Network, outage_factors

NEGLIGIBLE = 1e-9  # a PTDF this small is rounding
NO_REGION = -1
# A case counts if the outage of a full branch would add this share of the watched one's rating.
_LEAST_THREAT = 0.05


@dataclass(frozen=True)
class Elements:
    """What is watched. The flow on each element is a weighted sum of the intact grid's flows."""

    weights: sparse.csr_array  # (branch, element)
    rating: np.ndarray  # MW
    names: list[str]

    def only(self, chosen: np.ndarray) -> "Elements":
        """Those for which `chosen` is true."""
        names = [name for name, keep in zip(self.names, chosen, strict=True) if keep]
        return Elements(self.weights[:, np.flatnonzero(chosen)], self.rating[chosen], names)


def critical_branches(
    grid: Grid, zonal_ptdf: np.ndarray, region: np.ndarray, threshold: float
) -> np.ndarray:
    """The user's choice; or each region's tie lines, and the inner branches that its trade loads.

    `zonal_ptdf` is by (zone, branch), and `region` by zone.
    """
    rated = grid.rating.values > 0
    if "critical" in grid:
        return np.flatnonzero(grid.critical.values & rated)
    start_zone = grid.zones_of(grid.from_bus)
    end_zone = grid.zones_of(grid.to_bus)
    is_tie = start_zone != end_zone
    critical = np.zeros(len(rated), bool)
    for number in np.unique(region[region != NO_REGION]):
        inside = (region[start_zone] == number) & (region[end_zone] == number)
        zone_to_zone = np.ptp(zonal_ptdf[region == number], axis=0)
        critical |= inside & (is_tie | (zone_to_zone >= threshold - NEGLIGIBLE))
    return np.flatnonzero(critical & rated)


def branch_elements(network: Network, branches: np.ndarray, outages: int) -> Elements:
    """Each branch in the intact grid, and after each of the `outages` that could load it most."""
    grid = network.grid
    labels = grid.labels("branch")
    rating = grid.rating.values
    intact = Elements(
        membership(branches, len(labels)).T.tocsr(), rating[branches], list(labels[branches])
    )
    if not outages or not len(branches):
        return intact

    # These are by (lost branch, watched branch).
    factors, _ = outage_factors(network, np.arange(len(labels)), branches)
    is_own = np.arange(len(labels))[:, None] == branches
    rating_left = np.where(is_own, 1 - 1 / grid.circuits.values[branches], 1)  # as a share
    own_rise = (1 + factors) / np.maximum(rating_left, NEGLIGIBLE) - 1
    rise = np.where(is_own, own_rise, np.abs(factors)) * (rating_left > 0)
    lost_rating = np.where(rating > 0, rating, rating.max())
    threat = rise * lost_rating[:, None] / rating[branches]
    threat *= threat >= _LEAST_THREAT

    worst = np.argsort(-threat.round(9), axis=0, kind="stable")[:outages]  # (rank, watched)
    column, rank = np.nonzero(np.take_along_axis(threat, worst, axis=0).T > 0)
    lost = worst[rank, column]  # from here on, by case
    watched = branches[column]
    own_flow = membership(watched, len(labels))
    taken_over = membership(lost, len(labels), factors[lost, column])
    names = [f"{labels[one]} without {labels[out]}" for one, out in zip(watched, lost, strict=True)]
    return Elements(
        sparse.hstack([intact.weights, (own_flow + taken_over).T], format="csr"),
        np.append(intact.rating, rating[watched] * rating_left[lost, column]),
        intact.names + names,
    )


def border_elements(grid: Grid) -> tuple[Elements, np.ndarray]:
    """All tie lines between two zones as one element; and those zones, by (element, 2)."""
    zones = grid.labels("zone")
    start_zone = grid.zones_of(grid.from_bus)
    end_zone = grid.zones_of(grid.to_bus)
    ties = np.flatnonzero(start_zone != end_zone)
    ends = np.sort(np.column_stack([start_zone, end_zone])[ties])
    pairs, element = np.unique(ends, axis=0, return_inverse=True)

    direction = np.sign(end_zone - start_zone)[ties].astype(float)
    weights = sparse.csr_array((direction, (ties, element)), shape=(len(start_zone), len(pairs)))
    rating = np.bincount(element, grid.flow_limits()[ties], len(pairs))
    names = [f"{zones[first]}-{zones[second]}" for first, second in pairs]
    return Elements(weights, rating, names), pairs
