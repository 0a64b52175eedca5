"""The coupled market procedure (section 3.3): for each period the pre-run and futures, reserves, and the day-ahead."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from nexus import progress, warn
from nexus.errors import listing
from nexus_emark.calendar import Month, months
from nexus_emark.dams import water_needed
from nexus_emark.day_ahead import DayAhead
from nexus_emark.flow_based import Domain
from nexus_emark.futures import FuturesMarket
from nexus_emark.positions import Commitments, Futures, Reserve, Schedule, State
from nexus_emark.reserves import BalancingMarket
from nexus_emark.system import Conditions, System
from nexus_emark.water_values import WaterPlan, plan_month
from nexus_grid.shift_keys import shift_keys

_MONTHS_IN = {"month": 1, "none": 1, "quarter": 3, "year": 12}


@dataclass(frozen=True)
class Cleared:
    month: Month
    futures: Futures
    starts_futures: bool  # whether a futures period begins with this month
    reserves: dict[int, dict[str, Reserve]]  # by each period's first hour in the month
    domain: Domain | None
    schedule: Schedule


def clear_months(system: System) -> Iterator[Cleared]:
    procedure, length = Procedure(system), _MONTHS_IN[system.options.futures_period]
    every = months(system.fleet.labels("time"), system.design.timezone)
    ordinals = (every[0].number - 1 + np.arange(len(every))) // length
    periods = [
        [month for _, month in group] for _, group in groupby(zip(ordinals, every, strict=True), lambda pair: pair[0])
    ]
    for period in progress(periods):
        yield from procedure.clear(period)


class Procedure:
    def __init__(self, system: System) -> None:
        self._system, options, stored = system, system.options, system.stored.units
        self._day_ahead = DayAhead(system, None if system.nodal else system.domain)
        self._futures = FuturesMarket(system) if options.futures_period != "none" else None
        self._balancing = BalancingMarket(system) if options.reserve_period != "none" else None
        self._nothing = Commitments(Futures.none(len(system.unit_zone), system.zones, len(system.borders.path_border)))
        self._size = system.fleet.storage_capacity.values[stored]
        self._target = system.fleet.initial_level.values[stored] * self._size
        self._state = State(self._target)
        if options.hydro == "optimal" and (stepped := system.fleet.offer_markup.values[stored].any(axis=1)).any():
            warn(f"water values replace the offer steps of {listing(system.fleet.labels('unit')[stored[stepped]])}")

    def clear(self, period: list[Month]) -> Iterator[Cleared]:
        system = self._system
        conditions, targets = (
            [system.conditions(month) for month in period],
            [self._next_target(month) for month in period],
        )
        first_plan = self._plan(conditions[0], self._state, targets[0])
        spots = self._pre_run(conditions, targets, first_plan)
        futures, later = self._clear_futures(conditions, spots)
        for number, (now, target) in enumerate(zip(conditions, targets, strict=True)):
            reserves = self._clear_reserves(now, futures)
            upward, downward = (_hourly(reserves, way, len(now.month)) for way in ("frr_up", "frr_down"))
            held = Commitments(futures, upward, downward, later[number])
            day_ahead = self._with_keys_of(spots[number]) if spots else self._day_ahead
            untouched = not (futures.sold.any() or np.any(held.upward) or np.any(held.downward))
            if spots and untouched and len(period) == 1 and day_ahead is self._day_ahead:
                schedule = spots[0]
            else:
                plan = self._plan(now, self._state, target) if number else first_plan
                schedule = day_ahead.clear(now, self._state, target, held, plan)
            _warn_of_dry_dams(system, now, schedule)
            self._state = schedule.state
            yield Cleared(now.month, futures, bool(self._futures and not number), reserves, day_ahead.domain, schedule)

    def _next_target(self, month: Month) -> np.ndarray:
        """Where the horizon ends inside a month, only part of the way."""
        aim = self._system.fleet.reservoir_target.values[month.number - 1, self._system.stored.units] * self._size
        self._target = self._target + month.progress * (aim - self._target)
        return self._target

    def _plan(self, now: Conditions, state: State, target: np.ndarray) -> WaterPlan | None:
        return (
            plan_month(self._system, now, state.level, target)
            if self._system.options.hydro == "optimal" and len(target)
            else None
        )

    def _pre_run(
        self, conditions: list[Conditions], targets: list[np.ndarray], plan: WaterPlan | None
    ) -> list[Schedule]:
        """The day-ahead procedure with no futures or reserves, if anything needs it."""
        spots: list[Schedule] = []
        if self._futures or (self._system.domain and self._system.options.gsk == "dispatch"):
            for now, target in zip(conditions, targets, strict=True):
                state = spots[-1].state if spots else self._state
                spots.append(
                    self._day_ahead.clear(
                        now, state, target, self._nothing, self._plan(now, state, target) if spots else plan
                    )
                )
        return spots

    def _clear_futures(
        self, conditions: list[Conditions], spots: list[Schedule]
    ) -> tuple[Futures, list[np.ndarray | float]]:
        """Also the water that dams must keep at each month's end, for the futures of the months that follow."""
        if not self._futures:
            return self._nothing.futures, [0.0]
        whole, stored = _joined(conditions), self._system.stored.units
        output, price = (
            np.vstack([getattr(spot, name) for spot in spots]).mean(axis=0) for name in ("output", "price")
        )
        futures = self._futures.clear(whole, output, price, self._state.level)
        if len(conditions) == 1:
            return futures, [0.0]
        release = futures.sold[stored] / self._system.fleet.discharge_efficiency.values[stored]
        need = water_needed(0 * self._size, release, whole.inflow, self._size)
        return futures, list(need[np.cumsum([len(now.month) for now in conditions]) - 1])

    def _clear_reserves(self, now: Conditions, futures: Futures) -> dict[int, dict[str, Reserve]]:
        if not self._balancing:
            return {}
        periods = {"day": now.month.days, "week": now.month.weeks}.get(
            self._system.options.reserve_period, [slice(0, len(now.month))]
        )
        return {period.start: self._balancing.clear(now, period, futures) for period in periods}

    def _with_keys_of(self, spot: Schedule) -> DayAhead:
        """With `gsk: dispatch`, a market whose shift keys follow the month's mean output in the pre-run."""
        system = self._system
        if not system.domain or system.options.gsk != "dispatch":
            return self._day_ahead
        output = np.bincount(system.unit_bus, np.maximum(spot.output, 0).mean(axis=0), len(system.live))
        return DayAhead(
            system, system.domain.with_keys(shift_keys(system.bus_zone, output, system.domain.gsk.sum(axis=1)))
        )


def _joined(conditions: list[Conditions]) -> Conditions:
    if len(conditions) == 1:
        return conditions[0]
    first, rest = conditions[0].month, [now.month for now in conditions[1:]]
    whole = replace(
        first,
        hours=slice(first.hours.start, rest[-1].hours.stop),
        time=first.time.append([month.time for month in rest]),
    )
    return Conditions(
        whole,
        *(np.vstack([getattr(now, name) for now in conditions]) for name in ("available", "inflow", "prices", "costs")),
    )


def _hourly(reserves: dict[int, dict[str, Reserve]], way: str, hours: int) -> np.ndarray | float:
    held = [period["fcr"].held + period[way].held for period in reserves.values()]
    return np.repeat(held, np.diff([*reserves, hours]), axis=0) if held else 0.0


def _warn_of_dry_dams(system: System, now: Conditions, schedule: Schedule) -> None:
    stored = system.stored.units
    if (least := system.fleet.min_output.values[stored]).any():
        dry = (schedule.output[:, stored] < np.minimum(least, now.available[:, stored]) - 1e-6).any(axis=0) & (
            least > 0
        )
        if dry.any():
            names = listing(system.fleet.labels("unit")[stored[dry]])
            warn(f"in month {now.month.number}, too little water for the must-run output of {names}")
