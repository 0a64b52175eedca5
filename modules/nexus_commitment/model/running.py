"""What a plant can give while it is on: its offer steps, its capacity and its ramps."""

from typing import Any

import linopy
import numpy as np
import xarray as xr
from scipy import sparse

from nexus_commitment.model.reserves import Reserves
from nexus_commitment.model.switching import Switching
from nexus_commitment.setting import Setting, Window
from nexus_interfaces.arrays import membership
from nexus_kit.lp import axis, weighted_sums
from nexus_kit.markets import MarketProblem


class Running:
    """output = floor · u + Σ above, over the plant's offer steps. Its tables are for one set.

    Attributes:
        floor: MW by (time, plant).
        to_plants: (step, plant).
        moving: The plants that have a ramp cost.
    """

    def __init__(
        self,
        problem: MarketProblem,
        setting: Setting,
        window: Window,
        switching: Switching,
        reserves: Reserves,
    ) -> None:
        self._problem = problem
        self._setting = setting
        self._window = window
        self._switching = switching
        self._reserves = reserves
        plants = self._plants = setting.plants
        steps = self._steps = setting.offers.of(plants.units)
        self.to_plants = membership(steps.owner, len(plants))

        self._available = problem.available[:, plants.units] / plants.sets
        self.floor = switching.floor / plants.sets
        self._at_start = np.clip(plants.start_limit / plants.sets, self.floor, self._available)
        # By (time, plant), for a stop in that hour. An outage stops a plant at any output.
        self._stop_limit = (
            np.where(switching.is_out, plants.capacity, plants.stop_limit) / plants.sets
        )
        next_hours = np.vstack([self._stop_limit[1:], plants.stop_limit / plants.sets])
        self._at_stop = np.clip(next_hours, self.floor, self._available)

        price = problem.prices[:, steps.pool]
        volume = self._volumes(self.floor, self._available) * plants.sets[steps.owner]
        self._plant = switching.plant
        self._step = axis("plant_step", len(steps.owner))
        self._above = problem.variable("above", self._step, volume, per_hour=price)
        self._above_floor = weighted_sums(self._above, self.to_plants, self._plant)
        floor_cost = (self._volumes(0 * self.floor, self.floor) * price) @ self.to_plants
        problem.charge_for(switching.on, floor_cost * problem.time.weight[:, None])
        self._output = switching.on * self._by_plant(self.floor) + self._above_floor
        problem.feed(self._output, setting.places.of_unit[plants.units])
        problem.count_as_output(self._output, membership(plants.units, len(setting.fleet.capacity)))
        to_earlier = sparse.eye_array(len(problem.time), k=-1)
        self._next_stop = weighted_sums(switching.stop, to_earlier, problem.steps, over="time")

        self._add_capacity()
        self._add_step_widths()
        if plants.is_ramped.any():
            self._add_ramps()
        self.moving = np.flatnonzero(plants.ramp_cost)
        if len(self.moving):
            self._add_ramp_costs()

    def _by_plant(self, values: np.ndarray) -> xr.DataArray:
        return self._problem.table(values, self._plant)

    def _volumes(self, least: np.ndarray, most: np.ndarray) -> np.ndarray:
        """One set's MW by (time, step) between these of its outputs."""
        sets = self._plants.sets
        volumes = self._steps.volumes(least * sets, most * sets, self._available * sets)
        return volumes / sets[self._steps.owner]

    def _add_capacity(self) -> None:
        """downward reserves ≤ Σ above ≤ (available − floor) · u − upward reserves

        There is less room in the hour of a start, and in that before a stop. For a plant that may
        do both in one hour, each of the two needs its own row.
        """
        problem = self._problem
        plants = self._plants
        switching = self._switching
        room = switching.on * self._by_plant(self._available - self.floor)
        excess = self._above_floor + self._reserves.upward(plants.units, self._plant) - room
        starting = switching.start * self._by_plant(self._available - self._at_start)
        before_stop = self._available - self._at_stop
        stays = plants.min_up > 1

        stopping = self._next_stop * self._by_plant(before_stop * stays)
        problem.require("capacity", excess + starting + stopping, "<=", 0)
        if (brief := ~stays & (before_stop > 0)).any():
            stopping = self._next_stop * self._by_plant(before_stop)
            problem.require("before_stop", excess + stopping, "<=", 0, where=brief)
        if self._reserves.goes_down:
            holds = self._setting.holds_reserves[plants.units]
            held = self._reserves.downward(plants.units, self._plant)
            problem.require("room_below", held - self._above_floor, "<=", 0, where=holds)

    def _add_step_widths(self) -> None:
        """above ≤ its step's width · u. Else a plant that is partly on runs only cheap steps."""
        plants = self._plants
        switching = self._switching
        owner = self._steps.owner
        has_steps = (plants.is_switched & (np.bincount(owner) > 1))[owner]
        if not has_steps.any():
            return

        def times_width(sets: linopy.Variable | linopy.LinearExpression, above: np.ndarray) -> Any:
            width = self._problem.table(self._volumes(above, self._available), self._step)
            return weighted_sums(sets, self.to_plants.T, self._step) * width

        room = times_width(switching.on, self.floor)
        starting = times_width(switching.start, self._at_start)
        stopping = times_width(
            self._next_stop, np.where(plants.min_up > 1, self._at_stop, self._available)
        )
        used = self._above + starting + stopping
        self._problem.require("step_width", used - room, "<=", 0, where=has_steps)

    def _change(self) -> tuple[linopy.LinearExpression, np.ndarray, np.ndarray]:
        """output − previous output, as a sum less a constant; and where that is known."""
        last = self._window.history.output
        is_first = self._window.step == 0
        is_known = ~(is_first & np.isnan(last))
        change = self._output - self._problem.before(self._output)
        return change, is_first * np.nan_to_num(last), is_known

    def _add_ramps(self) -> None:
        """For the change in output:

            change + spinning reserve ≤ rise · (u − v) + start limit · v − previous floor · w
            −change ≤ fall · (u − v) + stop limit · w − floor · v

        A ramp gives way to must-run output, and to lost availability.
        """
        problem = self._problem
        plants = self._plants
        change, before, is_known = self._change()
        last = before[0] / np.maximum(np.nan_to_num(self._window.history.on), 1)  # for each set
        floor_before = np.vstack([np.minimum(last, self.floor[0]), self.floor[:-1]])
        lost = np.vstack([last, self._available[:-1]]) - self._available
        rise = np.maximum(plants.rise / self._window.steps / plants.sets, self.floor - floor_before)
        fall = np.maximum(plants.fall / self._window.steps / plants.sets, lost)
        at_stop = np.vstack([self._stop_limit[0], self._at_stop[:-1]])

        start = self._switching.start
        stop = self._switching.stop
        on = self._switching.on
        by_plant = self._by_plant
        most_up = (
            on * by_plant(rise)
            + start * by_plant(self._at_start - rise)
            - stop * by_plant(floor_before)
        )
        most_down = (
            on * by_plant(fall) - start * by_plant(fall + self.floor) + stop * by_plant(at_stop)
        )
        spinning = self._reserves.spinning(plants.units, self._plant)
        applies = is_known & plants.is_ramped
        problem.require("rise", change + spinning - most_up, "<=", before, where=applies)
        problem.require("fall", change + most_down, ">=", before, where=applies)

    def _add_ramp_costs(self) -> None:
        """moved ≥ |change|"""
        problem = self._problem
        own = self.moving
        moving = axis("moving", len(own))
        moved = problem.variable("moved", moving, each=self._plants.ramp_cost[own])
        change, before, is_known = self._change()
        change = weighted_sums(change, membership(own, len(self._plants)).T, moving)
        problem.require("moved_up", change - moved, "<=", before[:, own], is_known[:, own])
        problem.require("moved_down", change + moved, ">=", before[:, own], is_known[:, own])
