"""Dams and storage through one month: their bids for each hour, and their water."""

import numpy as np

from nexus_emark import dams, storage
from nexus_emark.clearing import Auction
from nexus_emark.positions import Commitments
from nexus_emark.rivers import Rivers
from nexus_emark.system import Conditions, System
from nexus_interfaces.arrays import membership


class Reservoirs:
    """Bids by the heuristics. Arrays are by time and by dam or storage unit. It works on its own copy of the levels."""

    def __init__(
        self, system: System, now: Conditions, level: np.ndarray, target: np.ndarray, held: Commitments
    ) -> None:
        fleet, units, hours = system.fleet, system.stored.units, now.month.hours
        self._steps, self._rivers = system.stored, Rivers.of(fleet, units)
        self._zone, self._is_dam = system.unit_zone[units], fleet.kind.values[units] == "dam"
        self._place, self._places = system.unit_place[units], system.places
        self._size = fleet.storage_capacity.values[units]
        self._into, self._out_of = fleet.charge_efficiency.values[units], fleet.discharge_efficiency.values[units]
        self._residual, self._peak = system.residual_demand[hours], system.peak[hours]
        upward, downward = (np.broadcast_to(way, now.available.shape)[:, units] for way in (held.upward, held.downward))
        self._top = now.available[:, units] - upward
        self._pump = np.maximum(fleet.charge_capacity.values[units] - downward, 0) * ~self._is_dam
        self._headroom = downward * self._into * ~self._is_dam
        self._inflow, self._futures = now.inflow, held.futures.sold[units]
        self._target = np.maximum(target * self._is_dam, held.water_for_later)
        self._to_come = np.cumsum(now.inflow[::-1], axis=0)[::-1]

        must_run = np.minimum(fleet.min_output.values[units], now.available[:, units])
        self._firm = np.maximum(must_run, self._futures)
        self._need = dams.water_needed(self._target, self._firm / self._out_of, now.inflow, self._size)
        self._need += upward / self._out_of * ~self._is_dam  # storage keeps an hour of its reserves
        self._futures_need = None
        if (must_run > self._futures).any():
            later = held.water_for_later + 0 * target
            self._futures_need = dams.water_needed(later, self._futures / self._out_of, now.inflow, self._size)

        self._now = level
        self._bid, self._charge_bid, self.level, self._unspilt = (np.zeros(now.inflow.shape) for _ in range(4))
        self.charge_bid = np.zeros((len(now.inflow), self._places))

    def _inflow_to_come(self, hour: int) -> np.ndarray:
        own = self._to_come[hour]
        return own + self._rivers.expected(self._is_dam * (self._now - self._target) + own) if self._rivers else own

    def plan(self, day: slice, auction: Auction) -> None:
        """Set a day's bids from the level at its start."""
        release = dams.even_release(
            self._now, self._target, self._inflow_to_come(day.start), len(self._bid) - day.start
        )
        dam_bid = np.where(self._peak[day][:, self._zone], np.inf, release)
        discharging, charging = storage.daily_windows(self._residual[day], self._peak[day])
        to_empty, to_fill = storage.daily_energy(self._now, self._size)
        to_fill = np.minimum(to_fill, np.maximum(self._size - self._now - self._headroom[day].max(axis=0), 0))
        energy = np.where(self._is_dam, dam_bid, discharging[:, self._zone] * to_empty)
        self._bid[day] = np.minimum(energy * self._out_of, self._top[day])
        self._charge_bid[day] = np.minimum(charging[:, self._zone] * to_fill / self._into, self._pump[day])
        self.charge_bid[day] = self._charge_bid[day] @ membership(self._place, self._places)

    def _limits(self, hour: int) -> tuple[np.ndarray, np.ndarray]:
        """The least output, and the most that leaves the water which later hours need."""
        self._water, floor = self._now + self._inflow[hour], self._firm[hour]
        if self._futures_need is not None:  # must-run gives way when the water runs out
            floor = np.maximum(
                np.minimum(floor, (self._water - self._futures_need[hour]) * self._out_of), self._futures
            )
        self._floor = floor
        return floor, (self._water - self._need[hour]) * self._out_of

    def offer(self, hour: int, offered: np.ndarray, demand: np.ndarray) -> None:
        """Adds its offers to the pools, and takes what must run off the demand."""
        floor, spare = self._limits(hour)
        self._volumes = self._steps.volumes(floor, np.minimum(self._bid[hour], spare))
        offered[: self._steps.to_pools.shape[1]] += self._steps.pooled(self._volumes)
        demand -= np.bincount(self._place, floor, self._places)

    def _accepted(self, shares: np.ndarray) -> np.ndarray:
        return self._steps.accepted(self._volumes, shares)

    def settle(self, hour: int, shares: np.ndarray, charged: np.ndarray) -> np.ndarray:
        """level = previous level + inflow + charge × efficiency − discharge / efficiency − spill. Gives net output."""
        output = self._floor + self._accepted(shares)
        released = output / self._out_of
        water = np.subtract(self._water, released, out=self._unspilt[hour])
        if charged.any():
            charge = self._charge_bid[hour] * np.clip(charged / (self.charge_bid[hour] + 1e-300), 0, 1)[self._place]
            water += charge * self._into
            output -= charge
        if self._rivers:
            self._rivers.pour(water, released, self._size)
        self._now = np.minimum(water, self._size, out=self.level[hour])
        return output

    @property
    def spill(self) -> np.ndarray:
        return self._unspilt - self.level
