"""`hydro: optimal`: dams and storage bid against their water values, around the month's plan."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import listing
from nexus_interfaces import Market
from nexus_interfaces.arrays import membership, share
from nexus_kit.components import SectorSpan
from nexus_kit.markets.auction import Bidder, Clearing, Orders
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.hydro.classes import TINY_MW, Classes
from nexus_kit.markets.hydro.further_charging import FurtherCharging
from nexus_kit.markets.hydro.plan_model import Ending
from nexus_kit.markets.hydro.protocol import HydroPlan
from nexus_kit.markets.hydro.reservoirs import Reservoirs, water_needed
from nexus_kit.markets.hydro.running_out import RunningOut
from nexus_kit.markets.hydro.water_values import WaterPlan, planned
from nexus_kit.markets.schedule import Conditions

# Planned output is offered this share below its value, and further output this share above it, so
# that ties follow the plan.
MARGIN = 0.04
_MARGIN_WITH_SPREAD = 1e-4  # whose steps lie apart as it is
_FEEDBACK = 0.3  # how strongly a water value answers to having more or less water than planned
_WATER_RATIO_RANGE = (1e-6, 10)  # of planned to actual water, that a value answers to
# As shares of the price cap: water is always used before load is shed, and never pumped instead.
DEAREST_OFFER = 0.99
_DEAREST_CHARGE = 0.9
_NOISE_MWH = 1e-3


class Foresight:
    """Each month is first optimised as a whole. Its hours then follow that plan, where it pays.

    The reservoirs of one class and place share their pools: one for planned output and one for
    more, or several of each if the class has steps. The first lie below the water value, and the
    others above: by the share `MARGIN`, or by `margin` where the plan is not coarse.

    `for_scarcity` raises a month's target. It is MWh by class, by the hour that follows the month.
    """

    def __init__(
        self, classes: Classes, margin: float, for_scarcity: Mapping[int, np.ndarray] | None = None
    ) -> None:
        self._for_scarcity = for_scarcity or {}
        self._first_raised = 0  # the month
        offers = classes.offers
        fleet = self.fleet = offers.fleet
        units = fleet.reservoirs()
        self.classes = classes
        self.margin = margin
        self.price_cap = classes.options.price_cap
        self.own_steps = offers.of(units)
        keys = np.column_stack([offers.places.of_unit[units], classes.class_of])
        pools, self.pool_of = np.unique(keys, axis=0, return_inverse=True)
        self.pool_class = pools[:, 1]
        of_output = np.tile(pools[:, 0], 2 * classes.most_steps)
        charging = np.flatnonzero(classes.charge_capacity[self.pool_class])
        self.pool_place = np.append(pools[charging, 0], of_output)
        self.output_pools = slice(-len(of_output), None)  # in the auction, where they come last
        self.charging_pools = slice(-len(self.pool_place), -len(of_output))
        self.charging_pool_of = pd.Index(charging).get_indexer(self.pool_of)

        stepped = units[fleet.offer_markup.values[units].any(axis=1)]
        if len(stepped):
            names = listing(fleet.labels("unit")[stepped])
            warn(f"water values replace the offer steps of {names}")

    def plan(
        self,
        conditions: Conditions,
        level: np.ndarray,
        target: np.ndarray,
        sectors: SectorSpan | None = None,
    ) -> HydroPlan:
        """Solve the month's coarse optimisation. Given levels make the months independent."""
        classes = self.classes
        needed = self._for_scarcity.get(conditions.month.hours.stop, 0)
        lacking = np.maximum(needed - target @ classes.to_classes, 0)
        if lacking.sum() > _NOISE_MWH:
            room = self.fleet.storage_capacity.values[self.fleet.reservoirs()] - target
            target = target + classes.spread_over(lacking, room)
            self._first_raised = self._first_raised or conditions.month.number
            warn(
                "foresight keeps more water than the scenario's levels, first at the end of month "
                f"{self._first_raised}, as later months would else shed more load"
            )
        plan = planned(classes, conditions, level, Ending.at(target, classes, conditions), sectors)
        bidder = partial(self.bidder, conditions.month, plan, target)
        return HydroPlan(target, bidder, sectors=plan.sectors)

    def bidder(
        self, month: Month, plan: WaterPlan, target: np.ndarray, reservoirs: Reservoirs
    ) -> Bidder:
        """It runs the reservoirs through the hours of a plan."""
        return _Bidder(self, month, plan, target, reservoirs)

    def added_to(self, market: Market) -> Market:
        """It has no result of its own."""
        return market


class _Prices:
    """What the pools of each step ask. A pool's reservoirs count by their capacity."""

    def __init__(self, strategy: Foresight, month: Month, plan: WaterPlan) -> None:
        fleet = strategy.fleet
        units = fleet.reservoirs()
        weight = fleet.capacity.values[units] + TINY_MW
        weight = weight / np.bincount(strategy.pool_of, weight)[strategy.pool_of]
        to_pools = membership(strategy.pool_of, len(strategy.pool_class), weight)
        self._class = strategy.pool_class
        self._highest = DEAREST_OFFER * strategy.price_cap

        classes = strategy.classes
        count = classes.step_count[self._class]  # (pool): steps on each side of the plan
        is_spread = classes.is_spread[self._class]
        rank = np.tile(np.arange(classes.most_steps), 2)[:, None]  # 0 is next to the plan
        side = np.repeat([[-1], [1]], classes.most_steps, axis=0)  # below or above it
        usual = MARGIN if plan.is_coarse else strategy.margin
        margin = np.where(is_spread, min(_MARGIN_WITH_SPREAD, usual), usual)
        self._margin = side * margin  # (step, pool)
        place_of_step = side * (2 * rank + 1) / count

        # These are by (time, step, pool).
        place_of_plan = 2 * plan.output[:, None, self._class] - 1  # in the spread, from −1 to 1
        half_width = (classes.spread.half_width(month.hours) * is_spread)[:, None]
        cost = (fleet.marginal_cost(month.hours)[:, units] @ to_pools)[:, None]
        self._but_for_water = cost + half_width * (place_of_plan + place_of_step)
        water_used = (1 / fleet.discharge_efficiency.values[units]) @ to_pools
        segment_efficiency = np.tile(classes.segment_efficiency[:, self._class], (2, 1))
        by_segment = share(np.ones(1), segment_efficiency)
        water_used = np.where(classes.is_segmented[self._class], by_segment, water_used)
        self._of_water = plan.value[:, None, self._class] * water_used

    def during(self, day: slice, value_scale: np.ndarray) -> np.ndarray:
        """By (hour of the day, step and pool), with each class's water value scaled so."""
        of_water = self._of_water[day] * value_scale[self._class]
        # By its size, so that planned output is the cheaper one also if water is a burden.
        prices = self._but_for_water[day] + of_water + np.abs(of_water) * self._margin
        return np.minimum(prices, self._highest).reshape(len(prices), -1)


class _Bidder:
    def __init__(
        self,
        strategy: Foresight,
        month: Month,
        plan: WaterPlan,
        target: np.ndarray,
        reservoirs: Reservoirs,
    ) -> None:
        self._reservoirs = reservoirs
        self._days = {day.start: day for day in month.days}
        self._price_cap = strategy.price_cap
        self._class = strategy.classes.class_of
        self._pool = strategy.pool_of
        self._own_pools = strategy.output_pools
        self._further = None
        if plan.is_coarse and strategy.charging_pool_of.max() >= 0:
            self._further = FurtherCharging(
                strategy.charging_pools, strategy.charging_pool_of, reservoirs.place
            )
        self._capacity = strategy.fleet.capacity.values[reservoirs.units]

        # Each reservoir takes its share of its class's plan. All are by (time, reservoir).
        self._value = plan.value.take(self._class, axis=1)
        self._planned_output = plan.output.take(self._class, axis=1) * self._capacity
        self._planned_charge = plan.charge.take(self._class, axis=1) * reservoirs.max_charge
        self._planned_level = plan.level.take(self._class, axis=1) * reservoirs.size
        self._scarcity_ahead = plan.scarcity_ahead.take(self._class, axis=1)
        self._output_bid = np.zeros(self._value.shape)
        self._pool_prices = np.zeros((len(month), len(strategy.pool_place[self._own_pools])))

        # The steps lead away from the plan: first those below it, and then those above.
        # What is called step_* is by (step, reservoir); start and width are those of one side.
        classes = strategy.classes
        count = classes.step_count[self._class]  # (reservoir): steps on each side
        rank = np.arange(classes.most_steps)[:, None]  # 0 is next to the plan
        self._step_start = np.where(rank < count, rank * self._capacity / count, np.inf)
        self._step_width = np.where(rank < count - 1, self._capacity / count, np.inf)
        pools = len(strategy.pool_class)
        self._step_pool = self._pool + pools * np.arange(2 * classes.most_steps)[:, None]
        self._own_steps = strategy.own_steps
        # A dam with turbine segments has those as its steps, on both sides.
        self._segmented = np.flatnonzero(classes.is_segmented[self._class])
        ends = (classes.segment_ends[:, self._class] * self._capacity)[:, self._segmented]
        self._segment_edges = np.vstack([0 * ends[:1], ends])  # MW by (edge, such a dam)
        self._prices = _Prices(strategy, month, plan)
        self._class_value = plan.value

        # Storage ends the month at its target too, as far as the last planned hours let it.
        gain = self._planned_charge * reservoirs.charge_efficiency + reservoirs.inflow
        # What the plan gives up of its class's target, it gives against shedding: by borrowing.
        is_short = (target - self._planned_level[-1]) @ classes.to_classes > _NOISE_MWH
        end = np.where(is_short[self._class], target, np.minimum(target, self._planned_level[-1]))
        for_target = water_needed(end, np.zeros(gain.shape), gain, reservoirs.size)
        for_storage = np.maximum(reservoirs.needed, for_target)
        # A coarse plan misjudges prices. Storage that it fills for a scarcity keeps to it anyway.
        for_storage = np.maximum(for_storage, self._planned_level * (self._scarcity_ahead > 0))
        self._needed = np.where(reservoirs.is_dam, reservoirs.needed, for_storage)
        self._running_out = RunningOut(classes, reservoirs, plan, self._needed[-1])

    def offer(self, hour: int, orders: Orders) -> None:
        if hour in self._days:
            self._plan_day(self._days[hour])
        self._mark_up(hour)
        value = self._value[hour] * self._value_scale[self._class]
        value = np.where(self._scarcity_ahead[hour] > 0, self._scarcity_ahead[hour], value)
        water = self._reservoirs.water(hour)
        pumping = self._planned_charge[hour] > 0
        self._offer_output(hour, orders, water, pumping)
        self._bid_to_charge(hour, orders, value, water, pumping)

    def settle(self, hour: int, clearing: Clearing) -> None:
        shares = clearing.shares[self._own_pools][self._step_pool]
        discharge = self._least + (self._volumes * shares).sum(axis=0)
        if self._reservoirs.least_outflow is not None:
            discharge += self._own_steps.accepted(self._free_volumes, clearing.shares)
        charge = clearing.charging(self._reservoirs.place, self._charge_bid)
        if self._further:
            charge = self._further.charged(clearing) + (0 if charge is None else charge)
        self._reservoirs.run(hour, discharge, charge)

    def _plan_day(self, day: slice) -> None:
        """Each dam fits the plan to its water. A class with more than planned lowers its value."""
        reservoirs = self._reservoirs
        rest = slice(day.start, None)
        to_sell = reservoirs.to_spend(day.start) * reservoirs.discharge_efficiency  # MWh
        to_come = self._planned_output[rest]
        least = reservoirs.firm_output[rest]
        most = reservoirs.max_output[rest]
        dam_bid = _fitted(to_come, least, most, to_sell, hours=day.stop - day.start)
        storage_bid = np.minimum(self._planned_output[day], reservoirs.max_output[day])
        self._output_bid[day] = np.where(reservoirs.is_dam, dam_bid, storage_bid)

        # With an hour's output on both sides, so that small amounts do not swing the ratio.
        class_plan = np.bincount(self._class, to_come.sum(axis=0) + self._capacity)
        class_water = np.bincount(self._class, to_sell + self._capacity) + TINY_MW
        scarcity = np.clip(class_plan / class_water, *_WATER_RATIO_RANGE)
        has_dams = np.bincount(self._class, reservoirs.is_dam) > 0
        self._value_scale = np.where(has_dams, scarcity**_FEEDBACK, 1)  # (class)
        self._pool_prices[day] = self._prices.during(day, self._value_scale)

    def _mark_up(self, hour: int) -> None:
        markup = self._running_out.markup(hour, self._class_value[hour] * self._value_scale)
        if markup is not None:
            now = slice(hour, hour + 1)
            self._pool_prices[now] = self._prices.during(now, self._value_scale * markup)

    def _offer_output(
        self, hour: int, orders: Orders, water: np.ndarray, pumping: np.ndarray
    ) -> None:
        reservoirs = self._reservoirs
        efficiency = reservoirs.discharge_efficiency
        least = self._least = reservoirs.least_output(hour)
        orders.add_must_run(reservoirs.place, least)
        if reservoirs.least_outflow is not None:  # water that leaves anyway has no value
            free = np.maximum(reservoirs.free_output(hour), least)
            self._free_volumes = self._own_steps.volumes(least, free)
            orders.add_offers(self._own_steps.pooled(self._free_volumes))
            least = free
        spare = (water - self._needed[hour]) * efficiency
        most = np.maximum(np.minimum(reservoirs.max_output[hour], spare), least)
        overflow = (water - reservoirs.size) * efficiency
        wanted = np.maximum(self._output_bid[hour] * ~pumping, overflow)
        if self._further:  # what storage has bought beyond the plan, it sells with the plan
            ahead = (water - self._planned_level[hour]) * efficiency
            wanted = np.maximum(wanted, ahead * ((wanted > 0) & ~reservoirs.is_dam))
        planned = np.minimum(np.maximum(wanted, least), most)

        reservoirs.offered[:] = np.where(pumping, planned, most)

        # These are by (step, reservoir).
        sides = np.array([planned - least, (most - planned) * ~pumping])[:, None]
        volumes = np.minimum(np.maximum(sides - self._step_start, 0), self._step_width)
        if len(self._segmented):
            marks = np.array([least, planned, planned + sides[1, 0]])[:, None, self._segmented]
            edges = np.clip(self._segment_edges, marks[:2], marks[1:])  # (side, edge, dam)
            volumes[:, :, self._segmented] = np.diff(edges, axis=1)
        self._volumes = volumes.reshape(self._step_pool.shape)
        orders.volume[self._own_pools] = np.bincount(self._step_pool.ravel(), volumes.ravel())
        orders.price[self._own_pools] = self._pool_prices[hour]

    def _bid_to_charge(
        self, hour: int, orders: Orders, value: np.ndarray, water: np.ndarray, pumping: np.ndarray
    ) -> None:
        """In the planned hours, enough to catch up with the plan, up to what it will be worth."""
        reservoirs = self._reservoirs
        efficiency = reservoirs.charge_efficiency
        room = np.maximum(reservoirs.size - reservoirs.headroom[hour] - water, 0) / efficiency
        behind = np.maximum(self._planned_level[hour] - water, 0) / efficiency * pumping
        wanted = behind if self._further else np.maximum(self._planned_charge[hour], behind)
        most = np.minimum(reservoirs.max_charge[hour], room)
        self._charge_bid = np.minimum(wanted, most)
        dearest = _DEAREST_CHARGE * self._price_cap
        if self._further:
            further = (most - self._charge_bid) * (self._least == 0)
            price = np.minimum(self._value[hour] * efficiency * (1 - MARGIN), dearest)
            self._further.offer(orders, further, price)

        places = len(orders.demand)
        worth = self._charge_bid * value * efficiency * (1 + MARGIN)
        orders.charge = np.bincount(reservoirs.place, self._charge_bid, places)
        mean_worth = share(np.bincount(reservoirs.place, worth, places), orders.charge)
        orders.charge_price = np.minimum(mean_worth, dearest)


def _fitted(
    planned: np.ndarray, least: np.ndarray, most: np.ndarray, total: np.ndarray, hours: int
) -> np.ndarray:
    """The first `hours` of the plan (time, reservoir), once it sums to `total`.

    It is moved toward the least output for that, or toward the most.
    """
    most = np.maximum(most, least)
    start = np.minimum(np.maximum(planned, least), most)
    start_sum = start.sum(axis=0)
    gap = total - start_sum
    lowered = np.maximum(share(gap, start_sum - least.sum(axis=0)), -1)
    raised = np.minimum(share(gap, most.sum(axis=0) - start_sum), 1)
    room_below = start[:hours] - least[:hours]
    room_above = most[:hours] - start[:hours]
    return start[:hours] + np.where(gap < 0, room_below * lowered, room_above * raised)
