"""How thermal units bid in the day-ahead market: section 3.7.1."""

import numpy as np

from nexus_emark.weekly.plants import Limits, Plants
from nexus_interfaces.arrays import share
from nexus_kit.markets import Bidder, Clearing, Conditions, ForwardPositions, Offers, Orders, State

_HOURS_A_START_SERVES = 12  # a day's peak


class Bids:
    """Output that reserves force is offered at 0, and the rest at its cost.

    If they are `dynamic`, each day begins with a plan for the rest of the week. Output above it
    also asks the ramp cost; and where the plan is off, the start cost / (12 × capacity).
    `expected` holds the prices by (time, zone).
    """

    def __init__(self, offers: Offers, plants: Plants, expected: np.ndarray, dynamic: bool) -> None:
        fleet = self._fleet = offers.fleet
        self._plants = plants
        self._expected = expected
        self.units = plants.units
        self._steps = offers.of(self.units)
        self._place = offers.places.of_unit[self.units]
        self._rise = fleet.ramp_limits()[self.units]
        self._fall = fleet.fall_limits()[self.units]

        data = plants.data
        whole_start = (data.start_cost * data.sets).to_numpy()
        start_cost = share(whole_start, _HOURS_A_START_SERVES * fleet.capacity.values[self.units])
        self._planning = np.flatnonzero(dynamic & (start_cost + data.ramp_cost.to_numpy() > 0))
        self._start_cost = start_cost[self._planning]
        self._ramp_cost = data.ramp_cost.to_numpy()[self._planning]
        self._beyond_plan = offers.of(self.units[self._planning])

        # Its pools are one at 0 for each place, and then one for each step beyond a plan.
        self._places = len(offers.places)
        dearer = offers.pool_place[self._beyond_plan.pool]
        self.pool_place = np.append(np.arange(self._places), dearer)

    def bidder(
        self, conditions: Conditions, start: State, commitments: ForwardPositions, pools: slice
    ) -> Bidder:
        """For one week. A ramp gives way as it does without strategies."""
        units = self.units

        def own(by_unit: np.ndarray | float) -> np.ndarray:
            return np.broadcast_to(by_unit, conditions.available.shape)[:, units]

        must_run, floor = self._plants.floor(conditions)
        self._conditions = conditions
        self._days = {day.start: day for day in conditions.month.days}
        self._at_zero = slice(pools.start, pools.start + self._places)
        self._dearer = slice(self._at_zero.stop, pools.stop)
        self._before = None if start.output is None else start.output[units]

        # These are MW by (time, thermal unit).
        self._available = np.ascontiguousarray(own(conditions.available))
        self._least = np.ascontiguousarray(np.maximum(must_run, own(commitments.sold)))
        self._most = np.ascontiguousarray(
            np.maximum(self._available - own(commitments.upward), self._least)
        )
        self._forced = np.clip(must_run + own(commitments.running), self._least, self._most)
        if len(self._planning):
            limits = Limits(np.maximum(floor, self._forced), self._most, self._forced > 0)
            price = self._expected[conditions.month.hours]
            self._best = self._plants.schedule(self._planning, conditions, price, limits)
        self._plan = self._most.copy()
        self.output = np.zeros(self._most.shape)
        return self

    def offer(self, hour: int, orders: Orders) -> None:
        """From the least output upward: at 0, at cost, and beyond the plan."""
        if hour in self._days:
            self._day = self._days[hour]
            if len(self._planning):
                past = self._plants.past_of(self._planning)
                self._plan[self._day, self._planning] = self._best.output(past, self._day)
        least = self._least[hour]
        most = self._most[hour]
        if self._before is not None:
            least, most = np.clip(
                [self._before - self._fall, self._before + self._rise], least, most
            )
        forced = np.minimum(np.maximum(self._forced[hour], least), most)
        plan = np.minimum(np.maximum(self._plan[hour], forced), most)
        available = self._available[hour]

        self.output[hour] = least
        orders.add_must_run(self._place, least)
        self._free = forced - least
        orders.volume[self._at_zero] = np.bincount(self._place, self._free, self._places)
        self._volumes = self._steps.volumes(forced, plan, available)
        orders.add_offers(self._steps.pooled(self._volumes))
        if len(own := self._planning):
            steps = self._beyond_plan
            more = self._ramp_cost + self._start_cost * (self._plan[hour, own] == 0)
            orders.volume[self._dearer] = steps.volumes(plan[own], most[own], available[own])
            orders.price[self._dearer] = (
                self._conditions.prices[hour, steps.pool] + more[steps.owner]
            )

    def settle(self, hour: int, clearing: Clearing) -> None:
        """Note what was accepted. The next day's plan starts from it."""
        output = self.output[hour]
        output += self._free * clearing.shares[self._at_zero][self._place]
        output += self._steps.accepted(self._volumes, clearing.shares)
        if len(self._planning):
            taken = clearing.orders.volume[self._dearer] * clearing.shares[self._dearer]
            output[self._planning] += np.bincount(self._beyond_plan.owner, taken)
        self._before = output
        if hour + 1 == self._day.stop:
            self._plants.note(self.output[self._day])
