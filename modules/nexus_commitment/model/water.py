"""Dams and storage. They are free within the window, and must leave its target."""

import numpy as np

from nexus_commitment.model.reserves import Reserves
from nexus_commitment.model.statement import TIE_BREAK, Statement
from nexus_commitment.model.sums import Sum
from nexus_interfaces.arrays import membership

# Both cost the price cap over this, so that water is used before load is shed.
_SHORT_DIVISOR = 3  # a missed target
_LACK_DIVISOR = 2  # a missed must-run output or least release


class Water:
    """level = previous level + inflow + charge × efficiency + what comes from above − outflow

    Outflow is the water that the turbines use, and spill. At the end, level + short ≥ target.

    Attributes:
        units: The reservoirs' positions in the fleet.
        discharge: MW by reservoir.
        charge: Likewise.
        outflow: MW of water, likewise.
        short_price: Of a MWh that is missing to the target.
    """

    def __init__(self, stated: Statement, reserves: Reserves) -> None:
        self._stated = stated
        setting = stated.setting
        window = stated.window
        fleet = self._fleet = setting.fleet
        units = self.units = fleet.reservoirs()
        count = len(units)

        steps = setting.offers.of(units)
        available = stated.available[:, units]
        volumes = steps.volumes(0 * available, available)
        price = stated.prices[:, steps.pool]
        by_step = stated.variable("discharge", len(steps.owner), volumes, per_hour=price)
        self.discharge = by_step @ membership(steps.owner, count)
        most = fleet.charge_capacity.values[units]
        self.charge = stated.variable("charge", count, most, per_hour=TIE_BREAK)
        stated.feed(self.discharge - self.charge, setting.places.of_unit[units])

        self.outflow = self._released() + stated.variable("spill", count, per_hour=TIE_BREAK)
        gain = self.charge * fleet.charge_efficiency.values[units] - self.outflow
        if "downstream" in fleet:
            gain += self._from_above()
        level = stated.variable("level", count, fleet.storage_capacity.values[units])
        inflow = window.by_step(fleet.inflows(window.hours, units)) * stated.duration
        given = inflow + (stated.step == 0) * window.level
        stated.require("water", level - level.ago() - gain * stated.duration, "=", given)

        is_last = stated.step == len(stated.time) - 1
        self.short_price = setting.options.price_cap / _SHORT_DIVISOR
        short = stated.variable("short", count, is_last * window.target, each=self.short_price)
        stated.require("target", level + short, ">=", window.target, where=is_last)
        self._add_output_limits(reserves)
        self._add_least_outflow()

    def _released(self) -> Sum:
        """The water that the turbines use."""
        stated = self._stated
        fleet = self._fleet
        ends, efficiency = fleet.turbine_segments(self.units)
        is_segmented = ends[:, -1] > 0
        released = self.discharge * (~is_segmented / fleet.discharge_efficiency.values[self.units])
        if not is_segmented.any():
            return released
        width = np.diff(ends, prepend=0)
        dam, rank = np.nonzero(width)
        most = width[dam, rank] * fleet.capacity.values[self.units[dam]]
        segment = stated.variable("segment", len(dam), most)
        to_dams = membership(dam, len(self.units))
        stated.require("segments", segment @ to_dams - self.discharge, "=", 0, where=is_segmented)
        return released + (segment * (1 / efficiency[dam, rank])) @ to_dams

    def _from_above(self) -> Sum:
        fleet = self._fleet
        below = fleet.labels("unit")[self.units].get_indexer(fleet.downstream.values[self.units])
        ratio = fleet.downstream_ratio.values[self.units] if "downstream_ratio" in fleet else 1.0
        feeding = np.flatnonzero(below >= 0)
        return (self.outflow * ratio)[feeding] @ membership(below[feeding], len(self.units))

    def _lack(self, name: str, wanted: np.ndarray) -> Sum:
        """What is missing of something `wanted`, for want of water."""
        price = self._stated.setting.options.price_cap / _LACK_DIVISOR
        return self._stated.variable(name, len(self.units), wanted, per_hour=price)

    def _add_output_limits(self, reserves: Reserves) -> None:
        """must-run + downward reserves ≤ output ≤ available − upward reserves"""
        stated = self._stated
        holds = np.isin(self.units, reserves.holders)
        if holds.any():
            used = self.discharge + reserves.upward(self.units)
            stated.require("dam_capacity", used, "<=", stated.available[:, self.units], holds)
        must_run = stated.must_run[:, self.units]
        free = self.discharge - reserves.downward(self.units)
        if must_run.any():
            free += self._lack("dry", must_run)
        if (applies := (holds & reserves.goes_down) | (must_run > 0)).any():
            stated.require("dam_floor", free, ">=", must_run, where=applies)

    def _add_least_outflow(self) -> None:
        window = self._stated.window
        least = self._fleet.least_outflow(window.hours, self.units)
        if least is not None and least.any():
            least = window.by_step(least)
            leaving = self.outflow + self._lack("unreleased", least)
            self._stated.require("least_outflow", leaving, ">=", least, where=least > 0)
