"""Reservoirs that differ in nothing but size are one in the programme.

Else the solver spends most of its time choosing among them.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from nexus_interfaces import Investments
from nexus_interfaces.arrays import share
from nexus_kit.markets import Places, Schedule

_ALIKE = 0.005  # by this share, their storage and charging power for each MW may differ
_PER_MW = ("storage_capacity", "charge_capacity")
_ONLY_ITS_OWN = {"unit_bus", "technology", "capacity", "added", "fixed_cost", "investment_cost"}


class Merged:
    """A fleet in which the first of such reservoirs stands for all, which share its schedule.

    For each MW, it has the storage and the charging power of the one that has least. With `wanted`
    false, nothing is merged.

    Attributes:
        fleet: With those merged.
        kept: For each of its units, the position in the whole fleet.
    """

    def __init__(self, whole: Investments, places: Places, wanted: bool) -> None:
        capacity = whole.capacity.values
        first = _first_alike(whole, places) if wanted else np.arange(len(capacity))
        self.kept, self._into = np.unique(first, return_inverse=True)
        total = np.bincount(self._into, capacity)
        is_alone = np.bincount(self._into) == 1
        self._share = np.where(is_alone[self._into], 1, share(capacity, total[self._into]))

        amounts = {"capacity": total}
        for name in _PER_MW:
            own = whole.data[name].values
            least = pd.Series(own / self._share).groupby(self._into).min()
            amounts[name] = least.to_numpy()
        self.fleet = Investments(whole.data.isel(unit=self.kept)).replace(**amounts)

        units = whole.reservoirs()
        self._reservoir = np.searchsorted(self.fleet.reservoirs(), self._into[units])
        self._reservoir_share = self._share[units]
        unused = whole.storage_capacity.values - self.by_unit(amounts["storage_capacity"])
        self._idle_water = (unused * whole.initial_level.values)[units].clip(0)  # it never moves

    def by_unit(self, values: np.ndarray) -> np.ndarray:
        """Amounts by (…, merged unit), shared out."""
        return values[..., self._into] * self._share

    def split(self, schedule: Schedule) -> Schedule:
        """The same for the whole fleet."""
        assert schedule.cycling_cost is not None and schedule.borrowed is not None
        return replace(
            schedule,
            output=self.by_unit(schedule.output),
            cycling_cost=self.by_unit(schedule.cycling_cost),
            level=schedule.level[:, self._reservoir] * self._reservoir_share + self._idle_water,
            spill=schedule.spill[:, self._reservoir] * self._reservoir_share,
            borrowed=schedule.borrowed[:, self._reservoir] * self._reservoir_share,
        )


def _first_alike(fleet: Investments, places: Places) -> np.ndarray:
    """For each unit, the position of the first that is like it, which may be its own."""
    first = np.arange(len(fleet.labels("unit")))
    labels = fleet.labels("unit")
    named = [
        *np.asarray(fleet.data.get("downstream", [])),
        *fleet.data.indexes.get("obliged_unit", []),
    ]
    has_own_limits = labels.isin(named) | (fleet.min_output.values > 0)
    has_own_limits |= fleet.by_unit("min_release") > 0
    if "downstream" in fleet:
        has_own_limits |= fleet.downstream.values != ""
    units = fleet.reservoirs()
    units = units[~has_own_limits[units] & (fleet.capacity.values[units] > 0)]
    if not len(units):
        return first

    traits = [
        places.of_unit[units],
        share(fleet.final_water(), fleet.storage_capacity.values)[units],
    ]
    for name, array in fleet.data.items():
        if "unit" in array.dims and name not in _ONLY_ITS_OWN.union(_PER_MW):
            traits += list(array.transpose(..., "unit").values[..., units].reshape(-1, len(units)))
    table = pd.DataFrame(dict(enumerate(traits)))
    kind = table.groupby(list(table), dropna=False).ngroup().to_numpy()
    per_mw = np.column_stack([fleet.data[name].values[units] for name in _PER_MW])
    per_mw /= fleet.capacity.values[units, None]

    waiting = np.ones(len(units), bool)
    while waiting.any():
        leader = waiting.argmax()
        is_near = np.isclose(per_mw, per_mw[leader], rtol=_ALIKE / 2, atol=0).all(axis=1)
        alike = waiting & is_near & (kind == kind[leader])
        first[units[alike]] = units[leader]
        waiting &= ~alike
    return first
