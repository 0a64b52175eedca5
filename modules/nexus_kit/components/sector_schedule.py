"""Where the sectors stand between two hours, and what they have done in some hours."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nexus_interfaces.sectors import Sectors


@dataclass(frozen=True)
class SectorState:
    """As a target, the first two are the least to reach, and the others the most.

    Attributes:
        level: MWh by store. At a start, NaN is for one that ends as it starts.
        lead: MWh by load, that it has used ahead of its unmanaged demand.
        moved: MWh by load, that it has postponed in its present window.
        emitted: The tonnes that have counted toward the CO2 cap since the horizon's start.
    """

    level: np.ndarray
    lead: np.ndarray
    moved: np.ndarray
    emitted: float


@dataclass(frozen=True)
class SectorSpan:
    """What some hours take over from the earlier ones, and are to leave to the later ones."""

    start: SectorState
    target: SectorState

    @classmethod
    def of_horizon(cls, sectors: Sectors) -> Self:
        """From the scenario's first levels to its last."""
        stores = sectors.stores
        first = np.where(stores.is_cyclic, np.nan, stores.initial_level * stores.capacity)
        last = np.where(stores.is_cyclic, 0, stores.final_level * stores.capacity)
        nothing = np.zeros(len(sectors.loads))
        return cls(
            SectorState(first, nothing, nothing, emitted=0.0),
            SectorState(last, nothing, nothing, emitted=sectors.allowance or 0.0),
        )


@dataclass(frozen=True)
class SectorSchedule:
    """Tables have the hours as their first axis.

    Attributes:
        managed: MW by load.
        converted: MW of input by converter.
        imported: MW by balance.
        shed: Likewise.
        surplus: Likewise.
        price: By account. That of a CO2 cap comes on top of what the plan has handed on.
        level_before: MWh by store, at the hour's start.
        level: Like the next three, that of a `SectorState` at the hour's end.
    """

    managed: np.ndarray
    converted: np.ndarray
    imported: np.ndarray
    shed: np.ndarray
    surplus: np.ndarray
    price: np.ndarray
    level_before: np.ndarray
    level: np.ndarray
    lead: np.ndarray
    moved: np.ndarray
    emitted: np.ndarray

    @classmethod
    def of(
        cls,
        sectors: Sectors,
        hours: slice,
        start: SectorState,
        shift: np.ndarray,
        level: np.ndarray,
        emissions: np.ndarray,
        **tables: np.ndarray,
    ) -> Self:
        """From the loads' `shift` in MW, each hour's `emissions`, and the other `tables`."""
        shifts = sectors.shifts
        return cls(
            managed=np.maximum(sectors.fleet.unmanaged_demand(hours) + shift, 0),
            level_before=np.vstack([start.level, level[:-1]]),
            level=level,
            lead=shifts.carried(shift, hours.start, start.lead),
            moved=shifts.carried(np.maximum(-shift, 0), hours.start, start.moved),
            emitted=start.emitted + emissions.cumsum(),
            **tables,
        )

    def state_after(self, hour: int) -> SectorState:
        """At the end of one of its hours."""
        return SectorState(self.level[hour], self.lead[hour], self.moved[hour], self.emitted[hour])


class SectorGuide:
    """A schedule of the whole horizon, which tells each part what the later ones need."""

    def __init__(self, sectors: Sectors, schedule: SectorSchedule) -> None:
        self.schedule = schedule
        self._whole = SectorSpan.of_horizon(sectors)
        shifts = sectors.shifts
        postponed = np.maximum(sectors.fleet.unmanaged_demand() - schedule.managed, 0)
        self._may_move = shifts.budget - shifts.window_sums(postponed) + schedule.moved

    def span(self, hours: slice, start: SectorState | None) -> SectorSpan:
        """For some hours. A `start` of None is that of the horizon."""
        schedule = self.schedule
        first_level = schedule.level_before[0]
        whole = self._whole
        start = start or SectorState(first_level, whole.start.lead, whole.start.moved, 0.0)
        last = hours.stop - 1
        level = schedule.level[last]
        if hours.stop == len(schedule.level):
            level = np.where(np.isnan(whole.start.level), first_level, whole.target.level)
        may_emit = whole.target.emitted - (schedule.emitted[-1] - schedule.emitted[last])
        return SectorSpan(
            start, SectorState(level, schedule.lead[last], self._may_move[last], may_emit)
        )
