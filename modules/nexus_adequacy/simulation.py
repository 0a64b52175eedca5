"""Takes some draws of one weather year through the horizon."""

import gc
from typing import NamedTuple

import numpy as np

from nexus_adequacy.levels import Levels
from nexus_adequacy.screening import Screen
from nexus_adequacy.sharing import SOLVER_NOISE_MW, shared
from nexus_adequacy.system import NOISE_MW, Failures, Supply, System
from nexus_adequacy.week import Week
from nexus_interfaces.arrays import blocks

_CELLS_IN_CACHE = 200_000
_MOST_UNFREED = 1_000_000  # variables of earlier weeks, which take some 100 MB
_GROWTH = 2  # of a group of draws, after one that was safe


class ShortHours(NamedTuple):
    """Each hour in which a zone is short, in the order of the draws and the hours."""

    draw: np.ndarray
    hour: np.ndarray
    shed: np.ndarray  # MW by (such an hour, zone)


class _Tight(NamedTuple):
    """Hours in which what can be spared is still to be shared out. Tables are as for `shared`."""

    draw: np.ndarray
    hour: np.ndarray
    margin: np.ndarray
    limits: np.ndarray
    alone: np.ndarray


def simulated(system: System, levels: Levels | None, failures: Failures, draws: int) -> ShortHours:
    """`levels` are those of a system with memory."""
    if levels is None:
        size = max(_CELLS_IN_CACHE // (system.hours * len(system.zones)), 1)
        parts = [_hour_by_hour(system, failures, own) for own in blocks(draws, size)]
    else:
        parts = _week_by_week(system, levels, system.supply(failures, slice(0, draws)))
    if not parts:
        return ShortHours(np.zeros(0, int), np.zeros(0, int), np.zeros((0, len(system.zones))))
    tight = _Tight(*map(np.concatenate, zip(*parts, strict=True)))
    shed = shared(system.trade, tight.margin, tight.limits, tight.alone, system.demand[tight.hour])
    order = np.lexsort([tight.hour, tight.draw])
    order = order[shed[order].any(axis=1)]
    return ShortHours(tight.draw[order], tight.hour[order], shed[order])


def _hour_by_hour(system: System, failures: Failures, draws: slice) -> _Tight:
    supply = system.supply(failures, draws)
    is_tight = supply.margin[..., 0] < -NOISE_MW
    for zone in range(1, len(system.zones)):
        is_tight |= supply.margin[..., zone] < -NOISE_MW
    draw, hour = np.divmod(np.flatnonzero(is_tight), system.hours)
    margin = supply.margin[draw, hour]
    limits = supply.limits[draw, hour]
    left = margin.copy()
    system.trade.help_out(left, limits.copy())
    own = (left < -NOISE_MW).any(axis=1)
    alone = np.maximum(-margin[own], 0)
    return _Tight(draw[own] + draws.start, hour[own], margin[own], limits[own], alone)


def _week_by_week(system: System, levels: Levels, supply: Supply) -> list[_Tight]:
    screen = Screen(system, levels)
    start = np.tile(levels.first, (len(supply.margin), 1))
    tight = []
    unfreed = 0
    for number, hours in enumerate(levels.weeks):
        own = supply.at(slice(None), hours)
        aim = levels.aim(number, start)
        doubtful = np.flatnonzero(~screen.is_safe(hours, own, start, aim))
        if len(doubtful):
            week = Week(system, levels, hours)
            tight += _solved(system, week, hours, own, doubtful, start, aim)
            unfreed += week.variable_count
        if unfreed > _MOST_UNFREED:
            gc.collect()  # a linopy model refers to itself, so nothing else would free it soon
            unfreed = 0
        start = aim
    return tight


def _solved(
    system: System,
    week: Week,
    hours: slice,
    supply: Supply,
    draws: np.ndarray,
    start: np.ndarray,
    aim: np.ndarray,
) -> list[_Tight]:
    """Lowers the `aim` to the level that each of these draws reaches.

    The worst draws come first. Once they turn out safe, ever more are tested at once: if the least
    supply of a group is safe, so is each of its draws.
    """
    lack = np.maximum(-supply.margin[draws].sum(axis=2), 0).sum(axis=1)
    lowest = supply.margin[draws].sum(axis=2).min(axis=1)
    waiting = draws[np.lexsort([lowest, -lack])]
    tight = []
    size = 1
    while len(waiting):
        group = waiting[:size]
        own = supply.at(group, slice(None)).least()
        levels = (start[group].min(axis=0), aim[group].max(axis=0))
        outcome = week.solved(own, *levels)
        if len(group) > 1 and not outcome.is_safe:
            size = len(group) // 2
            continue
        waiting = waiting[size:]
        size = _GROWTH * size if outcome.is_safe else 1
        if outcome.shed.any():
            alone = week.shed_alone(own, *levels) if len(system.trade) else outcome.shed
            if (outcome.shed > alone + SOLVER_NOISE_MW).any():
                outcome = week.solved(own, *levels, alone + SOLVER_NOISE_MW / 10 * (alone > 0))
            at = np.flatnonzero(outcome.shed.any(axis=1))
            margin = outcome.margin[at].round(8)
            alone = np.maximum(alone, outcome.shed)[at]
            tight.append(
                _Tight(group.repeat(len(at)), hours.start + at, margin, own.limits[0, at], alone)
            )
        if not outcome.is_safe:
            aim[group] = outcome.level
    return tight
