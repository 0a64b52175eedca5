"""An hourly market: (16) for each hour, in the procedure of algorithm 3."""

from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from nexus import InputError
from nexus_interfaces import MarketDesign
from nexus_kit.markets.auction import Auction, Bidder, Clearing, Orders, Transmission
from nexus_kit.markets.bidding.demand_bids import DemandBids
from nexus_kit.markets.bidding.offers import Offers
from nexus_kit.markets.bidding.ramps import Ramps
from nexus_kit.markets.bidding.sector_bids import SectorBidder, SectorColumns, SectorPlan
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.hydro.borrowing import NOISE_MW, Borrowing
from nexus_kit.markets.hydro.protocol import HydroPlan, HydroStrategy
from nexus_kit.markets.hydro.reservoirs import Reservoirs
from nexus_kit.markets.load import Load
from nexus_kit.markets.recording import RecordedHour, current_recording
from nexus_kit.markets.scarcity import ScarcityPrices
from nexus_kit.markets.schedule import Conditions, ForwardPositions, Positions, Schedule, State
from nexus_kit.markets.standby import Standby
from nexus_kit.options import SpotOptions

# The default bid to charge is just above the price of this share of all that is offered.
_CHARGE_QUANTILE = 0.9
_JUST_ABOVE = 1.01
_DEAREST_CHARGE = 0.9  # as a share of the cap, so that charging never causes shedding
_ATTEMPTS = 4  # at the horizon's last month, if it leaves a store or a CO2 cap short


class PlantStrategy(Protocol):
    """A way of bidding for some thermal units, in place of their plain offers."""

    units: np.ndarray
    """Their positions in the fleet."""

    pool_place: np.ndarray
    """The place of each pool that it needs beyond the units' own."""

    output: np.ndarray
    """MW by (time, unit of its own), once its bidder has run."""

    def bidder(
        self, conditions: Conditions, start: State, commitments: ForwardPositions, pools: slice
    ) -> Bidder:
        """For one clearing of some hours. `pools` is where its own lie in the auction."""


class _Draws:
    """Runs the sectors' bidder, and tells it what the units draw outside the auction's offers.

    `standby` gives the units of the strategic reserve, and their pools.
    """

    def __init__(
        self,
        sectors: SectorBidder,
        draws: np.ndarray,
        must_run: np.ndarray,
        plants: np.ndarray,
        ramps: Ramps,
        reservoirs: Reservoirs,
        standby: tuple[np.ndarray, slice],
    ) -> None:
        self._sectors = sectors
        self._by_must_run = must_run @ draws[plants]  # (time, account)
        self._ramps = ramps
        self._of_ramped = draws[ramps.units]
        self._reservoirs = reservoirs
        self._of_reservoirs = draws[reservoirs.units]
        self._of_standby = draws[standby[0]]
        self._standby_pools = standby[1]

    def offer(self, hour: int, orders: Orders) -> None:
        self._standby_mw = orders.volume[self._standby_pools]
        by_ramps = self._ramps.output[hour] @ self._of_ramped  # so far, that is their least
        self._sectors.offer(hour, self._by_must_run[hour] + by_ramps)

    def settle(self, hour: int, clearing: Clearing) -> None:
        unseen = np.maximum(self._reservoirs.output[hour], 0) @ self._of_reservoirs
        unseen += (self._standby_mw * clearing.shares[self._standby_pools]) @ self._of_standby
        self._sectors.settle(hour, clearing.solution, unseen)


class SpotMarket:
    """Clears the hours of a month in turn, as each one's water depends on the last.

    The places are those of `offers`, and `transmission` joins them. A message calls it by `name`.
    Unless `borrows` is false, reservoirs give what they would have kept before load is shed.
    """

    def __init__(
        self,
        name: str,
        offers: Offers,
        load: Load,
        design: MarketDesign,
        transmission: Transmission,
        hydro: HydroStrategy,
        options: SpotOptions,
        strategy: PlantStrategy | None = None,
        borrows: bool = True,
    ) -> None:
        fleet = offers.fleet
        self._offers = offers
        self._places = offers.places
        self._load = load.total.through(offers.places.from_buses)
        self._demand_bids = DemandBids(design, load, offers.places)
        self._transmission = transmission
        self._options = options
        self._last_cleared: Conditions | None = None

        self._strategy = strategy
        generates = np.isin(fleet.kind.values, ("thermal", "variable"))
        if strategy:
            generates[strategy.units] = False
        ramped = fleet.is_ramped() & generates
        self._ramped = offers.of(np.flatnonzero(ramped))
        self._plants = offers.of(np.flatnonzero(generates & ~ramped))  # each hour stands alone
        unramped = np.isin(fleet.kind.values, ("thermal", "variable")) & ~fleet.is_ramped()
        self._price_setters = offers.of(np.flatnonzero(unramped))

        self._standby = Standby(fleet, offers.places, options.price_cap)
        pool_places = [
            offers.pool_place,
            self._demand_bids.pool_place,
            strategy.pool_place if strategy else np.zeros(0, int),
            self._standby.place,
            np.unique(offers.places.of_unit[fleet.reservoirs()]) if borrows else np.zeros(0, int),
            hydro.pool_place,
        ]
        edges = np.cumsum([0, *map(len, pool_places)]).tolist()
        self._unit_pools = slice(edges[0], edges[1])
        self._bid_pools = slice(edges[1], edges[2])
        self._strategy_pools = slice(edges[2], edges[3])
        self._standby_pools = slice(edges[3], edges[4])
        self._borrowed_pools = slice(edges[4], edges[5])
        self._pool_count = edges[-1]
        self._pool_place = np.concatenate(pool_places)
        self._whole_load = load
        self._sectors = None
        if load.sectors:
            self._sectors = SectorColumns(load.sectors, offers.places, offers.draws)
            self._draws = load.sectors.fleet.draws()  # (unit, account)
            if strategy and self._draws[strategy.units].any():
                raise InputError(
                    "plants that burn another carrier, or fall under a CO2 cap, need bidding: cost"
                )
        self._auction = Auction(
            name,
            offers.places,
            self._pool_place,
            options,
            transmission,
            dumps=True,
            pro_rata=self._strategy_pools.stop,
            flexible=self._sectors.flexible if self._sectors else None,
        )

    def clear(
        self,
        conditions: Conditions,
        start: State,
        hydro: HydroPlan,
        commitments: ForwardPositions | None = None,
    ) -> Schedule:
        """One month. A unit offers what is available, less its futures and its upward reserves."""
        commitments = commitments or ForwardPositions()
        for _ in range(_ATTEMPTS):
            sectors = self._sector_bidder(conditions, hydro.sectors)
            schedule = self._cleared(conditions, start, hydro, commitments, sectors)
            if not (tightened := sectors and sectors.tightened()):
                break
            hydro = replace(hydro, sectors=tightened)
        return schedule

    def _sector_bidder(
        self, conditions: Conditions, plan: SectorPlan | None
    ) -> SectorBidder | None:
        if self._sectors is None or plan is None:
            return None
        cap = self._options.price_cap
        prices = ScarcityPrices.above(conditions.prices, cap).for_sectors(self._offers.fleet, cap)
        return SectorBidder(self._sectors, self._auction.lp, plan, conditions.month.hours, prices)

    def _cleared(
        self,
        conditions: Conditions,
        start: State,
        hydro: HydroPlan,
        commitments: ForwardPositions,
        sectors: SectorBidder | None,
    ) -> Schedule:
        fleet = self._offers.fleet
        plants = self._plants.units
        available = conditions.available  # like the next two, MW by (time, unit)
        ceiling = available - commitments.upward if np.any(commitments.upward) else available
        floor = fleet.must_run(conditions.month.hours, available)
        floor += commitments.running
        np.maximum(floor, commitments.sold, out=floor)

        must_run = floor[:, plants]
        by_curve = available[:, plants] if self._plants.per_available.any() else None
        offered = self._plants.volumes(must_run, ceiling[:, plants], by_curve)
        book = self._order_book(conditions, offered, must_run)
        reservoirs = Reservoirs(
            self._offers, conditions, start.level, hydro.target, commitments, hydro.borrowing_price
        )
        ramps = Ramps(self._offers, self._ramped, available, floor, ceiling, start.output)
        bidders = [hydro.bidder(reservoirs)]
        if len(self._ramped.units):
            bidders.append(ramps)
        if strategy := self._strategy:
            bidders.append(strategy.bidder(conditions, start, commitments, self._strategy_pools))
        if sectors:
            of_standby = (self._standby.units, self._standby_pools)
            draws = _Draws(sectors, self._draws, must_run, plants, ramps, reservoirs, of_standby)
            bidders.append(draws)
        borrowing = None
        if len(self._pool_place[self._borrowed_pools]):
            borrowing = Borrowing(reservoirs, self._borrowed_pools, self._options.price_cap)

        # Reserves change an hour's result but little. Futures do, as they are never bought back.
        lp = self._auction.lp
        if conditions is self._last_cleared and commitments.futures is None:
            lp.retrace()
        else:
            lp.restart()
        self._last_cleared = conditions
        solutions, duals, shares = self._hours(
            conditions.month, book, bidders, borrowing, commitments.futures
        )

        output = floor
        output[:, plants] = np.add(must_run, self._plants.accepted(offered, shares), out=must_run)
        output[:, reservoirs.units] = reservoirs.output
        output[:, self._ramped.units] = ramps.output
        if strategy:
            output[:, strategy.units] = strategy.output
        standby = self._standby_pools
        output[:, self._standby.units] = book.volume[:, standby] * shares[:, standby]
        unbought = book.volume[:, self._bid_pools] * shares[:, self._bid_pools]
        return Schedule(
            output=output,
            price=self._standby.raised_to_cap(lp.duals_of("balance", duals) + 0.0),  # and no −0
            shed=lp.amounts_of("shed", solutions),
            surplus=lp.amounts_of("surplus", solutions),
            unbought=unbought @ self._demand_bids.to_places,
            level=np.maximum(reservoirs.levels, 0),
            spill=reservoirs.spill,
            transfers=self._transmission.transfers(lp, solutions, duals),
            water_value=reservoirs.water_value,
            borrowed=borrowing.output if borrowing else None,
            sectors=sectors.schedule(solutions, duals) if sectors else None,
        )

    def _order_book(
        self, conditions: Conditions, offered: np.ndarray, must_run: np.ndarray
    ) -> Orders:
        """What is known for the whole month: the plants' offers, the demand bids and the load."""
        hours = conditions.month.hours
        load = self._load.at(hours)  # MW by (time, place)
        bids = self._demand_bids.volumes(hours)

        volume = np.zeros((len(load), self._pool_count))
        volume[:, self._unit_pools] = self._plants.pooled(offered)
        volume[:, self._bid_pools] = bids
        price = np.zeros(volume.shape)
        price[:, self._unit_pools] = conditions.prices - self._offers.surcharge(hours)
        price[:, self._bid_pools] = self._demand_bids.price
        if self._standby:
            volume[:, self._standby_pools] = self._standby.volumes(hours)
            price[:, self._standby_pools] = self._standby.prices(hours)
        sheddable = load - bids @ self._demand_bids.to_places
        return Orders(
            volume,
            price,
            demand=load - must_run @ self._places.from_units[self._plants.units],
            sheddable=np.maximum(sheddable + self._whole_load.forced(hours, self._places), 0),
            charge=np.zeros(load.shape),
            charge_price=np.full(load.shape, self._charge_price(conditions)),
        )

    def _charge_price(self, conditions: Conditions) -> float:
        """The user's limit; or else one that follows the offers, so that storage always runs."""
        options = self._options
        steps = self._price_setters
        available = conditions.available.mean(axis=0)[steps.units]
        volume = steps.pooled(steps.volumes(0 * available, available))
        price = conditions.prices.max(axis=0)
        volume = volume * (price < options.price_cap)  # dearer units only stand for shedding
        if "charge_price" not in (options.euro_defaults or ()) or not volume.any():
            return options.charge_price
        dear = np.quantile(price, _CHARGE_QUANTILE, weights=volume, method="inverted_cdf")
        return min(
            max(options.charge_price, _JUST_ABOVE * dear), _DEAREST_CHARGE * options.price_cap
        )

    def _is_short(self, orders: Orders, clearing: Clearing) -> bool:
        """Whether an hour sheds load, or would without the strategic reserve."""
        if self._auction.lp.values_of("shed", clearing.solution).max() > NOISE_MW:
            return True
        own = self._standby_pools
        return bool(self._standby) and orders.volume[own] @ clearing.shares[own] > NOISE_MW

    def _hours(
        self,
        month: Month,
        book: Orders,
        bidders: list[Bidder],
        borrowing: Borrowing | None,
        futures: Positions | None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Gives each hour's solution, its duals, and the accepted share of each pool."""
        lp = self._auction.lp
        limits = self._transmission.limits(month, futures)
        solutions = []
        duals = []
        shares = []
        recording = current_recording()
        for hour, when in enumerate(month.time.values):
            orders = book.at(hour)
            for bidder in bidders:
                bidder.offer(hour, orders)
            lp.set_limits(limits, hour)
            clearing = self._auction.clear(orders, when)
            if borrowing and self._is_short(orders, clearing):
                # A forced flow that has given way stays so: no water is borrowed for it.
                again = partial(self._auction.clear, orders, when)
                clearing = borrowing.cleared(hour, orders, again) or clearing
            if recording:
                pools = (self._pool_place, self._bid_pools)
                recording.note(when, RecordedHour(orders, *pools, self._transmission, limits, hour))
            for bidder in bidders:
                bidder.settle(hour, clearing)
            solutions.append(clearing.solution)
            duals.append(lp.settled_duals(clearing.solution))
            shares.append(clearing.shares)
        return np.array(solutions), np.array(duals), np.array(shares)
