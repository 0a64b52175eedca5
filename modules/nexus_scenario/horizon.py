"""Shortens the horizon to some days, as a what-if."""

from typing import Any, TypeVar

import numpy as np
import pandas as pd

from nexus import InputError
from nexus_interfaces import Demand, Fleet, MarketDesign
from nexus_interfaces.arrays import local

T = TypeVar("T", bound=Fleet | Demand | MarketDesign)


def chosen_hours(clock: pd.DatetimeIndex, first_day: str | None, last_day: str | None) -> slice:
    """From the start of one local day to the end of another. Each is YYYY-MM-DD, or MM-DD."""
    days = clock.strftime("%Y-%m-%d")

    def hours_of(option: str, day: str, start: int) -> np.ndarray:
        is_meant = days[start:].str.endswith(day)
        if not is_meant.any():
            raise InputError(
                f"scenario.{option}: {day} is not among the days from {days[start]} to {days[-1]}"
            )
        return np.flatnonzero(days == days[start:][is_meant][0])

    start = hours_of("first_day", first_day, 0)[0] if first_day else 0
    stop = hours_of("last_day", last_day, start)[-1] + 1 if last_day else len(days)
    return slice(int(start), int(stop))


def during(dataset: T, hours: slice, timezone: str) -> T:
    """Reservoirs start and end where the whole horizon's levels would have them."""
    shortened: Any = type(dataset)(dataset.data.isel(time=hours))
    if isinstance(dataset, Fleet):
        start, end = _levels_at([hours.start, hours.stop], dataset, timezone)
        ending = dataset.labels("unit").get_indexer(dataset.data.get("ending_unit", []))
        final_level = end[ending] if len(ending) else None
        shortened = shortened.replace(initial_level=start, final_level=final_level)
    if isinstance(shortened, MarketDesign) and "part_hour" in shortened:
        shortened = _with_own_blocks(shortened, hours)
    return shortened


def _levels_at(hours: list[int], fleet: Fleet, timezone: str) -> np.ndarray:
    """Shares full by (one of these hours' starts, unit), between those at the months' ends."""
    month = local(fleet.labels("time"), timezone).month.to_numpy()
    ends = np.flatnonzero(np.diff(month, append=0))
    path = np.vstack([fleet.initial_level.values, fleet.reservoir_target.values[month[ends] - 1]])
    final = fleet.where_set("final_level")
    path[-1] = np.where(np.isnan(final), path[-1], final)
    return np.column_stack([np.interp(hours, [0, *ends + 1], own) for own in path.T])


def _with_own_blocks(design: MarketDesign, hours: slice) -> MarketDesign:
    """A group of block bids lies in one day, so it stays or goes as a whole."""
    hour = design.part_hour.values
    is_inside = (hours.start <= hour) & (hour < hours.stop)
    if not is_inside.any():
        return MarketDesign(design.data.drop_dims(["block", "block_part"]))
    stays = design.labels("block").isin(design.part_block.values[is_inside])
    kept = MarketDesign(design.data.isel(block_part=is_inside, block=stays))
    return kept.replace(part_hour=hour[is_inside] - hours.start)
