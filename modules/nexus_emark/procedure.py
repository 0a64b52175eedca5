"""The coupled market procedure (section 3.3): for each month the pre-run and futures, reserves, and the day-ahead."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nexus import progress, warn
from nexus.errors import listing
from nexus_emark.calendar import Month, months
from nexus_emark.day_ahead import DayAhead
from nexus_emark.futures import FuturesMarket
from nexus_emark.positions import Futures, Reserve, Schedule
from nexus_emark.reserves import BalancingMarket
from nexus_emark.system import Conditions, System


@dataclass(frozen=True)
class Cleared:
    month: Month
    futures: Futures
    reserves: list[dict[str, Reserve]]  # for each week
    schedule: Schedule


def clear_months(system: System) -> Iterator[Cleared]:
    fleet, stored = system.fleet, system.stored.units
    day_ahead, futures_market, balancing = DayAhead(system), FuturesMarket(system), BalancingMarket(system)
    no_futures = Futures.none(len(system.unit_zone), system.zones, len(system.borders.path_border))
    size = fleet.storage_capacity.values[stored]
    level = target = fleet.initial_level.values[stored] * size
    for month in progress(months(fleet.labels("time"), system.design.timezone)):
        now = system.conditions(month)
        target = target + month.progress * (fleet.reservoir_target.values[month.number - 1, stored] * size - target)
        spot = day_ahead.clear(now, level, target, no_futures, 0.0)
        futures = futures_market.clear(now, spot, level)
        reserves = [balancing.clear(now, week, futures) for week in month.weeks]
        upward = [week["fcr"].held + week["frr_up"].held for week in reserves]
        withheld = np.repeat(upward, [week.stop - week.start for week in month.weeks], axis=0)
        untouched = not (futures.sold.any() or withheld.any())
        schedule = spot if untouched else day_ahead.clear(now, level, target, futures, withheld)
        _warn_of_dry_dams(system, now, schedule)
        level = schedule.level[-1]
        yield Cleared(month, futures, reserves, schedule)


def _warn_of_dry_dams(system: System, now: Conditions, schedule: Schedule) -> None:
    stored = system.stored.units
    if (least := system.fleet.min_output.values[stored]).any():
        dry = (schedule.output[:, stored] < np.minimum(least, now.available[:, stored]) - 1e-6).any(axis=0) & (
            least > 0
        )
        if dry.any():
            names = listing(system.fleet.labels("unit")[stored[dry]])
            warn(f"in month {now.month.number}, too little water for the must-run output of {names}")
