"""Stepped offers (section 3.1.2), pooled so that equal ones are one variable of the clearing."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nexus_interfaces import Fleet
from nexus_interfaces.arrays import membership


@dataclass(frozen=True)
class Steps:
    """The offer steps of some units. A step spans `start` to `end` MW of its unit's output."""

    units: np.ndarray  # positions in the fleet
    owner: np.ndarray  # each step's position in `units`
    start: np.ndarray
    end: np.ndarray
    pool: np.ndarray
    to_pools: sparse.csr_array

    def volumes(self, floor: np.ndarray, ceiling: np.ndarray) -> np.ndarray:
        """What each step offers between its unit's floor and ceiling. Units or steps are the last axis."""
        if len(self.owner) > len(self.units):
            floor, ceiling = (
                np.maximum(floor[..., self.owner], self.start),
                np.minimum(ceiling[..., self.owner], self.end),
            )
        return np.maximum(ceiling - floor, 0)

    def pooled(self, volumes: np.ndarray) -> np.ndarray:
        if volumes.ndim == 1:
            return np.bincount(self.pool, volumes, self.to_pools.shape[1])
        return volumes @ self.to_pools

    def accepted(self, volumes: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Each unit's part of what the clearing took from each pool: pro rata."""
        taken = volumes * shares.take(self.pool, axis=-1)
        if len(self.owner) == len(self.units):
            return taken
        return np.add.reduceat(taken, np.searchsorted(self.owner, np.arange(len(self.units))), axis=-1)


class Offers:
    """A pool holds the steps of one zone whose price is the same function of fuel and CO2 prices."""

    def __init__(self, fleet: Fleet, unit_zone: np.ndarray) -> None:
        self._fleet = fleet
        up_to = fleet.offer_up_to.values
        begins = np.column_stack([np.zeros(len(up_to)), up_to[:, :-1]])
        self._unit, step = np.nonzero(up_to > begins)
        self._start, self._end = (
            edge[self._unit, step] * fleet.capacity.values[self._unit] for edge in (begins, up_to)
        )
        fuel = fleet.labels("fuel").get_indexer(fleet.unit_fuel.values)
        terms = [unit_zone, fleet.cost.values, fuel, np.where(fuel >= 0, fleet.efficiency.values, 1), fleet.co2.values]
        keys = np.column_stack(terms)[self._unit]
        keys[:, 1] += fleet.offer_markup.values[self._unit, step]
        pools, self._pool = np.unique(keys, axis=0, return_inverse=True)
        self.zone, self._fuel = pools[:, 0].astype(int), pools[:, 2].astype(int)
        self._cost, self._efficiency, self._co2 = pools[:, 1], pools[:, 3], pools[:, 4]

    def prices(self, hours: slice) -> np.ndarray:
        """(time, pool)"""
        fuel = self._fleet.fuel_price.values[hours]
        fuel = np.column_stack([fuel, np.zeros(len(fuel))])[:, self._fuel]
        return fuel / self._efficiency + self._cost + self._fleet.co2_price.values[hours, None] * self._co2

    def of(self, units: np.ndarray) -> Steps:
        """The steps of these units, which are in rising order."""
        chosen = np.isin(self._unit, units)
        owner, pool = np.searchsorted(units, self._unit[chosen]), self._pool[chosen]
        return Steps(units, owner, self._start[chosen], self._end[chosen], pool, membership(pool, len(self.zone)))
