"""Plans on every hour, week by week. A plan on representative days gives the start."""

from dataclasses import replace

import numpy as np

from nexus import ModuleError, warn
from nexus_centiv.futures import hold_to_futures
from nexus_centiv.model import stated
from nexus_centiv.problem import PlanData
from nexus_centiv.solving import Solved, branch_limits, rare_columns
from nexus_centiv.stating import ExpansionModel
from nexus_interfaces.arrays import membership, share
from nexus_kit.lp import ByWeeks, NotOptimalError, axis, strict_linopy, weighted_sums


def solved_by_weeks(problem: PlanData, rough: Solved, point: np.ndarray | None) -> Solved:
    """`point` is where the plan of the loop's iteration before has ended.

    Futures are those that the `rough` plan has sold.
    """
    lp, solver = in_weeks(problem, rough)
    decompose(solver, point, problem.options.gap, problem.options.scheduler)
    head_start = replace(rough.head_start, point=solver.point)
    return Solved(lp, solver, head_start, rough.futures, solver.gap, solver.penalty)


def in_weeks(
    problem: PlanData, rough: Solved, whole: bool = False
) -> tuple[ExpansionModel, ByWeeks]:
    """The model, ready to be decomposed. If it is to stay `whole`, it is one long week."""
    with strict_linopy():
        lp = stated(problem)
        reach = {} if whole else _limit_weekly_changes(lp)
        solver = ByWeeks(
            lp.model,
            np.zeros(len(lp.steps), int) if whole else problem.week_of_hour,
            ["build", "blocks"],
            branch_limits(problem),
            rare_columns(lp),
            lp.rare_rows,
        )
        if rough.futures is not None:
            hold_to_futures(lp, solver, rough.futures)
    if problem is rough.stated.problem:
        solver.start_near({name: rough.solver.values(name).values for name in lp.model.variables})
    else:
        solver.start_near(_on_all_hours(rough, lp), reach)
    return lp, solver


def decompose(solver: ByWeeks, point: np.ndarray | None, gap: float, scheduler: str | None) -> None:
    """With a warning if it stops short."""
    try:
        solver.decompose(point, gap, scheduler)
    except NotOptimalError as error:
        raise ModuleError(f"a part of the expansion problem ended {error}") from None
    if solver.gap > gap:
        warn(
            f"after {solver.rounds} rounds, the plan's cost is proven only to within "
            f"{solver.gap:.2%} of the least, and not to the gap of {gap:.2%}"
        )


def _limit_weekly_changes(lp: ExpansionModel) -> dict[str, np.ndarray]:
    """−most released ≤ a reservoir's rise over a week ≤ inflow + most stored − least released

    The hours' own rows imply that, but the master does not see those. Gives the usual width of
    this range, in MWh by reservoir. That of a candidate has no limit.
    """
    problem = lp.problem
    pools = problem.reservoirs
    units = pools.table
    if units.empty or not problem.week_of_hour.any():
        return {}
    starts = np.flatnonzero(np.diff(problem.week_of_hour, prepend=-1))
    ends = np.append(starts[1:], len(lp.steps)) - 1
    efficiency = units.discharge_efficiency.to_numpy()
    stored = (units.charge_capacity * units.charge_efficiency).to_numpy()
    lowest = -np.add.reduceat(pools.upper / efficiency, starts)
    highest = np.add.reduceat(pools.inflow + stored - pools.lower / efficiency, starts)
    stands = (units.candidate < 0).to_numpy()

    week = axis("time", len(ends) - 1)  # all but the first
    differences = membership(ends[1:], len(lp.steps)) - membership(ends[:-1], len(lp.steps))
    rise = weighted_sums(lp.model.variables["hourly_level"], differences.T, week, over="time")
    lp.require("least_rise", rise, ">=", lowest[1:], where=stands)
    lp.require("most_rise", rise, "<=", highest[1:], where=stands)
    return {"hourly_level": np.where(stands, (highest - lowest).mean(axis=0), np.inf)}


def _on_all_hours(rough: Solved, lp: ExpansionModel) -> dict[str, np.ndarray]:
    """The rough plan's values, for those variables of the whole model that it has too."""
    snapshot = rough.stated.problem.days.snapshot
    day = np.arange(len(snapshot)) // 24
    guess = {}
    for name, variable in lp.model.variables.items():
        if name in rough.solver.model.variables:
            values = rough.solver.values(name)
            if values.sizes.get("time") == len(rough.stated.steps):
                values = values.isel(time=snapshot)
            if values.shape == variable.shape:
                guess[name] = values.values

    levels = rough.stated.daily_levels
    if "store_" in levels:
        guess["store_level"] = rough.solver.value_of(levels["store_"])[day]
    reservoirs = lp.problem.reservoirs
    if len(reservoirs.table):  # the two plans pool them differently
        theirs = rough.stated.problem.reservoirs
        by_day = np.zeros((day[-1] + 1, len(theirs.table)))
        for prefix in {"hourly_", "seasonal_"} & set(levels):
            by_day[:, levels[prefix].indexes["store"]] = rough.solver.value_of(levels[prefix])
        pool = theirs.pool_of[reservoirs.pool_of.drop_duplicates().sort_values().index].to_numpy()
        part = share(
            reservoirs.table.storage_capacity.to_numpy(),
            theirs.table.storage_capacity.to_numpy()[pool],
        )
        guess["hourly_level"] = by_day[:, pool][day] * part
    return guess
