"""`hydro: optimal`: dams and storage bid against their water values, around the month's plan."""

from functools import partial

import numpy as np

from nexus import warn
from nexus.messages import listing
from nexus_interfaces.arrays import share
from nexus_kit.markets.auction import Clearing, Orders
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.hydro.protocol import HydroPlan
from nexus_kit.markets.hydro.reservoirs import Reservoirs, water_needed
from nexus_kit.markets.hydro.water_values import TINY_MW, MonthPlanner, WaterPlan
from nexus_kit.markets.load import Load
from nexus_kit.markets.offers import Offers
from nexus_kit.markets.schedule import Conditions
from nexus_kit.markets.transmission import ZonalTransmission
from nexus_kit.options import SpotOptions

# Planned output is offered this share below its value, and further output this share above it, so
# that ties follow the plan.
_MARGIN = 0.04
_MARGIN_WITH_SPREAD = 1e-4  # whose steps lie apart as it is
_FEEDBACK = 0.3  # how strongly a water value answers to having more or less water than planned
_WATER_RATIO_RANGE = (1e-6, 10)  # of planned to actual water, that a value answers to
# As shares of the price cap: water is always used before load is shed, and never pumped instead.
_DEAREST_OFFER = 0.99
_DEAREST_CHARGE = 0.9


class Foresight:
    """Each month is first optimised as a whole. Its hours then follow that plan, where it pays.

    The reservoirs of one class and place share their pools: one for planned output and one for
    more, or several of each if water values are spread.
    """

    def __init__(
        self, offers: Offers, load: Load, zonal: ZonalTransmission, options: SpotOptions
    ) -> None:
        fleet = self.fleet = offers.fleet
        units = fleet.reservoirs()
        self.price_cap = options.price_cap
        self.planner = MonthPlanner(offers, load, zonal, options)
        keys = np.column_stack([offers.places.of_unit[units], self.planner.class_of])
        pools, self.pool_of = np.unique(keys, axis=0, return_inverse=True)
        self.pool_place = np.tile(pools[:, 0], 2 * self.planner.spread.steps)

        stepped = units[fleet.offer_markup.values[units].any(axis=1)]
        if len(stepped):
            names = listing(fleet.labels("unit")[stepped])
            warn(f"water values replace the offer steps of {names}")

    def plan(self, conditions: Conditions, level: np.ndarray, target: np.ndarray) -> HydroPlan:
        """Solve the month's coarse optimisation."""
        plan = self.planner.plan(conditions, level, target)
        return HydroPlan(target, partial(_Bidder, self, conditions.month, plan, target))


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
        self._class = strategy.planner.class_of
        self._pool = strategy.pool_of
        self._own_pools = slice(-len(strategy.pool_place), None)
        self._capacity = strategy.fleet.capacity.values[reservoirs.units]
        self._weight = self._capacity + TINY_MW
        self._pool_weight = np.bincount(self._pool, self._weight)

        # Each reservoir takes its share of its class's plan. All are by (time, reservoir).
        self._cost = strategy.fleet.marginal_cost(month.hours)[:, reservoirs.units]
        self._value = plan.value[:, self._class]
        self._planned_output = plan.output[:, self._class] * self._capacity
        self._planned_charge = plan.charge[:, self._class] * reservoirs.max_charge
        self._planned_level = plan.level[:, self._class] * reservoirs.size
        self._output_bid = np.zeros(self._value.shape)

        # The steps lead away from the plan: first those below it, and then those above.
        # What is called step_* is by (step, reservoir); start and width are those of one side.
        spread = strategy.planner.spread
        count = strategy.planner.step_count[self._class]  # (reservoir): steps on each side
        rank = np.arange(spread.steps)[:, None]  # 0 is next to the plan
        side = np.repeat([[-1], [1]], spread.steps, axis=0)  # below or above it
        self._step_start = np.where(rank < count, rank * self._capacity / count, np.inf)
        self._step_width = np.where(rank < count - 1, self._capacity / count, np.inf)
        self._step_pool = self._pool + len(self._pool_weight) * np.arange(len(side))[:, None]
        self._margins = 1 + side * np.where(count > 1, _MARGIN_WITH_SPREAD, _MARGIN)
        self._half_width = spread.half_width(month.hours) * (count > 1)
        self._place_of_plan = 2 * plan.output[:, self._class] - 1  # in the spread, from −1 to 1
        self._place_of_step = side * (2 * np.vstack([rank, rank]) + 1) / count

        # Storage ends the month at its target too, as far as the last planned hours let it.
        gain = self._planned_charge * reservoirs.charge_efficiency + reservoirs.inflow
        end = np.minimum(target, self._planned_level[-1])
        for_target = water_needed(end, np.zeros(gain.shape), gain, reservoirs.size)
        for_storage = np.maximum(reservoirs.needed, for_target)
        self._needed = np.where(reservoirs.is_dam, reservoirs.needed, for_storage)

    def offer(self, hour: int, orders: Orders) -> None:
        if hour in self._days:
            self._plan_day(self._days[hour])
        value = self._value[hour] * self._value_scale
        water = self._reservoirs.water(hour)
        pumping = self._planned_charge[hour] > 0
        self._offer_output(hour, orders, value, water, pumping)
        self._bid_to_charge(hour, orders, value, water, pumping)

    def settle(self, hour: int, clearing: Clearing) -> None:
        shares = clearing.shares[self._own_pools][self._step_pool]
        discharge = self._least + (self._volumes * shares).sum(axis=0)
        charge = clearing.charging(self._reservoirs.place, self._charge_bid)
        self._reservoirs.run(hour, discharge, charge)

    def _plan_day(self, day: slice) -> None:
        """Each dam fits the plan to its water. A class with more than planned lowers its value."""
        reservoirs = self._reservoirs
        rest = slice(day.start, None)
        to_sell = reservoirs.to_spend(day.start) * reservoirs.discharge_efficiency  # MWh
        planned = self._planned_output[rest]
        fitted = _fitted(
            planned, reservoirs.firm_output[rest], reservoirs.max_output[rest], to_sell
        )
        dam_bid = fitted[: day.stop - day.start]
        storage_bid = np.minimum(self._planned_output[day], reservoirs.max_output[day])
        self._output_bid[day] = np.where(reservoirs.is_dam, dam_bid, storage_bid)

        # With an hour's output on both sides, so that small amounts do not swing the ratio.
        class_plan = np.bincount(self._class, planned.sum(axis=0) + self._capacity)
        class_water = np.bincount(self._class, to_sell + self._capacity) + TINY_MW
        scarcity = np.clip(class_plan / class_water, *_WATER_RATIO_RANGE)
        self._value_scale = np.where(reservoirs.is_dam, scarcity[self._class] ** _FEEDBACK, 1)

    def _offer_output(
        self, hour: int, orders: Orders, value: np.ndarray, water: np.ndarray, pumping: np.ndarray
    ) -> None:
        reservoirs = self._reservoirs
        efficiency = reservoirs.discharge_efficiency
        least = self._least = reservoirs.least_output(hour)
        spare = (water - self._needed[hour]) * efficiency
        most = np.maximum(np.minimum(reservoirs.max_output[hour], spare), least)
        overflow = (water - reservoirs.size) * efficiency
        planned = np.clip(np.maximum(self._output_bid[hour] * ~pumping, overflow), least, most)

        # These are by (step, reservoir).
        sides = np.array([planned - least, (most - planned) * ~pumping])[:, None]
        volumes = np.minimum(np.maximum(sides - self._step_start, 0), self._step_width)
        self._volumes = volumes.reshape(self._step_pool.shape)
        mirrored = 2 - self._margins  # keeps planned output the cheaper, if water is a burden
        margins = np.where(value < 0, mirrored, self._margins)
        markups = self._half_width[hour] * (self._place_of_plan[hour] + self._place_of_step)
        prices = self._cost[hour] + value / efficiency * margins + markups

        pools = self._step_pool.ravel()
        weighted = np.bincount(pools, (prices * self._weight).ravel())
        pool_prices = (weighted.reshape(len(prices), -1) / self._pool_weight).ravel()
        orders.volume[self._own_pools] = np.bincount(pools, self._volumes.ravel())
        orders.price[self._own_pools] = np.minimum(pool_prices, _DEAREST_OFFER * self._price_cap)
        orders.add_must_run(reservoirs.place, least)

    def _bid_to_charge(
        self, hour: int, orders: Orders, value: np.ndarray, water: np.ndarray, pumping: np.ndarray
    ) -> None:
        """In the planned hours, enough to catch up with the plan, up to what it will be worth."""
        reservoirs = self._reservoirs
        efficiency = reservoirs.charge_efficiency
        room = np.maximum(reservoirs.size - reservoirs.headroom[hour] - water, 0) / efficiency
        behind = np.maximum(self._planned_level[hour] - water, 0) / efficiency * pumping
        wanted = np.maximum(self._planned_charge[hour], behind)
        self._charge_bid = np.minimum(np.minimum(wanted, reservoirs.max_charge[hour]), room)

        places = len(orders.demand)
        worth = self._charge_bid * value * efficiency * (1 + _MARGIN)
        orders.charge = np.bincount(reservoirs.place, self._charge_bid, places)
        mean_worth = share(np.bincount(reservoirs.place, worth, places), orders.charge)
        orders.charge_price = np.minimum(mean_worth, _DEAREST_CHARGE * self._price_cap)


def _fitted(
    planned: np.ndarray, least: np.ndarray, most: np.ndarray, total: np.ndarray
) -> np.ndarray:
    """The plan (time, reservoir), moved toward the least or most output to sum to `total`."""
    start = np.clip(planned, least, np.maximum(most, least))
    gap = total - start.sum(axis=0)
    room_below = start - least
    room_above = np.maximum(most - start, 0)
    lowered = room_below * np.maximum(share(gap, room_below.sum(axis=0)), -1)
    raised = room_above * np.minimum(share(gap, room_above.sum(axis=0)), 1)
    return start + np.where(gap < 0, lowered, raised)
