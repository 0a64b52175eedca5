"""A fleet's dams and storage. They are free within the span, and must leave its target."""

from typing import Any

import linopy
import numpy as np

from nexus_interfaces.arrays import membership
from nexus_interfaces.water import Rivers, kept_water
from nexus_kit.components import Levels, Stores, add_charging, add_generators
from nexus_kit.lp import axis, table, weighted_sums
from nexus_kit.markets.operation.either_or import EitherOr, Flow
from nexus_kit.markets.operation.system import MarketProblem, Span
from nexus_kit.problem import TIE_BREAK

_LATER_SEGMENT = 10 * TIE_BREAK  # so that even worthless water takes the best segments first


class Water:
    """The kit's `Levels`, for the units' offer steps, turbine segments and must-run output.

    Attributes:
        units: The reservoirs' positions in the fleet.
        store: Their dimension.
        discharge: MW by (time, store).
        charge: Likewise.
        outflow: MWh of water, likewise.
        short_price: By store, of a MWh that is missing to the target.
        one_way: Keeps charging and discharging apart, if any storage has a loss.
    """

    def __init__(self, problem: MarketProblem, span: Span) -> None:
        self._problem = problem
        fleet = self._fleet = problem.fleet
        units = self.units = fleet.reservoirs()
        store = self.store = axis("store", len(units))
        place = problem.system.places.of_unit[units]
        self._efficiency = fleet.discharge_efficiency.values[units]

        steps = problem.system.offers.of(units)
        available = problem.available[:, units]
        by_step = add_generators(
            problem,
            "discharge",
            axis("store_step", len(steps.owner)),
            place[steps.owner],
            upper=steps.volumes(0 * available, available),
            price=problem.prices[:, steps.pool],
        )
        self.discharge = weighted_sums(by_step, membership(steps.owner, len(units)), store)
        most = fleet.charge_capacity.values[units]
        self.charge = add_charging(problem, store, place, most, cost=TIE_BREAK)
        to_units = membership(units, len(fleet.capacity))
        problem.count_as_output(self.discharge, to_units)
        problem.count_as_output(self.charge, -to_units)
        self.one_way = self._one_way()

        duration = problem.time.duration[:, None]
        stored = self.charge * problem.table(
            fleet.charge_efficiency.values[units] * duration, store
        )
        released = self._released() * problem.table(duration, store)
        levels = Levels(problem, self._stores(span), stored, released, spill_cost=TIE_BREAK)
        self.outflow = levels.outflow
        self.short_price = problem.scarcity.level * self._efficiency
        levels.aim_at([-1], np.nan_to_num(span.target), self.short_price)
        if (kept := kept_water(fleet)) is not None:
            levels.keep_above(kept[problem.time.last_hour], self.short_price)
        levels.keep_least_outflow(problem.scarcity.duty * self._efficiency)

    def _stores(self, span: Span) -> Stores:
        fleet = self._fleet
        time = span.time
        duration = time.duration[:, None]
        least = fleet.least_outflow(time.hours, self.units)
        rivers = Rivers(fleet)
        return Stores(
            size=fleet.storage_capacity.values[self.units],
            initial=span.level,
            inflow=time.mean(fleet.inflows(time.hours, self.units)) * duration,
            previous=time.previous,
            least_outflow=None if least is None else time.mean(least) * duration,
            to_below=rivers.to_below if rivers else None,
        )

    def _one_way(self) -> EitherOr | None:
        most = self._fleet.charge_capacity.values[self.units]
        is_lossy = self._fleet.charge_efficiency.values[self.units] * self._efficiency < 1
        lossy = np.flatnonzero(is_lossy & (most > 0))
        if not len(lossy):
            return None
        pair = axis("pair", len(lossy))
        to_pairs = membership(lossy, len(self.units)).T
        available = self._problem.available[:, self.units[lossy]]
        charging = Flow(weighted_sums(self.charge, to_pairs, pair), most[lossy])
        discharging = Flow(weighted_sums(self.discharge, to_pairs, pair), available)
        return EitherOr(self._problem, "charging", charging, discharging)

    def _released(self) -> linopy.LinearExpression:
        """The MW of water that the turbines use."""
        problem = self._problem
        fleet = self._fleet
        ends, efficiency = fleet.turbine_segments(self.units)
        is_segmented = ends[:, -1] > 0
        released = self.discharge * table(~is_segmented / self._efficiency, self.store)
        if not is_segmented.any():
            return released
        width = np.diff(ends, prepend=0)
        dam, rank = np.nonzero(width)
        most = width[dam, rank] * fleet.capacity.values[self.units[dam]]
        segment = problem.variable(
            "segment", axis("turbine", len(dam)), most, per_hour=_LATER_SEGMENT * rank
        )
        by_dam = weighted_sums(segment, membership(dam, len(self.units)), self.store)
        problem.require("segments", by_dam - self.discharge, "=", 0, where=is_segmented)
        water_used = membership(dam, len(self.units), 1 / efficiency[dam, rank])
        return released + weighted_sums(segment, water_used, self.store)

    def keep_above_must_run(self, held: Any = 0, holds: Any = False) -> None:
        """output − the downward reserves that are `held` + what is dry ≥ must-run output"""
        problem = self._problem
        must_run = problem.must_run[:, self.units]
        applies = holds | (must_run > 0)
        if not applies.any():
            return
        free = self.discharge - held
        if must_run.any():
            free += problem.variable("dry", self.store, must_run, per_hour=problem.scarcity.duty)
        problem.require("dam_floor", free, ">=", must_run, where=applies)
