"""What a plant can give while it is on: its offer steps, its capacity and its ramps."""

import numpy as np

from nexus_commitment.model.reserves import Reserves
from nexus_commitment.model.statement import Statement
from nexus_commitment.model.sums import Sum
from nexus_commitment.model.switching import Switching
from nexus_interfaces.arrays import membership


class Running:
    """output = floor · u + Σ above, over the plant's offer steps. Its tables are for one set.

    Attributes:
        floor: MW by (time, plant).
        to_plants: (step, plant).
        moving: The plants that have a ramp cost.
    """

    def __init__(self, stated: Statement, switching: Switching, reserves: Reserves) -> None:
        self._stated = stated
        self._switching = switching
        self._reserves = reserves
        plants = self._plants = stated.setting.plants
        steps = self._steps = stated.setting.offers.of(plants.units)
        self.to_plants = membership(steps.owner, len(plants))

        self._available = stated.available[:, plants.units] / plants.sets
        self.floor = switching.floor / plants.sets
        self._at_start = np.clip(plants.start_limit / plants.sets, self.floor, self._available)
        # By (time, plant), for a stop in that hour. An outage stops a plant at any output.
        self._stop_limit = (
            np.where(switching.is_out, plants.capacity, plants.stop_limit) / plants.sets
        )
        next_hours = np.vstack([self._stop_limit[1:], plants.stop_limit / plants.sets])
        self._at_stop = np.clip(next_hours, self.floor, self._available)

        price = stated.prices[:, steps.pool]
        volume = self._volumes(self.floor, self._available) * plants.sets[steps.owner]
        self._above = stated.variable("above", len(steps.owner), volume, per_hour=price)
        stated.add_cost("on", (self._volumes(0 * self.floor, self.floor) * price) @ self.to_plants)
        self._output = switching.on * self.floor + self._above @ self.to_plants
        stated.feed(self._output, stated.setting.places.of_unit[plants.units])

        self._add_capacity()
        self._add_step_widths()
        if plants.is_ramped.any():
            self._add_ramps()
        self.moving = np.flatnonzero(plants.ramp_cost)
        if len(self.moving):
            self._add_ramp_costs()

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
        stated = self._stated
        plants = self._plants
        switching = self._switching
        above = self._above @ self.to_plants
        used = above + self._reserves.upward(plants.units)
        room = switching.on * (self._available - self.floor)
        starting = switching.start * (self._available - self._at_start)
        stopping = switching.stop.ago(-1) * (self._available - self._at_stop)
        stays = plants.min_up > 1

        stated.require("capacity", used - room + starting + stopping * stays, "<=", 0)
        if (brief := ~stays & (self._at_stop < self._available)).any():
            stated.require("before_stop", used - room + stopping, "<=", 0, where=brief)
        if self._reserves.goes_down:
            holds = stated.setting.holds_reserves[plants.units]
            held = self._reserves.downward(plants.units)
            stated.require("room_below", held - above, "<=", 0, where=holds)

    def _add_step_widths(self) -> None:
        """above ≤ its step's width · u. Else a plant that is partly on runs only cheap steps."""
        plants = self._plants
        switching = self._switching
        owner = self._steps.owner
        has_steps = (plants.is_switched & (np.bincount(owner) > 1))[owner]
        if not has_steps.any():
            return
        room = switching.on[owner] * self._volumes(self.floor, self._available)
        starting = switching.start[owner] * self._volumes(self._at_start, self._available)
        stopping = switching.stop[owner].ago(-1) * self._volumes(self._at_stop, self._available)
        used = self._above + starting + stopping * (plants.min_up[owner] > 1)
        self._stated.require("step_width", used - room, "<=", 0, where=has_steps)

    def _change(self) -> tuple[Sum, np.ndarray, np.ndarray]:
        """output − previous output, as a sum less a constant; and where that is known."""
        last = self._stated.window.history.output
        is_first = self._stated.step == 0
        is_known = ~(is_first & np.isnan(last))
        return self._output - self._output.ago(), is_first * np.nan_to_num(last), is_known

    def _add_ramps(self) -> None:
        """For the change in output:

            change + spinning reserve ≤ rise · (u − v) + start limit · v − previous floor · w
            −change ≤ fall · (u − v) + stop limit · w − floor · v

        A ramp gives way to must-run output, and to lost availability.
        """
        stated = self._stated
        plants = self._plants
        change, before, is_known = self._change()
        last = before[0] / np.maximum(np.nan_to_num(stated.window.history.on), 1)  # for each set
        floor_before = np.vstack([np.minimum(last, self.floor[0]), self.floor[:-1]])
        lost = np.vstack([last, self._available[:-1]]) - self._available
        rise = np.maximum(plants.rise * stated.duration / plants.sets, self.floor - floor_before)
        fall = np.maximum(plants.fall * stated.duration / plants.sets, lost)
        at_stop = np.vstack([self._stop_limit[0], self._at_stop[:-1]])

        start = self._switching.start
        stop = self._switching.stop
        running = self._switching.on - start
        most_up = running * rise + start * self._at_start - stop * floor_before
        most_down = running * fall + stop * at_stop - start * self.floor
        spinning = self._reserves.spinning(plants.units)
        applies = is_known & plants.is_ramped
        stated.require("rise", change + spinning - most_up, "<=", before, where=applies)
        stated.require("fall", change + most_down, ">=", before, where=applies)

    def _add_ramp_costs(self) -> None:
        """moved ≥ |change|"""
        stated = self._stated
        own = self.moving
        moved = stated.variable("moved", len(own), each=self._plants.ramp_cost[own])
        change, before, is_known = self._change()
        stated.require("moved_up", change[own] - moved, "<=", before[:, own], is_known[:, own])
        stated.require("moved_down", change[own] + moved, ">=", before[:, own], is_known[:, own])
