"""Thermal units whose output may change only so much from hour to hour."""

import numpy as np

from nexus_emark.system import System


class Ramps:
    """Each hour sees only the one before. A ramp gives way to lost availability, must-run output and futures."""

    def __init__(
        self, system: System, available: np.ndarray, floor: np.ndarray, top: np.ndarray, last: np.ndarray | None
    ) -> None:
        self._steps, units = system.ramped, system.ramped.units
        self._ramp, self._place, self._places = system.ramp[units], system.unit_place[units], system.places
        self._available, self._least, self._most = (
            available[:, units],
            floor[:, units],
            np.maximum(top, floor)[:, units],
        )
        self._last = None if last is None else last[units]
        self.output = np.zeros(self._least.shape)

    def offer(self, hour: int, offered: np.ndarray, demand: np.ndarray) -> None:
        self._floor, ceiling = self._least[hour], self._most[hour]
        if self._last is not None:
            self._floor, ceiling = np.clip([self._last - self._ramp, self._last + self._ramp], self._floor, ceiling)
        self._volumes = self._steps.volumes(self._floor, ceiling, self._available[hour])
        offered[: self._steps.to_pools.shape[1]] += self._steps.pooled(self._volumes)
        demand -= np.bincount(self._place, self._floor, self._places)

    def settle(self, hour: int, shares: np.ndarray) -> None:
        self._last = self.output[hour] = self._floor + self._steps.accepted(self._volumes, shares)
