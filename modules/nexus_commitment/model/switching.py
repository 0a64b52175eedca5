"""When each plant is on, starts and stops: u, v and w."""

import numpy as np
import xarray as xr

from nexus_commitment.model.lags import over_last
from nexus_commitment.plants import Plants, still_counting
from nexus_commitment.setting import Window
from nexus_interfaces.arrays import membership
from nexus_kit.lp import axis, weighted_sums
from nexus_kit.markets import MarketProblem
from nexus_kit.problem import TIE_BREAK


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

    def __init__(self, problem: MarketProblem, plants: Plants, window: Window) -> None:
        self._problem = problem
        self._plants = plants
        self._window = window
        plant = self.plant = axis("plant", len(plants))
        history = window.history
        must_run = problem.must_run[:, plants.units]
        stable = plants.stable * problem.available[:, plants.units] / plants.capacity
        self.floor = np.maximum(stable, must_run)

        self.is_out = plants.is_committed & (problem.available[:, plants.units] == 0)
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
        on = self.on = problem.variable(
            "on", plant, most, lower=least, per_hour=no_load_cost, integer=True
        )

        has_past = (window.step > 0) | ~np.isnan(history.on)
        may_switch = plants.sets * (has_past & (window.step % window.steps == 0))
        is_forced = np.diff(least, axis=0, prepend=[np.nan_to_num(history.on)]) != 0
        may_switch *= plants.is_switched | is_forced
        start = self.start = problem.variable("start", plant, may_switch, each=plants.start_cost)
        stop = self.stop = problem.variable("stop", plant, may_switch, each=plants.stop_cost)

        before = (window.step == 0) * np.nan_to_num(history.on)
        # Without a past the row says nothing. It stays, so that the next window has the same shape.
        change = on * problem.table(has_past, plant) - problem.before(on)
        problem.require("switch", change - start + stop, "=", before)
        starts = over_last(start, plants.min_up * window.steps)
        problem.require("min_up", starts - on, "<=", -started, where=plants.is_switched)
        stops = over_last(stop, plants.min_down * window.steps)
        problem.require("min_down", stops + on, "<=", may_be_on, where=plants.is_switched)

        self.cold_plant, cooling = np.nonzero(plants.cold_cost)
        self.cold_cost = plants.cold_cost[self.cold_plant, cooling]
        if len(self.cold_plant):
            self._add_cold_starts(plants.cold_after[self.cold_plant, cooling])
        if len(problem.axes[0]) > 1 and plants.is_slow.any():
            self._add_one_commitment()

    def _carried(self, events: np.ndarray, span: np.ndarray) -> np.ndarray:
        window = self._window
        return window.by_step(still_counting(events, span, len(window)))

    def _resting(self) -> np.ndarray:
        """By (time, plant): whether an outage has begun less than its least time off ago."""
        window = self._window
        was_off = window.history.on == 0
        begins = self.is_out & ~np.vstack([was_off, self.is_out[:-1]])
        began = np.maximum.accumulate(np.where(begins, window.step, -np.inf))
        return window.step - began < self._plants.min_down * window.steps

    def _still_falling(self) -> np.ndarray:
        """By (time, plant): whether its last output is too high for it to have stopped by then."""
        plants = self._plants
        window = self._window
        excess = np.nan_to_num(window.history.output) - plants.stop_limit
        hours = np.ceil((excess / plants.fall).round(6)) * (plants.sets == 1)
        return window.by_step(np.arange(len(window))[:, None] < hours)

    def _add_cold_starts(self, after: np.ndarray) -> None:
        """cold ≥ v − Σ w of less than `after` hours ago"""
        problem = self._problem
        window = self._window
        plant = self.cold_plant
        cooling = axis("cooling", len(plant))
        of_plant = membership(plant, len(self._plants)).T
        cold = problem.variable("cold", cooling, each=self.cold_cost)
        own_stops = self.stop.isel(plant=xr.DataArray(plant, [cooling]))
        stops = over_last(own_stops, after * window.steps, skipped=1)
        stopped = self._carried(window.history.stops[:, plant], after)
        starts = weighted_sums(self.start, of_plant, cooling)
        problem.require("cold_start", cold - starts + stops, ">=", -stopped)

    def _add_one_commitment(self) -> None:
        """Slow plants are started before anyone knows which case will come."""
        model = self._problem.model
        on = model.variables["on"].isel(plant=np.flatnonzero(self._plants.is_slow))
        same = on.isel(case=slice(1, None)) - on.isel(case=0, drop=True) == 0
        model.add_constraints(same, name="one_commitment")
