"""The water that a schedule leaves in the reservoirs, whoever has made it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from nexus_interfaces.arrays import membership, share
from nexus_interfaces.fleet import Fleet

__all__ = ["Rivers", "Water", "kept_water", "turned_over"]

_NOISE_MWH = 1e-4


class Rivers:
    """Reservoirs that feed one another. Water arrives in the hour in which it is let go.

    Arrays are MWh by reservoir.

    Attributes:
        feeds: Whether each one's outflow goes to another.
        to_below: (reservoir, reservoir), so that `outflow @ to_below` is what arrives.
    """

    def __init__(self, fleet: Fleet) -> None:
        units = fleet.reservoirs()
        self._below = np.full(len(units), -1)  # the reservoir that each one feeds, if any
        self._ratio = np.ones(len(units))  # MWh there for each MWh here
        if "downstream" in fleet:
            self._below = fleet.labels("unit")[units].get_indexer(fleet.downstream.values[units])
        if "downstream_ratio" in fleet:
            self._ratio = fleet.downstream_ratio.values[units]

        self.feeds = self._below >= 0
        self.to_below = membership(np.maximum(self._below, 0), len(units), self._ratio * self.feeds)

        self._tiers = []  # of those that feed another, from the top of each valley down
        waiting = np.flatnonzero(self.feeds)
        while len(waiting):
            is_fed = np.isin(waiting, self._below[waiting])
            self._tiers.append(waiting[~is_fed])
            waiting = waiting[is_fed]

    def __bool__(self) -> bool:
        return bool(self._tiers)

    def pour(self, water: np.ndarray, released: np.ndarray, size: np.ndarray) -> None:
        """Add to `water` what is released and spilled above."""
        for tier in self._tiers:
            outflow = released[tier] + np.maximum(water[tier] - size[tier], 0)
            np.add.at(water, self._below[tier], outflow * self._ratio[tier])

    def expected(self, spare: np.ndarray) -> np.ndarray:
        """What will come from above, if each lets go what it can `spare`, and all that it gets."""
        total = spare.copy()
        nothing = np.zeros(len(spare))
        self.pour(total, released=nothing, size=nothing)
        return total - spare

    def outflow(self, own: np.ndarray) -> np.ndarray:
        """What leaves each one, by (time, reservoir): its `own`, and all that comes from above."""
        total = own
        for _ in self._tiers:
            total = own + total @ self.to_below
        return total


@dataclass(frozen=True)
class Water:
    """level = previous level + inflow + charge × efficiency − discharge / efficiency − spill

    Both are MWh by (time, reservoir).

    Attributes:
        level: At each hour's end. It is negative where water is used that is not there.
        spill: What overflows, and what takes the bypass.
    """

    level: np.ndarray
    spill: np.ndarray

    @classmethod
    def of(cls, fleet: Fleet, output: np.ndarray, least_outflow: np.ndarray | None) -> Self:
        """From the MW by (time, unit). A reservoir keeps all it can, but for its least outflow."""
        units = fleet.reservoirs()
        size = fleet.storage_capacity.values[units]
        released, charged = turned_over(fleet, output[:, units])
        gain = fleet.inflows(units=units) + charged - released
        rivers = Rivers(fleet)

        water = np.empty(gain.shape)  # before the overflow
        bypass = np.zeros(gain.shape)
        level = fleet.initial_level.values[units] * size
        for hour in range(len(gain)):
            water[hour] = level + gain[hour]
            if least_outflow is not None:
                bypass[hour] = np.minimum(least_outflow[hour] - released[hour], water[hour]).clip(0)
                water[hour] -= bypass[hour]
            rivers.pour(water[hour], released[hour] + bypass[hour], size)
            level = np.minimum(water[hour], size)
        return cls(np.minimum(water, size), np.maximum(water - size, 0) + bypass)

    @classmethod
    def after_market(
        cls, fleet: Fleet, output: np.ndarray, level: pd.DataFrame, spill: pd.DataFrame
    ) -> Self:
        """For a schedule that was changed after a market, whose `level` and `spill` are given.

        What the market sent down a valley still goes there, and so does the spill by which it made
        room in storage. A least release that it has missed to keep its water is not made up for.
        """
        units = fleet.reservoirs()
        names = fleet.labels("unit")[units]
        rivers = Rivers(fleet)
        size = fleet.storage_capacity.values[units]
        initial = fleet.initial_level.values[units] * size
        levels = level.reindex(columns=names).to_numpy(float)
        spills = spill.reindex(columns=names, fill_value=0).to_numpy(float)
        own = fleet.inflows(units=units) - np.diff(levels, axis=0, prepend=[initial])
        outflow = np.maximum(rivers.outflow(np.nan_to_num(own)), spills)

        least = fleet.least_outflow(units=units)
        least = np.zeros(outflow.shape) if least is None else least
        least = np.where(levels > _NOISE_MWH, np.minimum(least, outflow), least)
        made_room = spills * (levels < size - _NOISE_MWH)
        is_storage = fleet.kind.values[units] == "storage"
        least = np.where(is_storage, turned_over(fleet, output[:, units])[0] + made_room, least)
        return cls.of(fleet, output, np.where(rivers.feeds, outflow, least))


def turned_over(fleet: Fleet, output: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The MWh of water that are released, and those that are charged, for MW by (…, reservoir)."""
    units = fleet.reservoirs()
    released = fleet.turbines(units).water_for(np.maximum(output, 0))
    return released, np.maximum(-output, 0) * fleet.charge_efficiency.values[units]


def kept_water(fleet: Fleet) -> np.ndarray | None:
    """The MWh by (time, reservoir) that the hydro reserves keep at each hour's end, if any.

    Dams share their zone's reserve by the water that each can have when it begins, and they save
    up for it beforehand. None is asked for more than it would have if it released nothing.
    """
    if "hydro_reserve" not in fleet:
        return None
    units = fleet.reservoirs()
    size = fleet.storage_capacity.values[units]
    storable = fleet.inflows(units=units) - fleet.unregulated_inflows(units=units)
    inflow_so_far = storable.cumsum(axis=0)
    possible = np.minimum(fleet.initial_level.values[units] * size + inflow_so_far, size)

    wanted = np.zeros(possible.shape)
    for zone, reserve in fleet.hydro_reserve.to_pandas().items():
        has_changed = np.diff(reserve, prepend=np.inf) != 0
        since = np.maximum.accumulate(np.where(has_changed, np.arange(len(reserve)), 0))
        able = possible * (fleet.reserves_for.values[units] == zone)
        is_enough = able[since].sum(axis=1) >= reserve.to_numpy()
        able = np.where(is_enough[:, None], able[since], able)
        wanted += reserve.to_numpy()[:, None] * share(able, able.sum(axis=1, keepdims=True))
    wanted = np.minimum(wanted, possible)
    for_later = np.maximum.accumulate((wanted - inflow_so_far)[::-1])[::-1] + inflow_so_far
    return np.clip(for_later, 0, possible)
