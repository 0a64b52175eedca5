"""What every schedule must obey in its reservoirs. Each function tells what is broken."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nexus_interfaces.arrays import blocks
from nexus_interfaces.investments import Investments
from nexus_interfaces.laws import BLOCK_HOURS, NOISE, Law
from nexus_interfaces.water import Rivers, Water, turned_over


def water_is_conserved(
    output: np.ndarray, level: pd.DataFrame, spill: pd.DataFrame, fleet: Investments
) -> Iterator[str]:
    """level = previous level + inflow + charge × efficiency − discharge / efficiency − spill

    A reservoir whose level the market does not give must at least never run dry.
    """
    units = fleet.reservoirs()
    names = fleet.labels("unit")[units]
    time = fleet.labels("time")
    size = fleet.storage_capacity.values[units]
    is_given = names.isin(level.columns)
    levels = level.reindex(columns=names).to_numpy(float)
    spills = spill.reindex(columns=names, fill_value=0).to_numpy()
    conserved = Law("water is not conserved: {} gains {} MWh from nowhere", time, names)
    contained = Law("{} holds {} MWh more than its reservoir can", time, names)

    # These are as the hours before have left them.
    given_level = fleet.initial_level.values[units] * size
    highest_level = given_level  # if nothing else is spilled
    all_moved = np.zeros(len(units))
    for hours in blocks(len(time), BLOCK_HOURS):
        arriving, leaving = _water_moved(output[hours, units], spills[hours], hours, fleet)
        gain = arriving - leaving
        moved = arriving + leaving + NOISE * size
        unexplained = np.diff(levels[hours], axis=0, prepend=[given_level]) - gain
        highest_levels = highest_level + gain.cumsum(axis=0)
        moved_so_far = all_moved + moved.cumsum(axis=0)
        excess = np.where(is_given, unexplained, np.maximum(-highest_levels, 0))
        conserved.check(excess, np.where(is_given, moved, moved_so_far), hours.start)
        overflow = np.where(is_given, np.maximum(levels[hours] - size, 0), 0)
        contained.check(overflow, size, hours.start)
        given_level = levels[hours][-1]
        highest_level = highest_levels[-1]
        all_moved = moved_so_far[-1]
    yield from conserved.breach()
    yield from contained.breach()
    yield from only_inflow_is_spilled(output, spills, fleet, is_given)
    yield from least_release_holds(output, Water(levels, spills), fleet)


def water_is_used_once(
    output: np.ndarray, water: Water, fleet: Investments, applies: np.ndarray
) -> Iterator[str]:
    """No level falls below 0, in the reservoirs to which it `applies`."""
    units = fleet.reservoirs()
    text = "water is used twice: {} has given {} MWh more than its reservoir held"
    law = Law(text, fleet.labels("time"), fleet.labels("unit")[units])
    moved = np.abs(output[:, units]).cumsum(axis=0, dtype=float)
    yield from law.check(np.maximum(-water.level, 0) * applies, moved).breach()


def only_inflow_is_spilled(
    output: np.ndarray, spill: np.ndarray, fleet: Investments, applies: np.ndarray
) -> Iterator[str]:
    """spill ≤ inflow, or the least outflow if that is more, + what comes from above

    So a full store cannot swallow energy.
    """
    if not spill.any():
        return
    units = fleet.reservoirs()
    time = fleet.labels("time")
    rivers = Rivers(fleet)
    law = Law("{} spills {} MWh that are no inflow", time, fleet.labels("unit")[units])
    moved = np.zeros(len(units))  # so far: rounding adds up in a level, and may overflow at once
    for hours in blocks(len(time), BLOCK_HOURS):
        released, charged = turned_over(fleet, output[hours, units])
        allowed = fleet.inflows(hours, units)
        if (least := fleet.least_outflow(hours, units)) is not None:
            allowed = np.maximum(allowed, least)
        if rivers:
            allowed += (released + spill[hours]) @ rivers.to_below
        moved += (released + charged).sum(axis=0)
        excess = np.maximum(spill[hours] - allowed, 0) * applies
        law.check(excess, allowed + NOISE * moved, hours.start)
    yield from law.breach()


def least_release_holds(output: np.ndarray, water: Water, fleet: Investments) -> Iterator[str]:
    """release + spill ≥ least outflow, unless the reservoir is empty, or later needs it all"""
    units = fleet.reservoirs()
    least = fleet.least_outflow(units=units)
    if least is None:
        return
    outflow = turned_over(fleet, output[:, units])[0] + water.spill
    # An hourly market cannot count on water from above, so that leaves no dam any to spare.
    from_above = outflow @ Rivers(fleet).to_below
    own_level = water.level - from_above.cumsum(axis=0)
    lowest_to_come = np.minimum.accumulate(own_level[::-1])[::-1]
    spare = lowest_to_come + from_above.cumsum(axis=0) - from_above
    text = "{} keeps {} MWh that its min_release_mw or unregulated_inflow must let go"
    law = Law(text, fleet.labels("time"), fleet.labels("unit")[units])
    yield from law.check(np.nan_to_num(np.minimum(least - outflow, spare)).clip(0), least).breach()


def _water_moved(
    output: np.ndarray, spill: np.ndarray, hours: slice, fleet: Investments
) -> tuple[np.ndarray, np.ndarray]:
    """What arrives and what leaves. Like the reservoirs' `output`, it is by (time, reservoir)."""
    units = fleet.reservoirs()
    released, charged = turned_over(fleet, output)
    leaving = released + spill
    arriving = fleet.inflows(hours, units) + charged
    if rivers := Rivers(fleet):
        arriving += leaving @ rivers.to_below
    return arriving, leaving
