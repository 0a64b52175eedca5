"""What limits the flow-based domain: critical branches, alone and under outages; or whole borders."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nexus_grid.network import Network
from nexus_grid.outages import outage_factors
from nexus_interfaces import Grid
from nexus_interfaces.arrays import membership

NEGLIGIBLE = 1e-9
_LEAST_FACTOR = 0.05  # of an outage's flow, that must come over to a branch for the case to count


@dataclass(frozen=True)
class Elements:
    """The flow on each is a weighted sum of the intact grid's flows."""

    weights: sparse.csr_array  # (branch, element)
    rating: np.ndarray
    names: list[str]


def critical_branches(grid: Grid, zonal: np.ndarray, region: np.ndarray, threshold: float) -> np.ndarray:
    """The user's choice, or else each region's tie lines and the inner branches that its trade loads enough."""
    limited = grid.rating.values > 0
    if "critical" in grid:
        return np.flatnonzero(grid.critical.values & limited)
    start, end = grid.zones_of(grid.from_bus), grid.zones_of(grid.to_bus)
    critical = np.zeros(len(limited), bool)
    for number in np.unique(region[region >= 0]):
        inside = (region[start] == number) & (region[end] == number)
        critical |= inside & ((start != end) | (np.ptp(zonal[region == number], axis=0) >= threshold - NEGLIGIBLE))
    return np.flatnonzero(critical & limited)


def branch_elements(network: Network, branches: np.ndarray, outages: int) -> Elements:
    """Each branch in the intact grid, and after each of the `outages` circuits whose loss could load it most."""
    grid, labels = network.grid, network.grid.labels("branch")
    rating, circuits, alone = grid.rating.values, grid.circuits.values, membership(branches, len(labels)).T
    if not outages or not len(branches):
        return Elements(alone.tocsr(), rating[branches], list(labels[branches]))
    factors = outage_factors(network, np.arange(len(labels)), branches)[0]
    own = np.arange(len(labels))[:, None] == branches
    left = np.where(own, 1 - 1 / circuits[branches], 1)  # of the monitored branch's rating
    rise = np.where(own, (1 + factors) / np.maximum(left, NEGLIGIBLE) - 1, np.abs(factors)) * (left > 0)
    threat = rise * (rise >= _LEAST_FACTOR) * np.where(rating > 0, rating, rating.max())[:, None]
    lost = np.argsort(-threat.round(6), axis=0, kind="stable")[:outages]
    column, rank = np.nonzero(np.take_along_axis(threat, lost, axis=0).T > 0)
    lost, watched = lost[rank, column], branches[column]
    after = (membership(watched, len(labels)) + membership(lost, len(labels), factors[lost, column])).T
    names = [*labels[branches], *(f"{a} without {b}" for a, b in zip(labels[watched], labels[lost], strict=True))]
    return Elements(
        sparse.hstack([alone, after], format="csr"),
        np.append(rating[branches], rating[watched] * left[lost, column]),
        names,
    )


def border_elements(grid: Grid) -> tuple[Elements, np.ndarray]:
    """All tie lines between two zones as one, and those zones."""
    start, end, zones = grid.zones_of(grid.from_bus), grid.zones_of(grid.to_bus), grid.labels("zone")
    ties = np.flatnonzero(start != end)
    pairs, border = np.unique(np.sort(np.column_stack([start, end])[ties]), axis=0, return_inverse=True)
    weights = sparse.csr_array(
        (np.sign(end - start)[ties].astype(float), (ties, border)), shape=(len(start), len(pairs))
    )
    rating = np.where(grid.rating.values > 0, grid.rating.values, np.inf)[ties]
    return Elements(
        weights, np.bincount(border, rating, len(pairs)), [f"{zones[a]}-{zones[b]}" for a, b in pairs]
    ), pairs
