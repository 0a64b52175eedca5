"""What hangs together."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nexus_interfaces import Grid


def components(count: int, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """A number for each of `count` nodes, the same for all that the edges join."""
    edges = sparse.coo_array((np.ones(len(starts)), (starts, ends)), shape=(count, count))
    return connected_components(edges, directed=False)[1]


def islands(grid: Grid) -> np.ndarray:
    """Each bus's synchronous area."""
    return components(
        len(grid.labels("bus")), grid.buses_of(grid.from_bus), grid.buses_of(grid.to_bus)
    )


def zone_islands(grid: Grid, active: np.ndarray) -> list[np.ndarray]:
    """For each zone, the areas in which its `active` buses lie, the one with most of them first.

    A zone without any gets the area that holds most of its buses.
    """
    island = islands(grid)
    bus_zone = grid.zones_of()
    found = []
    for zone in range(len(grid.labels("zone"))):
        members = bus_zone == zone
        has_active = (members & active).any()
        counted = members & active if has_active else members
        areas, counts = np.unique(island[counted], return_counts=True)
        ranked = areas[np.argsort(-counts, kind="stable")]
        found.append(ranked if has_active else ranked[:1])
    return found


def focus_branches(grid: Grid) -> np.ndarray:
    """Positions of the branches with an end in the focus zone."""
    return np.flatnonzero(grid.in_focus(grid.from_bus) | grid.in_focus(grid.to_bus))
