"""`hydro: heuristic`: the dam and pump heuristics of algorithm 3, lines 2 to 36."""

from functools import partial

import numpy as np

from nexus_interfaces import Market
from nexus_interfaces.arrays import membership
from nexus_kit.markets.auction import Clearing, Orders
from nexus_kit.markets.bidding.offers import Offers
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.hydro.protocol import HydroPlan
from nexus_kit.markets.hydro.reservoirs import Reservoirs
from nexus_kit.markets.load import Load
from nexus_kit.markets.schedule import Conditions

# The report's pump heuristic, which all storage follows.
DISCHARGE_HOURS = 4
CHARGE_HOURS = 5
LOWEST = 0.05  # share full
HIGHEST = 0.95


class Rules:
    """Reservoirs offer at their marginal cost, and ration their water by residual demand."""

    def __init__(self, offers: Offers, load: Load, peak_share: float) -> None:
        units = offers.fleet.reservoirs()
        self.pool_place = np.zeros(0, int)
        self.steps = offers.of(units)
        self.zone = load.zones.of_unit[units]
        self.from_places = membership(offers.places.of_unit[units], len(offers.places)).T.tocsr()
        self.residual_demand = load.residual(offers.fleet)  # MW by (time, zone)
        self.is_peak = peak_hours(self.residual_demand, peak_share)
        self._windows: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def windows(self, day: slice) -> tuple[np.ndarray, np.ndarray]:
        """The `daily_windows` of these hours of the horizon. Each clearing has the same."""
        if day.start not in self._windows:
            self._windows[day.start] = daily_windows(self.residual_demand[day], self.is_peak[day])
        return self._windows[day.start]

    def plan(self, conditions: Conditions, level: np.ndarray, target: np.ndarray) -> HydroPlan:
        """Nothing is worked out ahead: each day's bids follow from the level at its start."""
        return HydroPlan(target, partial(_Bidder, self, conditions.month))

    def added_to(self, market: Market) -> Market:
        """With a mark, by which the run can explain why a plan's prices differ."""
        return market.replace(follows_rules=True) if market.data.sizes["storage"] else market


class _Bidder:
    def __init__(self, rules: Rules, month: Month, reservoirs: Reservoirs) -> None:
        self._rules = rules
        self._reservoirs = reservoirs
        self._days = {day.start: day for day in month.days}
        self._first_hour = month.hours.start
        self._is_peak = rules.is_peak[month.hours]
        self._output_bid = np.zeros(reservoirs.inflow.shape)  # MW by (time, reservoir)
        self._charge_bid = np.zeros(reservoirs.inflow.shape)
        self._charge_by_place = np.zeros((len(month), rules.from_places.shape[0]))

    def offer(self, hour: int, orders: Orders) -> None:
        if hour in self._days:
            self._plan_day(self._days[hour])
        reservoirs = self._reservoirs
        spare_water = reservoirs.water(hour) - reservoirs.needed[hour]
        most = np.minimum(self._output_bid[hour], spare_water * reservoirs.discharge_efficiency)
        if reservoirs.least_outflow is not None:
            most = np.maximum(most, reservoirs.free_output(hour))
        self._least = reservoirs.least_output(hour)
        np.maximum(most, self._least, out=reservoirs.offered)
        self._volumes = self._rules.steps.volumes(self._least, most)
        orders.add_offers(self._rules.steps.pooled(self._volumes))
        orders.add_must_run(reservoirs.place, self._least)
        if self._charge_by_place[hour].any():
            self._bid_within_room(hour)
        orders.charge = self._charge_by_place[hour]

    def _bid_within_room(self, hour: int) -> None:
        """Inflow may have filled a store since the day's start, and no charge may overflow."""
        reservoirs = self._reservoirs
        room = (reservoirs.size - reservoirs.level) / reservoirs.charge_efficiency
        if (self._charge_bid[hour] > room).any():
            self._charge_bid[hour] = np.minimum(self._charge_bid[hour], room)
            self._charge_by_place[hour] = self._rules.from_places @ self._charge_bid[hour]

    def settle(self, hour: int, clearing: Clearing) -> None:
        discharge = self._least + self._rules.steps.accepted(self._volumes, clearing.shares)
        charge = clearing.charging(self._reservoirs.place, self._charge_bid[hour])
        self._reservoirs.run(hour, discharge, charge)

    def _plan_day(self, day: slice) -> None:
        reservoirs = self._reservoirs
        zone = self._rules.zone

        # A dam spreads its water evenly over the month's rest. In peak hours it bids all it can.
        hours_left = len(self._output_bid) - day.start
        even_release = reservoirs.to_spend(day.start) / hours_left
        dam_release = np.where(self._is_peak[day].take(zone, axis=1), np.inf, even_release)

        # Storage spreads what it may give and take over the day's dearest and cheapest hours.
        in_horizon = slice(self._first_hour + day.start, self._first_hour + day.stop)
        discharging, charging = self._rules.windows(in_horizon)
        to_empty = np.maximum(reservoirs.level - LOWEST * reservoirs.size, 0)
        to_fill = np.maximum(HIGHEST * reservoirs.size - reservoirs.level, 0)
        room = reservoirs.size - reservoirs.level - reservoirs.headroom[day].max(axis=0)
        to_fill = np.minimum(to_fill, np.maximum(room, 0))

        release = np.where(
            reservoirs.is_dam, dam_release, discharging.take(zone, axis=1) * to_empty
        )
        output = release * reservoirs.discharge_efficiency
        charge = charging.take(zone, axis=1) * to_fill / reservoirs.charge_efficiency
        self._output_bid[day] = np.minimum(output, reservoirs.max_output[day])
        self._charge_bid[day] = np.minimum(charge, reservoirs.max_charge[day])
        self._charge_by_place[day] = (self._rules.from_places @ self._charge_bid[day].T).T


def peak_hours(residual_demand: np.ndarray, share: float) -> np.ndarray:
    """(time, zone): whether the hour is in the top `share` of its zone's residual demand."""
    threshold = np.quantile(residual_demand, 1 - share, axis=0)
    return (residual_demand > threshold) | (share == 1)


def daily_windows(
    residual_demand: np.ndarray, is_peak: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By (hour of one day, zone): the shares of the energy to discharge, and of that to charge.

    Peak hours add discharging hours, and those of negative residual demand add charging hours.
    """
    hours = len(residual_demand)
    rank = np.argsort(np.argsort(residual_demand, axis=0, kind="stable"), axis=0)  # 0 is the lowest
    discharge_hours = np.minimum(DISCHARGE_HOURS + is_peak.sum(axis=0), hours)
    charge_hours = CHARGE_HOURS + (residual_demand < 0).sum(axis=0)
    charge_hours = np.minimum(charge_hours, hours - discharge_hours)
    discharging = (rank >= hours - discharge_hours) / discharge_hours
    charging = (rank < charge_hours) / np.maximum(charge_hours, 1)
    return discharging, charging
