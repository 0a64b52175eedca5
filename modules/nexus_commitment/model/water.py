"""Dams and storage. They are free within the window, and must leave its target."""

import numpy as np

from nexus_commitment.model.either_or import EitherOr
from nexus_commitment.model.reserves import Reserves
from nexus_commitment.model.statement import TIE_BREAK, Statement
from nexus_commitment.model.sums import Sum
from nexus_interfaces.arrays import membership
from nexus_interfaces.water import Rivers
from nexus_kit.markets import ScarcityPrices

_LATER_SEGMENT = 10 * TIE_BREAK  # so that even worthless water takes the best segments first


class Water:
    """level = previous level + inflow + charge × efficiency + what comes from above − outflow

    Outflow is the water that the turbines use, and spill. At the end, level + short ≥ target.
    Only inflow, water from above and a least release can be spilled, and storage with a loss does
    not charge and discharge at once. Else either would swallow energy at negative prices.

    Attributes:
        units: The reservoirs' positions in the fleet.
        discharge: MW by reservoir.
        charge: Likewise.
        outflow: MW of water, likewise.
        short_price: By reservoir, of a MWh that is missing to the target.
        one_way: Keeps charging and discharging apart.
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

        self._efficiency = fleet.discharge_efficiency.values[units]
        is_lossy = fleet.charge_efficiency.values[units] * self._efficiency < 1
        lossy = np.flatnonzero(is_lossy & (most > 0))
        self.one_way = EitherOr(
            stated,
            "charging",
            (self.charge[lossy], most[lossy]),
            (self.discharge[lossy], available[:, lossy]),
        )

        inflow = window.by_step(fleet.inflows(window.hours, units))
        least = fleet.least_outflow(window.hours, units)
        least_outflow = 0 * inflow if least is None else window.by_step(least)
        spillable = np.maximum(inflow, least_outflow)
        rivers = Rivers(fleet)
        is_fed = rivers.to_below.sum(axis=0) > 0
        most_spill = np.where(is_fed, np.inf, spillable)
        spill = stated.variable("spill", count, most_spill, per_hour=TIE_BREAK)
        self.outflow = self._released() + spill
        gain = self.charge * fleet.charge_efficiency.values[units] - self.outflow
        if rivers:
            from_above = self.outflow @ rivers.to_below
            gain += from_above
            stated.require("spill", spill - from_above, "<=", spillable, where=is_fed)
        level = stated.variable("level", count, fleet.storage_capacity.values[units])
        given = inflow * stated.duration + (stated.step == 0) * window.level
        stated.require("water", level - level.ago() - gain * stated.duration, "=", given)

        is_last = stated.step == len(stated.time) - 1
        offers = np.append(stated.prices, setting.demand_bids.price)
        self._scarcity = ScarcityPrices.above(offers, setting.options.price_cap)
        self.short_price = self._scarcity.level * self._efficiency
        short = stated.variable("short", count, is_last * window.target, each=self.short_price)
        stated.require("target", level + short, ">=", window.target, where=is_last)
        self._add_output_limits(reserves)
        if least_outflow.any():
            price = self._scarcity.duty * self._efficiency
            lack = stated.variable("unreleased", count, least_outflow, per_hour=price)
            leaving = self.outflow + lack
            stated.require("least_outflow", leaving, ">=", least_outflow, where=least_outflow > 0)

    def _released(self) -> Sum:
        """The water that the turbines use."""
        stated = self._stated
        fleet = self._fleet
        ends, efficiency = fleet.turbine_segments(self.units)
        is_segmented = ends[:, -1] > 0
        released = self.discharge * (~is_segmented / self._efficiency)
        if not is_segmented.any():
            return released
        width = np.diff(ends, prepend=0)
        dam, rank = np.nonzero(width)
        most = width[dam, rank] * fleet.capacity.values[self.units[dam]]
        segment = stated.variable("segment", len(dam), most, per_hour=_LATER_SEGMENT * rank)
        to_dams = membership(dam, len(self.units))
        stated.require("segments", segment @ to_dams - self.discharge, "=", 0, where=is_segmented)
        return released + (segment * (1 / efficiency[dam, rank])) @ to_dams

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
            free += stated.variable("dry", len(self.units), must_run, per_hour=self._scarcity.duty)
        if (applies := (holds & reserves.goes_down) | (must_run > 0)).any():
            stated.require("dam_floor", free, ">=", must_run, where=applies)
