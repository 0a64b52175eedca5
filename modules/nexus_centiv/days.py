"""Representative days, and the calendar that links them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nexus_interfaces import Demand, Fleet, Grid
from nexus_interfaces.arrays import membership, share


@dataclass(frozen=True)
class Days:
    """A *day* is 24 hours counted from the horizon's start. A *period* stands for some days, hour by hour."""

    hours: np.ndarray  # for each snapshot, the hour that it is taken from
    snapshot: np.ndarray  # for each hour, the snapshot that stands for it

    @classmethod
    def of(cls, period: np.ndarray, typical: np.ndarray, count: int) -> "Days":
        blocks = [np.arange(24 * day, min(24 * day + 24, count)) for day in typical]
        starts = np.cumsum([0, *map(len, blocks)])
        return cls(np.concatenate(blocks), starts[period][np.arange(count) // 24] + np.arange(count) % 24)

    @property
    def reduced(self) -> bool:
        return len(self.hours) < len(self.snapshot)

    @cached_property
    def weights(self) -> np.ndarray:
        return np.bincount(self.snapshot).astype(float)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """For each snapshot, the mean of the hours that it stands for."""
        return (values.T @ membership(self.snapshot, len(self.hours)) / self.weights).T

    def sample(self, values: np.ndarray, ceiling: float = np.inf) -> np.ndarray:
        """The typical days' own values, scaled to keep each column's sum. Means would flatten wind and sun."""
        taken, total = values[self.hours], values.sum(axis=0)
        for _ in range(3 if self.reduced else 0):
            taken = np.minimum(taken * share(total, self.weights @ taken), ceiling)
        mixed = (values.min(axis=0) < 0) | ~values[self.hours].any(axis=0)  # no factor can mend these
        return np.where(mixed, values[self.hours] + (total - self.weights @ values[self.hours]) / len(values), taken)


def representative_days(grid: Grid, fleet: Fleet, demand: Demand, wanted: int) -> Days:
    """From the scenario alone, so that they stay the same while the loops turn."""
    count = len(demand.labels("time"))
    whole, days = count // 24, -(-count // 24)
    if wanted >= days or whole < 3:
        return Days.of(np.arange(days), np.arange(days), count)
    import tsam

    features, stress = _features(grid, fleet, demand)
    result = tsam.aggregate(features.iloc[: whole * 24], wanted - 1, preserve_column_means=False)
    typical = np.array(result.clustering.cluster_centers)[np.array(result.cluster_assignments)]
    typical = np.append(typical, np.arange(whole, days))
    hardest = int(stress[: whole * 24].reshape(whole, 24).sum(axis=1).argmax())
    typical[hardest] = hardest
    chosen, period = np.unique(typical, return_inverse=True)
    return Days.of(period, chosen, count)


def _features(grid: Grid, fleet: Fleet, demand: Demand) -> tuple[pd.DataFrame, np.ndarray]:
    """Demand, variable supply and inflow in the focus zone and around it; and the residual demand of all."""
    sides, home = membership(1 * grid.in_focus(), 2), membership(1 * grid.in_focus(fleet.unit_bus), 2)
    load = demand.nodal_demand(grid).through(sides).at()
    parts = [slice(start, start + 1000) for start in range(0, len(load), 1000)]
    variable = fleet.kind.values == "variable"
    supply = np.vstack([(fleet.available(part) * variable) @ home for part in parts])
    firm = np.vstack([(fleet.available(part) * ~variable) @ home for part in parts])
    inflow = np.vstack([fleet.inflows(part) @ home for part in parts])
    margin = (load - supply - firm).sum(axis=1)
    # Prices follow the margin of all zones together, so it counts twice.
    columns = np.column_stack([load, supply, inflow[:, 1], (load - supply)[:, 1], margin, margin])
    return pd.DataFrame(columns, demand.labels("time")).rename(columns=str), margin
