"""`hydro: optimal`: dams and storage bid against their water values, around the month's plan."""

import numpy as np

from nexus_emark import dams
from nexus_emark.clearing import Auction
from nexus_emark.positions import Commitments
from nexus_emark.reservoirs import Reservoirs
from nexus_emark.system import Conditions, System
from nexus_emark.water_values import WaterPlan, classes
from nexus_interfaces.arrays import share

# Planned output is offered this far below its value, and further output this far above, so that ties follow the plan.
_MARGIN = 0.04
_FEEDBACK = 0.3  # how strongly a water value answers to having more or less water than planned


def water_pools(system: System) -> tuple[np.ndarray, np.ndarray]:
    """The place of each pool of a class's units, and each unit's pool. The clearing gets each pool twice."""
    keys, pool = np.unique(
        np.column_stack([system.unit_place[system.stored.units], classes(system)]), axis=0, return_inverse=True
    )
    return keys[:, 0], pool


class Foresighted(Reservoirs):
    def __init__(
        self,
        system: System,
        now: Conditions,
        level: np.ndarray,
        target: np.ndarray,
        held: Commitments,
        plan: WaterPlan,
        first: int,
    ) -> None:
        super().__init__(system, now, level, target, held)
        units, self._class = system.stored.units, plan.of_unit
        self._first, self._pool = first, water_pools(system)[1]
        self._pools, self._capacity = self._pool.max() + 1, system.fleet.capacity.values[units]
        self._cost, self._cap = system.fleet.marginal_cost(now.month.hours)[:, units], system.options.price_cap
        self._planned, self._value = plan.output[:, self._class] * self._capacity, plan.value[:, self._class]
        self._planned_level, self._planned_charge = (
            plan.level[:, self._class] * self._size,
            plan.charge[:, self._class] * self._pump,
        )
        self._start = level
        # Storage ends the month at its target too, as far as the last planned hours let it.
        charged = self._planned_charge * self._into + now.inflow
        self._need = np.where(
            self._is_dam,
            self._need,
            np.maximum(
                self._need,
                dams.water_needed(np.minimum(target, self._planned_level[-1]), 0 * charged, charged, self._size),
            ),
        )

    def plan(self, day: slice, auction: Auction) -> None:
        """Each dam fits the plan to the water that it has. A class with more than planned lowers its value."""
        spare = np.maximum(self._now - self._target + self._inflow_to_come(day.start), 0) * self._out_of
        planned, top = self._planned[day.start :], self._top[day.start :]
        self._bid[day] = np.where(
            self._is_dam,
            _fitted(planned, self._firm[day.start :], top, spare)[: day.stop - day.start],
            np.minimum(self._planned[day], self._top[day]),
        )
        slack = self._capacity * 1.0  # an hour's worth, so that small amounts do not swing the ratio
        ratio = np.bincount(self._class, planned.sum(axis=0) + slack) / (np.bincount(self._class, spare + slack) + 1e-9)
        self._scale = np.where(self._is_dam, np.clip(ratio, 1e-6, 10)[self._class] ** _FEEDBACK, 1)
        self._auction = auction

    def offer(self, hour: int, offered: np.ndarray, demand: np.ndarray) -> None:
        floor, spare = self._limits(hour)
        most = np.maximum(np.minimum(self._top[hour], spare), floor)
        overflow = (self._water - self._size) * self._out_of
        pumping = self._planned_charge[hour] > 0
        planned = np.clip(np.maximum(self._bid[hour] * ~pumping, overflow), floor, most)
        self._volumes = np.array([planned - floor, (most - planned) * ~pumping])
        value = self._value[hour] * self._scale
        price = self._cost[hour] + value / self._out_of * np.array([[1 - _MARGIN], [1 + _MARGIN]])
        weights = np.bincount(self._pool, self._capacity + 1e-9)
        prices = [np.bincount(self._pool, row * (self._capacity + 1e-9)) / weights for row in np.sort(price, axis=0)]
        offered[self._first :] = np.concatenate([np.bincount(self._pool, row) for row in self._volumes])
        self._auction.lp.cost["accepted"][self._first :] = np.minimum(np.concatenate(prices), 0.99 * self._cap)
        demand -= np.bincount(self._place, floor, self._places)

        room = np.maximum(self._size - self._headroom[hour] - self._water, 0) / self._into
        behind = np.maximum(self._planned_level[hour] - self._water, 0) / self._into * pumping
        bid = self._charge_bid[hour] = np.minimum(
            np.minimum(np.maximum(self._planned_charge[hour], behind), self._pump[hour]), room
        )
        self.charge_bid[hour] = np.bincount(self._place, bid, self._places)
        worth = share(
            np.bincount(self._place, bid * value * self._into * (1 + _MARGIN), self._places), self.charge_bid[hour]
        )
        self._auction.lp.cost["charge"][:] = -np.minimum(worth, 0.9 * self._cap)

    def _accepted(self, shares: np.ndarray) -> np.ndarray:
        return (self._volumes * shares[self._first :].reshape(2, -1)[:, self._pool]).sum(axis=0)


def _fitted(planned: np.ndarray, least: np.ndarray, most: np.ndarray, total: np.ndarray) -> np.ndarray:
    """The plan, moved toward the least or the most output until it sums to `total`."""
    start = np.clip(planned, least, np.maximum(most, least))
    gap, down, up = total - start.sum(axis=0), start - least, np.maximum(most - start, 0)
    return start + np.where(
        gap < 0, down * np.maximum(share(gap, down.sum(axis=0)), -1), up * np.minimum(share(gap, up.sum(axis=0)), 1)
    )
