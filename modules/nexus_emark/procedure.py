"""The coupled market procedure (section 3.3).

For each futures period: the spot pre-run, then the futures; and for each of its months, the
reserves and the day-ahead market.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from nexus import progress, warn
from nexus.messages import listing
from nexus_emark.futures import FuturesMarket
from nexus_emark.options import Options
from nexus_emark.reserves import BalancingMarket, hourly_reserves
from nexus_emark.results import ClearedMonth, StageResults
from nexus_emark.weekly.allocation import with_allocation
from nexus_emark.weekly.weeks import Weeks
from nexus_interfaces import Dispatch, GenerationMix, Grid, Investments, Market, MarketDesign
from nexus_kit import markets
from nexus_kit.grid import Network
from nexus_kit.markets import Conditions, ForwardPositions, HydroPlan, Schedule, ZonalTransmission

_MONTHS_IN = {"month": 1, "none": 1, "quarter": 3, "year": 12}


def clear_horizon(
    grid: Grid, fleet: Investments, design: MarketDesign, options: Options
) -> tuple[Market, Dispatch, GenerationMix]:
    """All three markets, period after period."""
    design = with_allocation(design, options.allocation, options.coupling)
    network = Network(grid)
    load = markets.Load(grid, fleet)
    transmission = ZonalTransmission.of(network, fleet, load, design, options)
    idle = grid.labels("link")[~transmission.paths.to_links.any(axis=0)]
    if len(idle):
        warn(
            "a zonal market does not use links inside a zone, "
            f"so these carry nothing: {listing(idle)}"
        )
    months = markets.months(fleet.labels("time"), design.timezone)
    procedure = Procedure(grid, fleet, load, design, transmission, options, months)
    settlement = markets.ZonalSettlement(network, fleet, load, transmission.paths.borders)
    results = markets.Results(network, fleet, settlement, design)
    stages = StageResults(len(fleet.labels("time")))

    targets = markets.month_end_targets(fleet, months)
    for period in progress(_periods(months, _MONTHS_IN[options.futures_period])):
        for cleared in procedure.clear(months[period], targets[period]):
            results.add(cleared.month.hours, cleared.schedule)
            stages.add(cleared)
    market, dispatch, mix = results.datasets()
    market = procedure.hydro.added_to(market)
    if procedure.weeks:
        market = market.replace(expected_price=procedure.weeks.expected)
    if (transmission.paths.allocation != "implicit").any():
        market = market.replace(allocation=transmission.paths.allocation.astype(str))
    if options.futures_settlement == "financial":
        market = market.replace(futures_are_financial=True)
    return stages.added_to(market), stages.added_to(dispatch), mix


def _periods(months: list[markets.Month], length: int) -> list[slice]:
    """Which months go together. Quarters and years are those of the calendar."""
    starts = [at for at, month in enumerate(months) if not at or (month.number - 1) % length == 0]
    return [slice(start, stop) for start, stop in pairwise([*starts, len(months)])]


class Procedure:
    """The three markets, and the state that each period leaves to the next."""

    def __init__(
        self,
        grid: Grid,
        fleet: Investments,
        load: markets.Load,
        design: MarketDesign,
        transmission: ZonalTransmission,
        options: Options,
        months: list[markets.Month],
    ) -> None:
        self._grid = grid
        self._fleet = fleet
        self._load = load
        self._design = design
        self._transmission = transmission
        self._options = options
        self._keys_follow_dispatch = options.keys_follow_pre_run and transmission.domain is not None
        self._state = markets.initial_state(fleet)

        # The options shape the day-ahead offers alone. Futures and reserves are offered at cost.
        self._offers = markets.Offers.shaped(fleet, load.zones, load, options)
        is_shaped = options.offer_curves or options.cycling
        at_cost = markets.Offers(fleet, load.zones) if is_shaped else self._offers
        self.hydro = markets.hydro_strategy(
            self._offers, load, options, lambda: transmission, months
        )
        at_cost.expected = self._offers.expected
        self._day_ahead = self._day_ahead_on(transmission)
        self._futures = None
        if options.futures_period != "none":
            self._futures = FuturesMarket(at_cost, load, design, transmission, options)
        self._balancing = None
        if options.reserve_period != "none" and options.reserve_pricing == "cost":
            self._balancing = BalancingMarket(at_cost, options)

        self.weeks = None
        if options.has_strategies or (transmission.paths.allocation != "implicit").any():
            self.weeks = Weeks(fleet, design, self._offers, at_cost, self.hydro, options)
            self._weekly_day_ahead = self._day_ahead_on(transmission, self.weeks)

    def clear(
        self, months: list[markets.Month], targets: list[np.ndarray]
    ) -> Iterator[ClearedMonth]:
        """The months of one futures period, with the reservoirs' target at each one's end."""
        period = [self._offers.conditions(month) for month in months]
        plan = self.hydro.plan(period[0], self._state.level, targets[0], self._state.sectors)
        pre_run = []
        if self._futures or self._keys_follow_dispatch or self.weeks:
            pre_run = self._pre_run(period, targets, plan)
        futures = self._futures.clear(period, pre_run, self._state.level) if self._futures else None
        delivered = futures if self._options.futures_settlement == "physical" else None

        for number, conditions in enumerate(period):
            sold = futures.sold if futures else 0.0
            reserves = self._balancing.clear(conditions, sold) if self._balancing else []
            commitments = ForwardPositions(
                delivered,
                upward=hourly_reserves(reserves, "frr_up"),
                downward=hourly_reserves(reserves, "frr_down"),
                water_for_later=delivered.water_for_later[number] if delivered else 0.0,
            )
            if number and not self.weeks:
                state = self._state
                plan = self.hydro.plan(conditions, state.level, targets[number], state.sectors)

            transmission = self._transmission
            if self._keys_follow_dispatch:
                transmission = self._with_keys_of(pre_run[number], conditions.month)
            if self.weeks:
                day_ahead = self._weekly_day_ahead
                if self._keys_follow_dispatch:
                    day_ahead = self._day_ahead_on(transmission, self.weeks)
                schedule, by_opportunity = self.weeks.clear(
                    day_ahead,
                    conditions,
                    self._state,
                    commitments,
                    pre_run[number],
                    targets[number],
                )
                reserves += by_opportunity
            elif self._keys_follow_dispatch:
                day_ahead = self._day_ahead_on(transmission)
                schedule = day_ahead.clear(conditions, self._state, plan, commitments)
            elif len(pre_run) == 1 and _binds_nobody(commitments):
                schedule = pre_run[0]  # clearing again would give the same
            else:
                schedule = self._day_ahead.clear(conditions, self._state, plan, commitments)

            markets.warn_of_dry_dams(self._fleet, conditions, schedule)
            self._state = schedule.state
            yield ClearedMonth(
                conditions.month, number == 0, futures, delivered, reserves, transmission, schedule
            )

    def _day_ahead_on(
        self, transmission: ZonalTransmission, weeks: Weeks | None = None
    ) -> markets.SpotMarket:
        """With `weeks`, plants and border auctions go by the prices that those expect."""
        if weeks and (transmission.paths.allocation != "implicit").any():
            auctions = markets.BorderAuctions(transmission.paths, weeks.expected)
            transmission = replace(transmission, auctions=auctions)
        return markets.SpotMarket(
            "day-ahead",
            self._offers,
            self._load,
            self._design,
            transmission,
            self.hydro,
            self._options,
            weeks.bids if weeks else None,
        )

    def _pre_run(
        self, period: list[Conditions], targets: list[np.ndarray], first_plan: HydroPlan
    ) -> list[Schedule]:
        """The day-ahead procedure with no futures or reserves. It leaves the state as it is."""
        schedules = [self._day_ahead.clear(period[0], self._state, first_plan)]
        for conditions, target in zip(period[1:], targets[1:], strict=True):
            state = schedules[-1].state
            plan = self.hydro.plan(conditions, state.level, target, state.sectors)
            schedules.append(self._day_ahead.clear(conditions, state, plan))
        return schedules

    def _with_keys_of(self, pre_run: Schedule, month: markets.Month) -> ZonalTransmission:
        domain = self._transmission.domain
        assert domain is not None
        buses = markets.Places.buses(self._grid, self._fleet)
        domain = markets.with_keys_of(
            domain, pre_run.output, month.hours, buses, self._load, self._options
        )
        return replace(self._transmission, domain=domain)


def _binds_nobody(commitments: ForwardPositions) -> bool:
    return not any(map(np.any, (commitments.sold, commitments.upward, commitments.downward)))
