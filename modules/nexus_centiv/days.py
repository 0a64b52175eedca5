"""Representative days, and the calendar that links them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import cdist

from nexus_centiv.residual import available_by_zone
from nexus_interfaces import Grid, Investments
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
        taken_from, snapshot = np.unique(stands_for, return_inverse=True)
        return cls(taken_from, snapshot)

    @property
    def reduced(self) -> bool:
        """Whether any day stands for another."""
        return len(self.hours) < len(self.snapshot)

    @cached_property
    def weights(self) -> np.ndarray:
        """How many hours each snapshot stands for."""
        return np.bincount(self.snapshot).astype(float)

    def time_axis(self) -> TimeAxis:
        """With reduced days, each one's last snapshot comes before its first."""
        count = len(self.hours)
        previous = np.arange(count) - 1
        if self.reduced:
            first_hours = np.flatnonzero(self.hours % 24 == 0)
            previous[first_hours] = np.append(first_hours[1:], count) - 1
        means = membership(self.snapshot, count, 1 / self.weights[self.snapshot]).T.tocsr()
        calendar = self.snapshot[::24] // 24 if self.reduced else None
        hours = slice(0, len(self.snapshot))
        return TimeAxis(hours, means, np.ones(count), self.weights, previous, calendar)

    def with_own(self, days: np.ndarray) -> "Days":
        """With these days of the horizon standing for themselves."""
        typical_day = self.hours[self.snapshot[::24]] // 24
        days = days[days < len(typical_day)]
        typical_day[days] = days
        return Days.of(typical_day, len(self.snapshot))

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

    def sample_profiles(self, profiles: np.ndarray) -> np.ndarray:
        """Likewise, with none above its own highest value."""
        return self.sample(profiles, ceiling=np.maximum(profiles.max(axis=0), 1e-12))


def representative_days(grid: Grid, scenario: Investments, wanted: int) -> Days:
    """From the scenario alone, so that they stay the same while the loops turn.

    The day of the highest residual demand stands for itself, and so does a last, short one.
    """
    hours = len(scenario.labels("time"))
    whole_days = hours // 24
    typical_day = np.arange(len(blocks(hours, 24)))
    if wanted >= len(typical_day) or whole_days < 3:
        return Days.of(typical_day, hours)
    features = _features(grid, scenario)[: whole_days * 24]
    scaled = share(features - features.min(axis=0), np.ptp(features, axis=0))
    days = scaled.reshape(whole_days, -1)
    cluster = cut_tree(linkage(days, "ward"), wanted - 1)[:, 0]
    margin = features[:, -1]
    cluster[margin.reshape(whole_days, 24).sum(axis=1).argmax()] = wanted - 1
    for number in np.unique(cluster):  # each has its medoid, after Kotzur et al. (2018)
        members = np.flatnonzero(cluster == number)
        distance = cdist(days[members], days[members]).sum(axis=0)
        typical_day[members] = members[distance.round(9).argmin()]
    return Days.of(typical_day, hours)


def _features(grid: Grid, fleet: Investments) -> np.ndarray:
    """What days are compared by, by hour. The last is the residual demand of all zones."""
    at_home = grid.labels("zone") == grid.focus_zone
    to_sides = membership(1 * at_home, 2)  # abroad, and the focus zone
    load = fleet.market_demand(grid).values @ to_sides
    profiles = fleet.profiles.values
    variable = available_by_zone(grid, fleet, profiles, fleet.kind.values == "variable") @ to_sides
    parts = blocks(len(load), _BLOCK_HOURS)
    inflow = np.hstack([fleet.inflows(part) @ grid.in_focus(fleet.unit_bus) for part in parts])
    margin = load.sum(axis=1) - available_by_zone(grid, fleet, profiles).sum(axis=1)
    # Prices follow the margin of all zones together, so it counts twice.
    return np.column_stack([load, variable, inflow, (load - variable)[:, 1], margin, margin])
