"""Clears a month week by week, as each week's prices are what the next one expects."""

from dataclasses import replace

import numpy as np

from nexus import InputError
from nexus.messages import collect_warnings
from nexus_emark.options import Options
from nexus_emark.reserves import ReservePeriod, hourly_reserves
from nexus_emark.weekly.bids import Bids
from nexus_emark.weekly.opportunity import OpportunityReserves
from nexus_emark.weekly.plants import Plants
from nexus_interfaces import Investments, MarketDesign
from nexus_kit import markets
from nexus_kit.markets import Conditions, ForwardPositions, Schedule, State

_WEEK_HOURS = 168
_BELOW_THE_CAP = 0.99  # so that water is used before load is shed


class Weeks:
    """A price is expected to be that of the same hour last week; at first, the pre-run's.

    The scenario's own `expected_price` wins over both.

    Attributes:
        expected: By (time, zone), as far as the weeks have come.
        bids: The plants' strategy in the day-ahead market, if they have one.
    """

    def __init__(
        self,
        fleet: Investments,
        design: MarketDesign,
        offers: markets.Offers,
        at_cost: markets.Offers,
        hydro: markets.HydroStrategy,
        options: Options,
    ) -> None:
        if options.gsk_period == "hour":
            raise InputError("strategies and border auctions need gsk_period: month")
        self._fleet = fleet
        self._design = design
        self._zones = offers.places
        self._hydro = hydro
        self._thermal_pools = offers.of(np.flatnonzero(fleet.kind.values == "thermal")).pool
        self._options = options
        self.expected = np.zeros((len(fleet.labels("time")), len(offers.places)))
        self._prices = np.zeros(self.expected.shape)
        self._plants = None
        if options.reserve_pricing == "opportunity" or options.bidding == "dynamic":
            self._plants = Plants(fleet, at_cost, options.defaults)
        elif options.bidding == "marginal":
            with collect_warnings():  # these bids go by no start costs, so none are missed
                self._plants = Plants(fleet, at_cost, defaults=False)
        self.bids = None
        if self._plants and len(self._plants.units) and options.bidding != "cost":
            self.bids = Bids(offers, self._plants, self.expected, options.bidding == "dynamic")

    def clear(
        self,
        day_ahead: markets.SpotMarket,
        conditions: Conditions,
        state: State,
        commitments: ForwardPositions,
        pre_run: Schedule,
        target: np.ndarray,
    ) -> tuple[Schedule, list[ReservePeriod]]:
        """One month, and any reserves that were bought at opportunity cost.

        The reservoirs end each week where the pre-run has them, and the last at their `target`.
        """
        weeks = conditions.month.weeks
        for_futures = self._water_for_futures(conditions, commitments)
        schedules = []
        reserves = []
        for week in weeks:
            own = conditions.during(week)
            self._expect(own.month.hours, pre_run.price[week])
            held = commitments.during(week, for_futures[week][-1])
            if self._options.reserve_pricing == "opportunity":
                held, period = self._with_reserves(own, week, held, pre_run)
                reserves.append(period)
            level = target if week is weeks[-1] else pre_run.level[week][-1]
            plan = self._hydro.plan(own, state.level, level, state.sectors)
            plan = replace(plan, borrowing_price=self._borrowing_price(own, pre_run.price[week]))
            schedule = day_ahead.clear(own, state, plan, held)
            self._prices[own.month.hours] = schedule.price
            if self._plants and not self.bids:  # else they have taken note of each day
                self._plants.note(schedule.output[:, self._plants.units])
            state = schedule.state
            schedules.append(schedule)
        return Schedule.joined(schedules), reserves

    def _borrowing_price(self, conditions: Conditions, pre_run_price: np.ndarray) -> np.ndarray:
        """By zone: the most that water could have fetched in the week, with coupled borders.

        It is at most the dearest thermal offer, as the pre-run may have shed load.
        """
        highest = _BELOW_THE_CAP * self._options.price_cap
        offers = conditions.prices[:, self._thermal_pools]
        real_offers = offers[offers < highest]  # dearer units only stand for shedding
        if len(real_offers):
            highest = real_offers.max()
        return np.minimum(pre_run_price.max(axis=0), highest)

    def _expect(self, hours: slice, pre_run_price: np.ndarray) -> None:
        # Where the clocks go back, a week's last hour has no counterpart yet.
        last_week = np.minimum(np.arange(hours.start, hours.stop) - _WEEK_HOURS, hours.start - 1)
        is_known = last_week[:, None] >= 0
        self.expected[hours] = np.where(is_known, self._prices[last_week.clip(0)], pre_run_price)
        design = self._design
        if "expected_price" in design:
            zones = design.labels("zone").get_indexer(design.labels("expecting_zone"))
            self.expected[hours, zones] = design.expected_price.values[hours]

    def _water_for_futures(
        self, conditions: Conditions, commitments: ForwardPositions
    ) -> np.ndarray:
        """The least MWh at each hour's end, by (time, reservoir)."""
        fleet = self._fleet
        units = fleet.reservoirs()
        sold = np.broadcast_to(commitments.sold, fleet.capacity.shape)[units]
        unregulated = fleet.unregulated_inflows(conditions.month.hours, units)
        release = np.maximum(sold / fleet.discharge_efficiency.values[units], unregulated)
        size = fleet.storage_capacity.values[units]
        return markets.water_needed(commitments.water_for_later, release, conditions.inflow, size)

    def _with_reserves(
        self, conditions: Conditions, week: slice, commitments: ForwardPositions, pre_run: Schedule
    ) -> tuple[ForwardPositions, ReservePeriod]:
        assert self._plants is not None
        auctions = OpportunityReserves(
            self._fleet,
            self._zones,
            self._plants,
            conditions,
            price=self.expected[conditions.month.hours],
            sold=commitments.sold + np.zeros(self._fleet.capacity.shape),
            energy=pre_run.output[week].sum(axis=0),
        )
        period = auctions.cleared(week, self._options.secondary_share)
        held = replace(
            commitments,
            upward=hourly_reserves([period], "frr_up"),
            downward=hourly_reserves([period], "frr_down"),
            kept_running=auctions.kept_running(),
        )
        return held, period
