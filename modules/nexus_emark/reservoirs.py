"""Dams and storage through one month: their bids for each hour, and their water."""

import numpy as np

from nexus_emark import dams, storage
from nexus_emark.system import Conditions, System


class Reservoirs:
    """Arrays are by time and by dam or storage unit. It works on its own copy of the levels."""

    def __init__(
        self,
        system: System,
        now: Conditions,
        peak: np.ndarray,
        level: np.ndarray,
        target: np.ndarray,
        futures: np.ndarray,
        top: np.ndarray,
    ) -> None:
        fleet, units, hours = system.fleet, system.stored.units, now.month.hours
        self.zone, self._is_dam = system.unit_zone[units], fleet.kind.values[units] == "dam"
        self._size = fleet.storage_capacity.values[units]
        self._into, self._out_of = fleet.charge_efficiency.values[units], fleet.discharge_efficiency.values[units]
        self._pump = fleet.charge_capacity.values[units] * ~self._is_dam
        self._residual, self._peak = system.residual_demand[hours], peak[hours]
        self._inflow, self._top, self._futures, self._target = now.inflow, top, futures, target * self._is_dam
        self._to_come = np.cumsum(now.inflow[::-1], axis=0)[::-1]

        must_run = np.minimum(fleet.min_output.values[units], now.available[:, units])
        self._firm = np.maximum(must_run, futures)
        self._need = dams.water_needed(self._target, self._firm / self._out_of, now.inflow, self._size)
        self._futures_need = None
        if (must_run > futures).any():
            self._futures_need = dams.water_needed(0 * target, futures / self._out_of, now.inflow, self._size)

        self._now = level
        self._bid, self.charge_bid, self.level, self._unspilt = (np.zeros(now.inflow.shape) for _ in range(4))

    def plan(self, day: slice) -> None:
        """Set a day's bids from the level at its start."""
        release = dams.even_release(self._now, self._target, self._to_come[day.start], len(self._bid) - day.start)
        dam_bid = np.where(self._peak[day][:, self.zone], np.inf, release)
        discharging, charging = storage.daily_windows(self._residual[day], self._peak[day])
        to_empty, to_fill = storage.daily_energy(self._now, self._size)
        energy = np.where(self._is_dam, dam_bid, discharging[:, self.zone] * to_empty)
        self._bid[day] = np.minimum(energy * self._out_of, self._top[day])
        self.charge_bid[day] = np.minimum(charging[:, self.zone] * to_fill / self._into, self._pump)

    def bounds(self, hour: int) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most output. Above its futures, a dam only offers water that nothing later needs."""
        self._water = self._now + self._inflow[hour]
        floor = self._firm[hour]
        if self._futures_need is not None:  # must-run gives way when the water runs out
            floor = np.maximum(
                np.minimum(floor, (self._water - self._futures_need[hour]) * self._out_of), self._futures
            )
        return floor, np.minimum(self._bid[hour], (self._water - self._need[hour]) * self._out_of)

    def settle(self, hour: int, output: np.ndarray, charge: np.ndarray | None) -> None:
        """level = previous level + inflow + charge × efficiency − discharge / efficiency − spill"""
        water = np.subtract(self._water, output / self._out_of, out=self._unspilt[hour])
        if charge is not None:
            water += charge * self._into
        self._now = np.minimum(water, self._size, out=self.level[hour])

    @property
    def spill(self) -> np.ndarray:
        return self._unspilt - self.level
