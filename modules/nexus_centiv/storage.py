"""Dams and storage. On representative days too, their levels follow the calendar."""

import linopy
import numpy as np

from nexus_centiv.problem import PlanData
from nexus_centiv.stating import ExpansionModel
from nexus_interfaces.arrays import membership
from nexus_interfaces.water import kept_water
from nexus_kit.components import (
    Levels,
    Stores,
    add_charging,
    add_generators,
    daily_cycles,
    daily_levels,
    linked_levels,
)
from nexus_kit.lp import IncrementalLP, axis, table

# For each MWh away from the scenario's month-end level, so that equal plans do not alternate.
_TIE_BREAK = 0.01
# So many small stores may carry energy from day to day. For the 13 of swiss-demo, that would save
# 0.3 % of the cost, and take five times as long.
_MOST_LINKED = 4


def add_storage(lp: ExpansionModel) -> linopy.LinearExpression:
    """Gives their output, in MW by (time, store)."""
    problem = lp.problem
    pools = problem.reservoirs
    units = pools.table
    store = axis("store", len(units))
    node = units.node.to_numpy()
    candidate = units.candidate.to_numpy()
    limits = {"lower": pools.lower, "upper": pools.upper, "candidate": candidate}
    release = add_generators(lp, "release", store, node, price=pools.cost, **limits)
    charge = add_charging(lp, store, node, units.charge_capacity.to_numpy(), candidate=candidate)

    # Typical days blur the months, so a dam may have sold more as futures than its water gives.
    # What it fails to deliver is taken off its release.
    penalty = problem.scarcity_price - pools.cost
    undelivered = lp.variable("undelivered", store, upper=0, per_hour=penalty)
    lp.feed(-undelivered, node)
    output = release - undelivered
    to_units = membership(units.position.to_numpy(), len(lp.fleet.capacity))
    lp.count_as_output(output, to_units)
    lp.count_as_output(charge, -to_units)

    stored = charge * table(units.charge_efficiency, store)
    released = output / table(units.discharge_efficiency, store)
    if not problem.days.reduced:
        own = np.arange(len(units))
        stores = _stores(problem, own, pools.inflow, lp.time.previous)
        levels = Levels(lp, stores, stored, released, prefix="hourly_")
        _aim_at_month_ends(problem, levels, own, problem.month_ends)
        _keep_reserves(problem, levels, own, slice(None))
        return output

    gain = stored - released
    month_ends = (problem.month_ends - 11).clip(0) // 24  # the days that end nearest to them
    month_ends[-1] = problem.month_ends[-1] // 24
    if len(own := np.flatnonzero(units.seasonal)):
        day_starts = np.arange(0, len(problem.days.snapshot), 24)
        inflow = np.add.reduceat(pools.true_inflow[:, own], day_starts)
        stores = _stores(problem, own, inflow, np.arange(len(inflow)) - 1)
        levels = daily_levels(lp, stores, gain.isel(store=own), prefix="seasonal_")
        _aim_at_month_ends(problem, levels, own, month_ends)
        day_ends = np.append(day_starts[1:], len(problem.days.snapshot)) - 1
        _keep_reserves(problem, levels, own, day_ends)
    if len(own := np.flatnonzero(~units.seasonal)):
        stores = _stores(problem, own, pools.inflow[:, own], lp.time.previous)
        if len(own) > _MOST_LINKED:
            is_tied = units.planned.to_numpy()[own] | (not problem.has_many_zones)
            daily_cycles(lp, stores, gain.isel(store=own), "hourly_", is_tied)
        else:
            levels = linked_levels(lp, stores, gain.isel(store=own), prefix="hourly_")
            _aim_at_month_ends(problem, levels, own, month_ends)
    return output


def _stores(problem: PlanData, own: np.ndarray, inflow: np.ndarray, previous: np.ndarray) -> Stores:
    units = problem.reservoirs.table.iloc[own]
    size = units.storage_capacity.to_numpy()
    candidate = units.candidate.to_numpy()
    initial = units.initial.to_numpy()
    stands = candidate < 0
    is_cyclic = units.cyclic.to_numpy()
    return Stores(
        size * stands,
        np.where(is_cyclic, np.nan, initial * stands),
        inflow,
        previous,
        candidate=candidate,
        size_per_mw=size,
        initial_per_mw=initial * ~is_cyclic,
    )


def _aim_at_month_ends(
    problem: PlanData, levels: Levels, own: np.ndarray, ends: np.ndarray
) -> None:
    units = problem.reservoirs.table.iloc[own]
    target, is_binding = (values[:, own] for values in month_end_targets(problem))
    tie_break = _TIE_BREAK * problem.money_scale * (units.kind == "dam").to_numpy()
    penalty = problem.scarcity_price * units.discharge_efficiency.to_numpy()
    levels.aim_at(ends, target, np.where(is_binding, penalty, tie_break), tie_break * ~is_binding)


def _keep_reserves(
    problem: PlanData, levels: Levels, own: np.ndarray, last_hours: np.ndarray | slice
) -> None:
    pools = problem.reservoirs
    if (kept := kept_water(problem.generators.fleet)) is not None:
        by_pool = kept[last_hours] @ membership(pools.pool_of.to_numpy(), len(pools.table))
        price = problem.scarcity_price * pools.table.discharge_efficiency.to_numpy()
        levels.keep_above(by_pool[:, own], price[own])


def month_end_targets(problem: PlanData) -> tuple[np.ndarray, np.ndarray]:
    """By (month, reservoir): the MWh that are wanted, and whether the plan must keep to them.

    Dams end where the scenario says, and storage where it began. Dams outside the planned zones
    keep to the scenario's level in every month. A candidate's MWh count from its start, unless
    it is cyclic. A cyclic reservoir may end at any level.
    """
    units = problem.reservoirs.table
    is_dam = (units.kind == "dam").to_numpy()
    initial = (units.initial * (units.candidate < 0)).to_numpy()
    target = np.where(is_dam, problem.reservoirs.target[problem.month_numbers - 1], initial)
    last_but_one = target[-2] if len(target) > 1 else initial
    target[-1] = last_but_one + problem.months[-1].progress * (target[-1] - last_but_one)
    target[-1] = np.where(units.has_final, units.final, target[-1])

    is_last = np.arange(len(target)) == len(target) - 1
    is_binding = (is_dam & ~units.planned.to_numpy()) | is_last[:, None]
    return target, is_binding & ~(is_last[:, None] & units.cyclic.to_numpy())


def off_target(problem: PlanData, lp: IncrementalLP) -> np.ndarray:
    """By (month, reservoir): the MWh that the plan's levels lie above those, or NaN if unknown."""
    found = np.full((len(problem.months), len(problem.reservoirs.table)), np.nan)
    for name in ("seasonal", "hourly"):
        if f"{name}_short" in lp.model.variables:
            off = lp.values(f"{name}_above") - lp.values(f"{name}_short")
            found[:, off.indexes["store"]] = off.values
    return found
