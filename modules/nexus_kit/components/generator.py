"""Output at a price, and the ramps that tie it to the step before."""

from typing import Any

import linopy
import numpy as np
import pandas as pd

from nexus_kit.problem import Problem


def add_generators(
    problem: Problem,
    name: str,
    item: pd.Index,
    place: np.ndarray,
    *,
    upper: Any,
    price: Any,
    lower: Any = 0,
    candidate: np.ndarray | None = None,
) -> linopy.Variable:
    """lower ≤ output ≤ upper, in MW by (time, item).

    For an item that is a `candidate`, and not −1, both are for each MW that is built.
    """
    most = upper if candidate is None else np.where(candidate >= 0, np.inf, upper)
    least = lower if candidate is None else np.where(candidate >= 0, 0, lower)
    output = problem.variable(name, item, most, lower=least, per_hour=price)
    problem.feed(output, place)
    if candidate is not None:
        problem.within_built(output, candidate, upper)
        must_run = np.broadcast_to(lower, output.shape).any(axis=0)
        problem.within_built(output, np.where(must_run, candidate, -1), lower, sign=">=")
    return output


def add_ramps(
    problem: Problem,
    output: linopy.LinearExpression,
    ramps: np.ndarray,
    limits: np.ndarray,
    last: np.ndarray,
) -> None:
    """−fall ≤ output − previous output ≤ rise

    A unit ramps ahead of what it can foresee. Only where no output could keep to both its ramps
    and its limits do the ramps give way: to must-run output, and to lost availability.

    Args:
        problem: Its steps must follow one another.
        output: MW by (time, unit).
        ramps: The most rise and fall in MW an hour, by (2, unit).
        limits: The must-run and the available MW, by (2, time, unit).
        last: The MW before the first step, or NaN, by unit.
    """
    least, most = limits
    rise, fall = np.minimum(ramps[:, None] * problem.time.duration[:, None], most.max() + 1)
    fall = np.where(np.isinf(ramps[1]), np.fmax(fall, last), fall)
    gives_way = _cannot_keep(rise, fall, limits, last)
    needed_rise = least - np.vstack([last, least[:-1]])
    needed_fall = np.vstack([last, most[:-1]]) - most
    rise = np.where(gives_way, np.fmax(rise, needed_rise), rise)
    fall = np.where(gives_way, np.fmax(fall, needed_fall), fall)

    is_first = (problem.time.previous < 0)[:, None]
    is_known = ~(is_first & np.isnan(last))
    before = is_first * np.nan_to_num(last)
    change = output - problem.before(output)
    problem.require("rise", change, "<=", before + rise, where=is_known)
    problem.require("fall", change, ">=", before - fall, where=is_known)


def _cannot_keep(
    rise: np.ndarray, fall: np.ndarray, limits: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """By unit: whether the range that its ramps can reach ever misses its limits."""
    lowest = last
    highest = last
    misses = np.zeros(len(last), bool)
    for step, (least, most) in enumerate(zip(*limits, strict=True)):
        lowest = np.fmax(lowest - fall[step], least)
        highest = np.fmin(highest + rise[step], most)
        misses |= lowest > highest
    return misses


def add_relaxed_commitment(
    problem: Problem, output: linopy.LinearExpression, available: np.ndarray, data: pd.DataFrame
) -> None:
    """stable · on ≤ output ≤ available · on,  and  start ≥ on − previous on

    `on` is the share of a unit that is on, and need not be whole. `output` and `available` are MW
    by (time, unit). `data` has each unit's `stable_share`, the `start_cost` of a start and a stop,
    its `no_load_cost`, and whether it `is_fixed`, and so always on.
    """
    unit = output.indexes["unit"]
    stable_share, start_cost, no_load_cost, is_fixed = (
        data[name].to_numpy(float)
        for name in ("stable_share", "start_cost", "no_load_cost", "is_fixed")
    )
    on = problem.variable("on", unit, 1, lower=is_fixed * (available > 0), per_hour=no_load_cost)
    start = problem.variable("start", unit, 1, per_hour=start_cost)
    room = on * problem.table(available, unit)
    problem.require("on_ceiling", output - room, "<=", 0)
    problem.require("on_floor", output - room * problem.table(stable_share, unit), ">=", 0)
    is_known = (problem.time.previous >= 0)[:, None]
    problem.require("start", start - on + problem.before(on), ">=", 0, where=is_known)
