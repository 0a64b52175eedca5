"""Representative days, and the calendar that links them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import cdist

from nexus_interfaces import Demand, Fleet, Grid
from nexus_interfaces.arrays import blocks, membership, share
from nexus_kit.problem import TimeAxis

_RESCALINGS = 3  # each makes up most of what the ceiling has cut off in the one before
_BLOCK_HOURS = 1000


@dataclass(frozen=True)
class Days:
    """A *day* is 24 hours counted from the horizon's start.

    A *snapshot* is an hour of a typical one.
    """

    hours: np.ndarray  # for each snapshot, the hour that it is taken from
    snapshot: np.ndarray  # for each hour, the snapshot that stands for it

    @classmethod
    def of(cls, typical_day: np.ndarray, hours: int) -> "Days":
        """From the day that stands for each day of a horizon of so many hours."""
        hour = np.arange(hours)
        stands_for = 24 * typical_day[hour // 24] + hour % 24
        return cls(*np.unique(stands_for, return_inverse=True))

    @property
    def reduced(self) -> bool:
        """Whether any day stands for another."""
        return len(self.hours) < len(self.snapshot)

    @cached_property
    def weights(self) -> np.ndarray:
        """How many hours each snapshot stands for."""
        return np.bincount(self.snapshot).astype(float)

    def time_axis(self) -> TimeAxis:
        """With reduced days, each ends as it began, so its last snapshot comes before its first."""
        count = len(self.hours)
        previous = np.arange(count) - 1
        if self.reduced:
            first_hours = np.flatnonzero(self.hours % 24 == 0)
            previous[first_hours] = np.append(first_hours[1:], count) - 1
        means = membership(self.snapshot, count, 1 / self.weights[self.snapshot]).T.tocsr()
        return TimeAxis(slice(0, len(self.snapshot)), means, np.ones(count), self.weights, previous)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """For each snapshot, the mean of the hours that it stands for."""
        return (values.T @ membership(self.snapshot, len(self.hours)) / self.weights).T

    def sample(self, values: np.ndarray, ceiling: np.ndarray | float = np.inf) -> np.ndarray:
        """The typical days' own values, scaled to keep each column's sum.

        Means would flatten wind and sun.
        """
        own = values[self.hours]
        total = values.sum(axis=0)
        scaled = own
        for _ in range(_RESCALINGS if self.reduced else 0):
            scaled = np.minimum(scaled * share(total, self.weights @ scaled), ceiling)
        # No factor can mend a column that changes sign, or that is 0 on all typical days.
        unscalable = (values.min(axis=0) < 0) | ~own.any(axis=0)
        shifted = own + (total - self.weights @ own) / len(values)
        return np.where(unscalable, shifted, scaled)


def representative_days(grid: Grid, fleet: Fleet, demand: Demand, wanted: int) -> Days:
    """From the scenario alone, so that they stay the same while the loops turn.

    The day of the highest residual demand stands for itself, and so does a last, short one.
    """
    hours = len(demand.labels("time"))
    whole_days = hours // 24
    typical_day = np.arange(len(blocks(hours, 24)))
    if wanted >= len(typical_day) or whole_days < 3:
        return Days.of(typical_day, hours)
    features, margin = _features(grid, fleet, demand)
    typical_day[:whole_days] = _medoids(features[: whole_days * 24], wanted - 1)
    hardest = margin[: whole_days * 24].reshape(whole_days, 24).sum(axis=1).argmax()
    typical_day[hardest] = hardest
    return Days.of(typical_day, hours)


def _medoids(features: np.ndarray, count: int) -> np.ndarray:
    """For each day, the one in the middle of its cluster, by Ward's method (Kotzur et al., 2018).

    `features` is by (hour, feature). Each counts by its share of its own range.
    """
    scaled = share(features - features.min(axis=0), np.ptp(features, axis=0))
    days = scaled.reshape(len(scaled) // 24, -1)
    cluster = cut_tree(linkage(days, "ward"), count)[:, 0]
    typical = np.zeros(len(days), int)
    for number in np.unique(cluster):
        members = np.flatnonzero(cluster == number)
        distance = cdist(days[members], days[members]).sum(axis=0)
        typical[members] = members[distance.round(9).argmin()]
    return typical


def _features(grid: Grid, fleet: Fleet, demand: Demand) -> tuple[np.ndarray, np.ndarray]:
    """What days are compared by; and by hour, all zones' demand less all that is available."""
    # These sum to two columns: abroad, and in the focus zone.
    from_buses = membership(1 * grid.in_focus(), 2)
    from_units = membership(1 * grid.in_focus(fleet.unit_bus), 2)
    load = demand.nodal_demand(grid).through(from_buses).at()
    parts = blocks(len(load), _BLOCK_HOURS)
    is_variable = fleet.kind.values == "variable"
    variable = np.vstack([(fleet.available(part) * is_variable) @ from_units for part in parts])
    firm = np.vstack([(fleet.available(part) * ~is_variable) @ from_units for part in parts])
    inflow = np.vstack([fleet.inflows(part) @ from_units for part in parts])

    margin = (load - variable - firm).sum(axis=1)
    residual_at_home = (load - variable)[:, 1]
    # Prices follow the margin of all zones together, so it counts twice.
    columns = np.column_stack([load, variable, inflow[:, 1], residual_at_home, margin, margin])
    return columns, margin
