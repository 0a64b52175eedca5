"""Dams and storage. Seasonal ones follow the calendar; the others go hour by hour."""

import linopy
import numpy as np

from nexus_centiv.problem import PlanData
from nexus_centiv.stating import ExpansionModel
from nexus_interfaces.arrays import membership
from nexus_kit.components import Levels, Stores, add_charging, add_generators
from nexus_kit.lp import IncrementalLP, axis, table, weighted_sums

# For each MWh away from the scenario's month-end level, so that equal plans do not alternate.
_TIE_BREAK = 0.01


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
    lp.count_as_output(
        output - charge, membership(units.position.to_numpy(), len(lp.fleet.capacity))
    )

    stored = charge * table(units.charge_efficiency, store)
    released = output / table(units.discharge_efficiency, store)
    month_starts = [month.hours.start for month in problem.months]
    day_starts = np.arange(0, len(problem.days.snapshot), 24)
    # Storage could fill and empty many times within a month, so its level is held on every day.
    for kind, starts in (("dam", month_starts), ("storage", np.union1d(month_starts, day_starts))):
        if len(own := np.flatnonzero(units.seasonal & (units.kind == kind))):
            flows = [flow.isel(store=own) for flow in (stored, released)]
            _by_period(lp, own, flows, np.array(starts), f"seasonal_{kind}_")
    if len(own := np.flatnonzero(~units.seasonal)):
        stores = _stores(problem, own, pools.inflow[:, own], lp.time.previous)
        levels = Levels(
            lp, stores, stored.isel(store=own), released.isel(store=own), prefix="hourly_"
        )
        if not problem.days.reduced:  # or else each typical day just ends as it began
            _aim_at_month_ends(problem, levels, own, problem.month_ends)
    return output


def _stores(problem: PlanData, own: np.ndarray, inflow: np.ndarray, previous: np.ndarray) -> Stores:
    units = problem.reservoirs.table.iloc[own]
    size = units.storage_capacity.to_numpy()
    candidate = units.candidate.to_numpy()
    return Stores(size, units.initial.to_numpy(), inflow, previous, candidate=candidate)


def _by_period(
    lp: ExpansionModel,
    own: np.ndarray,
    flows: list[linopy.LinearExpression],
    starts: np.ndarray,
    prefix: str,
) -> None:
    """Levels along the calendar, in periods that begin at the hours `starts`.

    A period has its true inflow, and what is stored and released in the snapshots of its hours.
    """
    problem = lp.problem
    period = axis("time", len(starts))
    of_hour = np.searchsorted(starts, np.arange(len(problem.days.snapshot)), "right") - 1
    to_snapshots = membership(problem.days.snapshot, len(lp.steps))
    hours_in = to_snapshots.T @ membership(of_hour, len(period))  # (snapshot, period)
    stored, released = (weighted_sums(flow, hours_in, period, over="time") for flow in flows)
    inflow = np.add.reduceat(problem.reservoirs.true_inflow[:, own], starts)
    stores = _stores(problem, own, inflow, previous=np.arange(len(period)) - 1)
    levels = Levels(lp, stores, stored, released, prefix=prefix)
    _aim_at_month_ends(problem, levels, own, of_hour[problem.month_ends])


def _aim_at_month_ends(
    problem: PlanData, levels: Levels, own: np.ndarray, ends: np.ndarray
) -> None:
    units = problem.reservoirs.table.iloc[own]
    target, is_binding = (values[:, own] for values in month_end_targets(problem))
    tie_break = _TIE_BREAK * problem.money_scale * (units.kind == "dam").to_numpy()
    penalty = problem.scarcity_price * units.discharge_efficiency.to_numpy()
    levels.aim_at(ends, target, np.where(is_binding, penalty, tie_break), tie_break * ~is_binding)


def month_end_targets(problem: PlanData) -> tuple[np.ndarray, np.ndarray]:
    """By (month, reservoir): the MWh that are wanted, and whether the plan must keep to them.

    Dams end where the scenario says, and storage where it began. The neighbours' dams keep to the
    scenario's level in every month. A candidate's MWh count from its start.
    """
    units = problem.reservoirs.table
    is_dam = (units.kind == "dam").to_numpy()
    initial = (units.initial * (units.candidate < 0)).to_numpy()
    target = np.where(is_dam, problem.reservoirs.target[problem.month_numbers - 1], initial)
    last_but_one = target[-2] if len(target) > 1 else initial
    target[-1] = last_but_one + problem.months[-1].progress * (target[-1] - last_but_one)
    target[-1] = np.where(units.has_final, units.final, target[-1])

    is_last = np.arange(len(target)) == len(target) - 1
    return target, (is_dam & ~units.home.to_numpy()) | is_last[:, None]


def off_target(problem: PlanData, lp: IncrementalLP) -> np.ndarray:
    """By (month, reservoir): the MWh that the plan's levels lie above those, or NaN if unknown."""
    found = np.full((len(problem.months), len(problem.reservoirs.table)), np.nan)
    for name in ("seasonal_dam", "seasonal_storage", "hourly"):
        if f"{name}_short" in lp.model.variables:
            off = lp.values(f"{name}_above") - lp.values(f"{name}_short")
            found[:, off.indexes["store"]] = off.values
    return found
