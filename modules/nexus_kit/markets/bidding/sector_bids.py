"""How flexible loads, converters and stores take part in the hourly auction.

The auction has a balance for each other carrier, and one for the tonnes of a CO2 cap. Converters
and plants draw on those at their true cost. Loads and stores link the hours, so they bid from a
plan: the planned amount a little better than its value, and any more a little worse. The further
one falls behind the plan, the more it asks. The cap bids as a store of allowances.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from nexus_interfaces.sectors import Sectors
from nexus_kit.components import LastResorts, SectorModel, SectorSpan
from nexus_kit.components.sector_schedule import SectorSchedule
from nexus_kit.lp import IncrementalLP, Resolver
from nexus_kit.markets.auction import ACCOUNTS, FLEXIBLE, Flexible
from nexus_kit.markets.places import Places

# The share of its value by which a bid lies on either side. It is wider than that of dams, so that
# a price which they set does not move the sectors off their plan.
_MARGIN = 0.05
_FOLLOW_THE_PLAN = 5e-3  # a tie-break above the plan's own frictions. It is in no price
_LOAD_FEEDBACK = 0.25  # of the mean price, for each hour of its range that a load is behind
# A store's tolerance is this share of what it has yet to turn over in the plan.
_STORE_TOLERANCE = 0.1
# Its offer is a staircase over the MWh that it would lack of the planned level, in tolerances. Each
# step adds a share of its value and the mean price. Beyond the last edge, it asks its dearest.
_STEP_EDGES = np.array([-np.inf, -0.25, -0.05, 0, 0.05, 0.25, 1, 4, np.inf])[:, None]
_STEP_MARKUPS = np.array([-0.6, -0.15, 0, 0, 0.15, 0.6, 2.5, np.inf])[:, None]
_STEP_SIDES = np.where(_STEP_EDGES[1:] > 0, 1, -1)  # beyond the planned release, or within it
_CARRIED_OVER = 0.02  # of its size, or of a day's emissions: a lack that the next plan can mend
_NOISE = 1e-4


@dataclass(frozen=True)
class SectorPlan:
    """For some hours. Values are money for a MWh, by (hour, load) or (hour, store).

    Attributes:
        span: Its start and its target.
        schedule: What it has the sectors do.
        ahead_value: Of energy that a load uses ahead.
        unmoved_value: Of energy that need not be moved, where max_shift binds.
        store_value: Of what is stored.
        mean_price: Of electricity, in size.
        margin: The share of a value by which bids lie around it.
        reserve: By store, and then for any cap: what is to be left on top of the target.
    """

    span: SectorSpan
    schedule: SectorSchedule
    ahead_value: np.ndarray
    unmoved_value: np.ndarray
    store_value: np.ndarray
    mean_price: float
    margin: float
    reserve: np.ndarray | float = 0.0

    @classmethod
    def of(
        cls,
        model: SectorModel,
        solver: IncrementalLP,
        span: SectorSpan,
        price: np.ndarray,
        is_exact: bool,
    ) -> Self:
        """From a solved plan with this `price`. An exact one needs no margin."""
        mean_price = max(float(np.abs(price).mean()), 1.0)
        margin = 0 if is_exact else _MARGIN
        return cls(span, model.schedule(solver), *model.worth(solver), mean_price, margin)


class SectorColumns:
    """The sectors' variables in the auction. Each takes or gives at places and in accounts.

    Attributes:
        where: By name, which of them are meant.
        flexible: All of them, for the auction.
    """

    def __init__(self, sectors: Sectors, places: Places, pool_draws: np.ndarray) -> None:
        self.sectors = sectors
        self.places = places
        own = sectors.shifts.flexible
        accounts = np.eye(sectors.account_count)
        of_cap = accounts[len(sectors.balances) :]
        loads = (-sectors.load_buses[own] @ places.from_buses, -sectors.load_accounts[own])
        converters = (-sectors.converter_buses @ places.from_buses, -sectors.converter_accounts)

        def in_accounts(supply: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
            return sparse.csr_array((len(supply), len(places))), supply

        stores = in_accounts(np.vstack([sectors.store_accounts, of_cap]))
        groups = {  # each with what a MW of it supplies, and whether it is to win a tie
            "least_shift": (loads, 0),
            "planned_unmoved": (loads, 1),
            "planned_ahead": (loads, 1),
            "more_unmoved": (loads, -1),
            "more_ahead": (loads, -1),
            "converted": (converters, 0),
            "least_release": (stores, 0),
            **{f"release_{step}": (stores, -side) for step, side in enumerate(_STEP_SIDES.flat)},
            "imported": (in_accounts(accounts[: len(sectors.balances)]), 0),
            "shed": (in_accounts(accounts[: len(sectors.balances)]), 0),
            "surplus": (in_accounts(-accounts[: len(sectors.balances)]), -2),
        }
        counts = [len(supply[1]) for supply, _ in groups.values()]
        edges = np.cumsum([0, *counts]).tolist()
        self.where = {name: slice(*edges[at : at + 2]) for at, name in enumerate(groups)}
        self.flexible = Flexible(
            to_places=sparse.vstack([supply[0] for supply, _ in groups.values()]),
            to_accounts=np.vstack([supply[1] for supply, _ in groups.values()]),
            pool_draws=pool_draws,
            tie_break=-_FOLLOW_THE_PLAN * np.repeat([wins for _, wins in groups.values()], counts),
        )


class _LoadBids:
    """Each load bids for all that it may use in an hour, and can still close its window."""

    def __init__(self, sectors: Sectors, plan: SectorPlan, hours: slice, dearest: float) -> None:
        self._shifts = shifts = sectors.shifts
        self._plan = plan
        self._first_hour = hours.start
        self._dearest = dearest
        self._shift_cost = sectors.loads.shift_cost.to_numpy()
        usual_range = (shifts.most - shifts.least)[hours].mean(axis=0)
        self._feedback = _LOAD_FEEDBACK * plan.mean_price / np.maximum(usual_range, _NOISE)
        self._lead = plan.span.start.lead
        self._moved = plan.span.start.moved
        self._planned_before = np.vstack([self._lead, plan.schedule.lead[:-1]])
        self.shift = np.zeros(plan.schedule.lead.shape)  # MW by (time, load)

    def bids(self, hour: int) -> tuple[np.ndarray, np.ndarray]:
        """MW and prices by (step, flexible load), in the order of the auction's columns."""
        plan = self._plan
        lowest, highest = self._shifts.range_in(self._first_hour + hour, self._lead, self._moved)
        planned = np.minimum(np.maximum(plan.schedule.lead[hour] - self._lead, lowest), highest)
        unmanaged = np.minimum(np.maximum(lowest, 0), highest)
        below = np.minimum(planned, unmanaged)
        above = np.maximum(planned, unmanaged)
        volumes = [lowest, below - lowest, planned - below, above - planned, highest - above]

        value = plan.ahead_value[hour]
        ahead = value + self._feedback * (self._planned_before[hour] - self._lead)
        ahead = np.minimum(ahead, np.maximum(value, self._dearest))
        unmoved = ahead + self._shift_cost + plan.unmoved_value[hour]
        margin = plan.margin * np.abs(ahead)
        prices = [0 * ahead, unmoved + margin, ahead + margin, unmoved - margin, ahead - margin]
        own = self._shifts.flexible
        return np.array(volumes)[:, own], np.array(prices)[:, own]

    def settle(self, hour: int, shift: np.ndarray) -> None:
        """`shift` is by flexible load."""
        self.shift[hour, self._shifts.flexible] = shift
        goes_on = ~self._shifts.is_last[self._first_hour + hour]
        self._lead = (self._lead + self.shift[hour]) * goes_on
        self._moved = (self._moved + np.maximum(-self.shift[hour], 0)) * goes_on


class _StoreBids:
    """Arrays are by store, and then for any CO2 cap, whose level is the tonnes that are left."""

    def __init__(
        self, sectors: Sectors, plan: SectorPlan, hours: slice, prices: LastResorts
    ) -> None:
        schedule = plan.schedule
        span = plan.span
        stores = sectors.stores
        self._margin = plan.margin
        self._mean_price = plan.mean_price
        has_cap = sectors.allowance is not None

        def with_cap(of_stores: object, of_cap: object) -> np.ndarray:
            own = np.asarray(of_stores, float)
            column = np.broadcast_to(np.asarray(of_cap, float)[..., None], (*own.shape[:-1], 1))
            return np.concatenate([own, column], axis=-1) if has_cap else own

        fleet = sectors.fleet
        of_units = np.abs(fleet.co2.values) @ fleet.capacity.values
        most_tonnes = of_units + sectors.converters.co2.abs() @ sectors.converters.capacity + 1
        self._size = with_cap(stores.capacity, np.inf)
        self._floor = with_cap(0 * stores.capacity, -np.inf)
        self._fill, self._empty = with_cap(sectors.store_rates(), most_tonnes)
        self._retention = with_cap(1 - stores.standing_loss, 1)
        self._dearest = with_cap(np.full(len(stores), prices.level), prices.emission)
        self._value = with_cap(plan.store_value, schedule.price[:, -1] if has_cap else 0).clip(0)
        self.level = with_cap(span.start.level, -span.start.emitted)
        self.target = with_cap(span.target.level, -span.target.emitted)

        planned = with_cap(schedule.level, -schedule.emitted)  # by (time, store)
        self.planned_end = planned[-1]
        turnover = np.abs(np.diff(planned, axis=0, prepend=[self.level]))
        to_come = np.cumsum(turnover[::-1], axis=0)[::-1]
        progress = 1 - (to_come - turnover) / np.maximum(to_come[0], _NOISE)
        self._planned = np.minimum(planned + plan.reserve * progress, self._size)
        lowest_to_come = np.minimum.accumulate((planned - self._floor)[::-1])[::-1]
        self._spare = np.minimum(lowest_to_come, planned[-1] - self.target).clip(0)
        self._tolerance = _STORE_TOLERANCE * (to_come - turnover) + _NOISE
        if hours.stop < len(fleet.labels("time")):
            self._tolerance += _CARRIED_OVER * with_cap(stores.capacity, 24 * most_tonnes)
        self.levels = np.zeros(planned.shape)

    def offers(self, hour: int) -> tuple[np.ndarray, np.ndarray]:
        """The MW that they release and their prices, by (step, store)."""
        kept = self.level * self._retention
        lowest = -np.minimum(self._fill, self._size - kept)
        highest = np.maximum(np.minimum(self._empty, kept - self._floor), lowest)
        lack = _STEP_EDGES * self._tolerance[hour] + (_STEP_EDGES > 0) * self._spare[hour]
        edges = np.minimum(np.maximum(kept - self._planned[hour] + lack, lowest), highest)

        value = self._value[hour]
        prices = (
            value * (1 + self._margin * _STEP_SIDES) + (value + self._mean_price) * _STEP_MARKUPS
        )
        prices = np.minimum(np.maximum(prices, 0), np.maximum(value, self._dearest))
        return np.vstack([lowest, np.diff(edges, axis=0)]), np.vstack([0 * value, prices])

    def settle(self, hour: int, release: np.ndarray) -> None:
        """Take note of what was accepted."""
        self.level = np.maximum(self.level * self._retention - release, self._floor)
        self.levels[hour] = self.level


class SectorBidder:
    """Writes the sectors' part of each hour's auction, through the `hours` of one plan."""

    def __init__(
        self,
        columns: SectorColumns,
        lp: Resolver,
        plan: SectorPlan,
        hours: slice,
        prices: LastResorts,
    ) -> None:
        sectors = self._sectors = columns.sectors
        self._where = where = columns.where
        self._lp = lp
        self._plan = plan
        self._hours = hours
        self._loads = _LoadBids(sectors, plan, hours, prices.level)
        self._stores = _StoreBids(sectors, plan, hours, prices)
        self._of_loads = slice(where["least_shift"].start, where["more_ahead"].stop)
        self._of_stores = slice(where["least_release"].start, where["imported"].start)
        capacity = sectors.converters.capacity.to_numpy()
        self._least_input, self._most_input = np.array(sectors.converter_range(hours)) * capacity
        self._converter_cost = sectors.converter_offer(hours)
        self._unmanaged = sectors.fleet.unmanaged_demand(hours) @ sectors.load_accounts

        self._lower, self._upper, self._cost = (
            own.get(FLEXIBLE, np.zeros(0)) for own in (lp.lower, lp.upper, lp.cost)
        )
        self._upper[where["imported"]] = sectors.balances.import_capacity
        self._cost[where["imported"]] = sectors.balances.import_price
        self._upper[where["shed"]] = self._upper[where["surplus"]] = np.inf
        self._cost[where["shed"]] = prices.shed

    def offer(self, hour: int, drawn: np.ndarray) -> None:
        """`drawn` is what must-run output takes, by account."""
        where = self._where
        volumes, bids = self._loads.bids(hour)
        self._lower[where["least_shift"]] = volumes[0]
        self._upper[self._of_loads] = volumes.ravel()
        self._cost[self._of_loads] = -bids.ravel()
        self._lower[where["converted"]] = self._least_input[hour]
        self._upper[where["converted"]] = self._most_input[hour]
        self._cost[where["converted"]] = self._converter_cost[hour]
        if self._sectors.account_count:
            volumes, offers = self._stores.offers(hour)
            self._lower[where["least_release"]] = volumes[0]
            self._upper[self._of_stores] = volumes.ravel()
            self._cost[self._of_stores] = offers.ravel()
            self._lp.rhs[ACCOUNTS][:] = drawn + self._unmanaged[hour]

    def settle(self, hour: int, solution: np.ndarray, unseen: np.ndarray) -> None:
        """`unseen` is what reservoirs have drawn, by account. The auction does not count that."""
        accepted = self._lp.values_of(FLEXIBLE, solution)
        self._loads.settle(hour, accepted[self._of_loads].reshape(5, -1).sum(axis=0))
        release = accepted[self._of_stores].reshape(len(_STEP_EDGES), -1).sum(axis=0)
        if self._sectors.allowance is not None:
            release[-1] += unseen[-1]
        self._stores.settle(hour, release)

    def tightened(self) -> SectorPlan | None:
        """A plan to try anew, if a store or the cap has ended the horizon short of its plan."""
        stores = self._stores
        short = np.minimum(stores.target, stores.planned_end) - stores.level
        is_last = self._hours.stop == len(self._sectors.fleet.labels("time"))
        if not is_last or short.max(initial=0) < _NOISE:
            return None
        return replace(self._plan, reserve=self._plan.reserve + 1.5 * short.clip(0))

    def schedule(self, solutions: np.ndarray, duals: np.ndarray) -> SectorSchedule:
        """From those of each hour."""
        sectors = self._sectors
        accepted = self._lp.amounts_of(FLEXIBLE, solutions)
        start = self._plan.span.start
        levels = self._stores.levels
        emitted = -levels[:, -1] if sectors.allowance is not None else np.zeros(len(levels))
        return SectorSchedule.of(
            sectors,
            self._hours,
            start,
            shift=self._loads.shift,
            level=levels[:, : len(sectors.stores)],
            emissions=np.diff(emitted, prepend=start.emitted),
            price=self._lp.duals_of(ACCOUNTS, duals).clip(0),
            **{
                name: accepted[:, self._where[name]]
                for name in ("converted", "imported", "shed", "surplus")
            },
        )
