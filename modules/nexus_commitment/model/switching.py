"""When each plant is on, starts and stops: u, v and w."""

import numpy as np

from nexus_commitment.model.statement import TIE_BREAK, Statement
from nexus_commitment.plants import still_counting


class Switching:
    """The variables `on`, `start` and `stop`, in sets.

        u − previous u = v − w
        Σ v of the last min_up hours ≤ u
        Σ w of the last min_down hours ≤ sets − u

    A committed plant with nothing available is off, and needs a start to come back.

    Attributes:
        floor: The least MW by (time, plant), with all sets on.
        is_out: By (time, plant), whether an outage keeps it off.
    """

    def __init__(self, stated: Statement) -> None:
        self._stated = stated
        window = stated.window
        history = window.history
        plants = self._plants = stated.setting.plants
        must_run = stated.must_run[:, plants.units]
        stable = plants.stable * stated.available[:, plants.units] / plants.capacity
        self.floor = np.maximum(stable, must_run)

        self.is_out = plants.is_committed & (stated.available[:, plants.units] == 0)
        before_outage = ~np.logical_or.accumulate(self.is_out)  # it ends what the past demands
        started = self._carried(history.starts, plants.min_up) * before_outage
        may_be_on = plants.sets - self._carried(history.stops, plants.min_down)
        most = may_be_on * ~self.is_out
        must_be_on = ((must_run > 0) | ~plants.is_switched) & ~self._resting()
        must_be_on |= self._still_falling() & before_outage
        least = np.minimum(np.maximum(must_be_on * plants.sets, started), most)
        most = np.where(plants.is_switched, most, least)
        costs_nothing = (plants.stable == 0) & (plants.no_load_cost == 0)
        no_load_cost = plants.no_load_cost - TIE_BREAK * costs_nothing
        on = self.on = stated.variable(
            "on", len(plants), most, lower=least, per_hour=no_load_cost, integer=True
        )

        has_past = (stated.step > 0) | ~np.isnan(history.on)
        may_switch = plants.sets * (has_past & (stated.step % window.steps == 0))
        is_forced = np.diff(least, axis=0, prepend=[np.nan_to_num(history.on)]) != 0
        may_switch *= plants.is_switched | is_forced
        start = self.start = stated.variable(
            "start", len(plants), may_switch, each=plants.start_cost
        )
        stop = self.stop = stated.variable("stop", len(plants), may_switch, each=plants.stop_cost)

        before = (stated.step == 0) * np.nan_to_num(history.on)
        # Without a past the row says nothing. It stays, so that the next window has the same shape.
        stated.require("switch", on * has_past - on.ago() - start + stop, "=", before)
        starts = start.over_last(plants.min_up * window.steps)
        stated.require("min_up", starts - on, "<=", -started, where=plants.is_switched)
        stops = stop.over_last(plants.min_down * window.steps)
        stated.require("min_down", stops + on, "<=", may_be_on, where=plants.is_switched)

        self.cold_plant, cooling = np.nonzero(plants.cold_cost)
        self.cold_cost = plants.cold_cost[self.cold_plant, cooling]
        if len(self.cold_plant):
            self._add_cold_starts(plants.cold_after[self.cold_plant, cooling])
        if len(stated.case) > 1 and plants.is_slow.any():
            self._add_one_commitment()

    def _carried(self, events: np.ndarray, span: np.ndarray) -> np.ndarray:
        window = self._stated.window
        return window.by_step(still_counting(events, span, len(window)))

    def _resting(self) -> np.ndarray:
        """By (time, plant): whether an outage has begun less than its least time off ago."""
        stated = self._stated
        was_off = stated.window.history.on == 0
        begins = self.is_out & ~np.vstack([was_off, self.is_out[:-1]])
        began = np.maximum.accumulate(np.where(begins, stated.step, -np.inf))
        return stated.step - began < self._plants.min_down * stated.window.steps

    def _still_falling(self) -> np.ndarray:
        """By (time, plant): whether its last output is too high for it to have stopped by then."""
        plants = self._plants
        window = self._stated.window
        excess = np.nan_to_num(window.history.output) - plants.stop_limit
        hours = np.ceil((excess / plants.fall).round(6)) * (plants.sets == 1)
        return window.by_step(np.arange(len(window))[:, None] < hours)

    def _add_cold_starts(self, after: np.ndarray) -> None:
        """cold ≥ v − Σ w of less than `after` hours ago"""
        stated = self._stated
        plant = self.cold_plant
        cold = stated.variable("cold", len(plant), each=self.cold_cost)
        stops = self.stop[plant].ago().over_last(after * stated.window.steps - 1)
        stopped = self._carried(stated.window.history.stops[:, plant], after)
        stated.require("cold_start", cold - self.start[plant] + stops, ">=", -stopped)

    def _add_one_commitment(self) -> None:
        """Slow plants are started before anyone knows which case will come."""
        model = self._stated.model
        on = model.variables["on"].isel(on_item=np.flatnonzero(self._plants.is_slow))
        same = on.isel(case=slice(1, None)) - on.isel(case=0, drop=True) == 0
        model.add_constraints(same, name="one_commitment")
