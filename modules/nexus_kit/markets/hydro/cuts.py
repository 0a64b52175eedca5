"""`hydro: cuts`: water values under uncertain inflow. No month-end level is given."""

from functools import partial

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.messages import listing
from nexus_interfaces import Market
from nexus_kit.markets.auction import Clearing, Orders
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.hydro.foresight import DEAREST_OFFER, Foresight
from nexus_kit.markets.hydro.plan_model import Cuts, Ending
from nexus_kit.markets.hydro.protocol import HydroPlan
from nexus_kit.markets.hydro.reservoirs import Reservoirs, initial_state, month_end_targets
from nexus_kit.markets.hydro.training import Trained, trained
from nexus_kit.markets.hydro.water_values import planned
from nexus_kit.markets.schedule import Conditions
from nexus_kit.tables import keyword

MARGIN = 1e-6  # with an exact plan, a dam bids at its water value, and only ties follow the plan
_TIME_FORMAT = "%Y-%m-%dT%H:%MZ"
_NOISE_MWH = 0.5


class ByCuts:
    """Each period is planned with its own inflow, and with cuts for the water that it leaves.

    Its hours then follow that plan, as `follower` has them follow a month's.
    """

    def __init__(self, follower: Foresight, months: list[Month]) -> None:
        self.follower = follower
        self.pool_place = follower.pool_place
        self._classes = classes = follower.classes
        fleet = follower.fleet
        periods = [month.during(own) for month in months for own in self.periods_of(month)]
        self._ends = [period.time[0] for period in periods[1:]]  # of all periods but the last
        self._last = last = self._last_ending(months)

        self._trained: Trained | None = None
        if "cut_slope" in fleet:
            self._cuts = self._given_cuts()
        elif "inflow_samples" in fleet:
            self._warn_of_known_inflow()
            start = initial_state(fleet).level @ classes.to_classes
            conditions = [classes.offers.conditions(period) for period in periods]
            self._trained = trained(classes, conditions, start, last)
            self._cuts = self._trained.cuts
        else:
            raise InputError("hydro: cuts needs the series inflow_samples, or the table cuts")
        endings = [*(Ending(cuts=cuts) for cuts in self._cuts), last]
        self.ending_at = {
            period.hours.stop: ending for period, ending in zip(periods, endings, strict=True)
        }

    def periods_of(self, month: Month) -> list[slice]:
        """They count from its first hour."""
        return month.days if self._classes.options.cut_period == "day" else month.weeks

    def plan(self, conditions: Conditions, level: np.ndarray, target: np.ndarray) -> HydroPlan:
        """Nothing is planned yet: each period starts from the level that the last has left."""
        return HydroPlan(0 * target, partial(_Bidder, self, conditions))

    def _last_ending(self, months: list[Month]) -> Ending:
        classes = self._classes
        fleet = self.follower.fleet
        value = classes.options.end_water_value
        if value is not None:
            return Ending(cuts=Cuts(np.zeros(1), np.full((1, len(classes.names)), value)))
        thermal = classes.offers.of(np.flatnonzero(fleet.kind.values == "thermal"))
        offers = classes.offers.prices(months[-1].hours)[:, thermal.pool]
        price = min(offers.max(), classes.options.price_cap) if offers.size else 0
        if price <= 0:
            raise InputError("hydro: cuts needs end_water_value, as no thermal unit has a cost")
        return Ending(month_end_targets(fleet, months)[-1], price)

    def _warn_of_known_inflow(self) -> None:
        fleet = self.follower.fleet
        names = {*fleet.inflow.values, *np.asarray(fleet.data.get("unregulated_inflow", []))}
        if known := sorted(names - {"", *fleet.labels("sampled_profile")}):
            warn(f"inflow_samples has no column {listing(known)}, so the cuts know that inflow")

    def _given_cuts(self) -> list[Cuts]:
        fleet = self.follower.fleet
        names = self._classes.names
        given = fleet.labels("reservoir_class")
        column = pd.Index(map(keyword, given)).get_indexer(list(map(keyword, names)))
        if (column < 0).any() or len(given) != len(names):
            raise InputError(
                f"the table cuts has the classes {listing(given, 30)}, "
                f"and this fleet has {listing(names, 30)}"
            )
        time = pd.to_datetime(fleet.cut_time.values, format=_TIME_FORMAT)
        if missing := [end for end in self._ends if end not in time]:
            raise InputError(
                f"the table cuts has none for {listing(missing)} UTC, where a period ends. "
                "Was it made with another cut_period?"
            )
        constants = fleet.cut_constant.values
        slopes = fleet.cut_slope.values[:, column]
        return [Cuts(constants[time == end], slopes[time == end]) for end in self._ends]

    def _warn_of_shortfall(self, level: np.ndarray) -> None:
        if self._last.target is None:
            return
        classes = self._classes
        short = np.maximum((self._last.target - level) @ classes.to_classes, 0).sum()
        if short > _NOISE_MWH:
            warn(
                f"reservoirs end {short:,.0f} MWh short of the last month's levels, "
                "and the production cost does not count that water"
            )

    def added_to(self, market: Market) -> Market:
        """With the cuts, and what their training has found."""
        self._warn_of_shortfall(market.storage_level.values[-1])
        if self._trained:
            market = market.replace(
                cost_bound=self._trained.bound,
                simulated_cost=self._trained.simulated,
                simulated_cost_error=self._trained.standard_error,
                cut_rounds=self._trained.rounds,
            )
        if not self._cuts:
            return market
        counts = [len(cuts.constants) for cuts in self._cuts]
        labels = {"cut": np.arange(sum(counts)) + 1, "reservoir_class": self._classes.names}
        return Market(market.data.assign_coords(labels)).replace(
            cut_time=np.repeat([f"{end:{_TIME_FORMAT}}" for end in self._ends], counts),
            cut_constant=np.concatenate([cuts.constants for cuts in self._cuts]),
            cut_slope=np.vstack([cuts.slopes for cuts in self._cuts]),
        )


class _Bidder:
    """Hands each period of a month to a bidder of its own."""

    def __init__(self, strategy: ByCuts, conditions: Conditions, reservoirs: Reservoirs) -> None:
        self._strategy = strategy
        self._conditions = conditions
        self._periods = {own.start: own for own in strategy.periods_of(conditions.month)}
        self._month = self._reservoirs = reservoirs
        self._water_value = np.zeros(reservoirs.inflow.shape, "float32")
        reservoirs.water_value = self._water_value

    def offer(self, hour: int, orders: Orders) -> None:
        if hour in self._periods:
            self._begin(self._periods[hour])
        self._bidder.offer(hour - self._first_hour, orders)
        follower = self._strategy.follower
        least = self._least_value(hour - self._first_hour)[follower.pool_class]
        own_prices = orders.price[follower.output_pools].reshape(-1, len(least))
        np.maximum(own_prices, least, out=own_prices)

    def _least_value(self, hour: int) -> np.ndarray:
        """By class: what a dam's water would be worth at the period's end, if it kept it all.

        A dam that has sold more than planned thus stops where the cuts value its water higher.
        """
        classes = self._strategy.follower.classes
        kept = (self._reservoirs.level + self._inflow_to_come[hour]) @ classes.to_classes
        # In each case one class keeps its water, and the others follow the plan.
        cases = np.where(np.eye(len(kept), dtype=bool), kept, self._planned_end)
        worth = np.diag(self._ending.worth(cases, classes))
        worth = np.minimum(worth, DEAREST_OFFER * classes.options.price_cap)
        return np.where(classes.has_dams & (kept < classes.size), worth, -np.inf)

    def settle(self, hour: int, clearing: Clearing) -> None:
        self._bidder.settle(hour - self._first_hour, clearing)
        self._month.level = self._reservoirs.level

    def _begin(self, period: slice) -> None:
        follower = self._strategy.follower
        classes = follower.classes
        conditions = self._conditions.during(period)
        level = self._reservoirs.level
        self._ending = self._strategy.ending_at[conditions.month.hours.stop]
        plan = planned(classes, conditions, level, self._ending)
        self._planned_end = plan.level[-1] * classes.size
        self._inflow_to_come = np.cumsum(conditions.inflow[::-1], axis=0)[::-1]

        self._reservoirs = self._month.during(period, level)
        # The plan's last level guides the bids. It is no limit, as the water value does that job.
        self._reservoirs.target = plan.level[-1, classes.class_of] * self._reservoirs.size
        self._bidder = follower.bidder(
            conditions.month, plan, self._reservoirs.target, self._reservoirs
        )
        self._first_hour = period.start
        self._water_value[period] = plan.value[:, classes.class_of]
