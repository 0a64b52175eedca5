"""Dams and storage. Seasonal ones follow the calendar; the others go hour by hour."""

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from nexus_centiv.problem import Problem
from nexus_centiv.stating import Statement
from nexus_interfaces.arrays import membership
from nexus_kit.lp import Growing, axis, padded_terms, table, weighted_sums

# For each MWh away from the scenario's month-end level, so that equal plans do not alternate.
_TIE_BREAK = 0.01


def add_storage(lp: Statement) -> linopy.LinearExpression:
    """gain = charge × efficiency − output / efficiency. Gives that output."""
    pools = lp.problem.reservoirs
    units = pools.table
    reservoir = axis("reservoir", len(units))
    candidate = units.candidate.to_numpy()
    most_output = np.where(candidate >= 0, np.inf, pools.upper)
    most_charge = np.where(candidate >= 0, np.inf, units.charge_capacity)
    release = lp.power(
        "release", reservoir, units.node, lower=pools.lower, upper=most_output, cost=pools.cost
    )
    charge = lp.power("charge", reservoir, units.node, upper=most_charge, sign=-1)
    lp.within_built(release, candidate, pools.upper)
    lp.within_built(charge, candidate, 1)

    # Typical days blur the months, so a dam may have sold more as futures than its water gives.
    # What it fails to deliver is taken off its release.
    penalty = lp.problem.scarcity_price
    undelivered = lp.power(
        "undelivered", reservoir, units.node, upper=0, cost=penalty - pools.cost, sign=-1
    )
    output = release - undelivered

    stored = charge * table(units.charge_efficiency, reservoir)
    gain = stored - output / table(units.discharge_efficiency, reservoir)
    month_starts = [month.hours.start for month in lp.problem.months]
    day_starts = np.arange(0, len(lp.problem.days.snapshot), 24)
    # Storage could fill and empty many times within a month, so its level is held on every day.
    for kind, starts in (("dam", month_starts), ("storage", np.union1d(month_starts, day_starts))):
        if len(own := np.flatnonzero(units.seasonal & (units.kind == kind))):
            _by_period(lp, gain.isel(reservoir=own), np.array(starts), f"seasonal_{kind}")
    if not units.seasonal.all():
        _by_hour(lp, gain.isel(reservoir=np.flatnonzero(~units.seasonal)))
    return output


def _by_period(lp: Statement, gain: linopy.LinearExpression, starts: np.ndarray, name: str) -> None:
    """level[period] = level[period − 1] + its true inflow + the gain of its hours − spill

    `starts` are the periods' first hours. Only inflow can be spilled.
    """
    problem = lp.problem
    reservoir = gain.indexes["reservoir"]
    units = problem.reservoirs.table.loc[reservoir]
    period = axis("period", len(starts))
    inflow = np.add.reduceat(problem.reservoirs.true_inflow[:, reservoir], starts)
    level = _level(lp, f"{name}_level", period, reservoir)
    spill = lp.model.add_variables(0, table(inflow, period, reservoir), name=f"{name}_spill")

    of_hour = np.searchsorted(starts, np.arange(len(problem.days.snapshot)), "right") - 1
    to_snapshots = membership(problem.days.snapshot, len(lp.snapshot))
    hours_in = to_snapshots.T @ membership(of_hour, len(period))  # (snapshot, period)
    snapshots, hours = padded_terms(hours_in)  # each by (period, member)
    member = axis("member", hours.shape[1])
    own = gain.isel(snapshot=xr.DataArray(snapshots.clip(0), [period, member]), drop=True)
    gained = (own * table(hours, period, member)).sum("member")
    difference = sparse.eye_array(len(period)) - sparse.eye_array(len(period), k=1)
    rise = weighted_sums(level, difference, period, over="period")
    initial = _initial(lp, units, reservoir) * table(period == 0, period)
    water = rise - gained + spill - initial
    lp.model.add_constraints(water == table(inflow, period, reservoir), name=f"{name}_water")
    _month_ends(lp, level, of_hour[problem.month_ends], name)


def _level(lp: Statement, name: str, time: pd.Index, reservoir: pd.Index) -> linopy.Variable:
    """0 ≤ level ≤ size; for a candidate, the size of what is built"""
    units = lp.problem.reservoirs.table.loc[reservoir]
    candidate = units.candidate.to_numpy()
    size = np.where(candidate >= 0, np.inf, units.storage_capacity)
    level = lp.model.add_variables(0, table(size, time, reservoir), name=name)
    lp.within_built(level, candidate, units.storage_capacity.to_numpy())
    return level


def _initial(lp: Statement, units: pd.DataFrame, reservoir: pd.Index) -> linopy.LinearExpression:
    """The MWh at the horizon's start. A candidate's follow what is built."""
    return _of_new(lp, units, reservoir) + table(units.initial * (units.candidate < 0), reservoir)


def _of_new(lp: Statement, units: pd.DataFrame, reservoir: pd.Index) -> linopy.LinearExpression:
    """The candidates' part of that."""
    for_each_mw = table(units.initial * (units.candidate >= 0), reservoir)
    return lp.built(units.candidate.to_numpy(), reservoir) * for_each_mw


def _by_hour(lp: Statement, gain: linopy.LinearExpression) -> None:
    """level[hour] = level[hour − 1] + inflow + gain − spill. A typical day ends as it began."""
    problem = lp.problem
    reservoir = gain.indexes["reservoir"]
    units = problem.reservoirs.table.loc[reservoir]
    inflow = table(problem.reservoirs.inflow[:, reservoir], lp.snapshot, reservoir)
    level = _level(lp, "level", lp.snapshot, reservoir)
    spill = lp.model.add_variables(0, inflow, name="spill")

    count = len(lp.snapshot)
    previous = np.arange(count) - 1  # the snapshot before each one; the first has none
    if problem.days.reduced:
        first_hours = np.flatnonzero(problem.days.hours % 24 == 0)
        previous[first_hours] = np.append(first_hours[1:], count) - 1
    from_previous = membership(previous % count, count, 1.0 * (previous >= 0)).T
    difference = sparse.eye_array(count) - from_previous
    water = weighted_sums(level, difference, lp.snapshot, over="snapshot") - gain + spill
    if problem.days.reduced:
        lp.model.add_constraints(water == inflow, name="water")
        return

    # With every hour in the model, the horizon starts at the initial level and has month ends.
    initial = _initial(lp, units, reservoir) * table(previous < 0, lp.snapshot)
    lp.model.add_constraints(water - initial == inflow, name="water")
    _month_ends(lp, level, problem.month_ends, "hourly")


def _month_ends(lp: Statement, level: linopy.Variable, ends: np.ndarray, name: str) -> None:
    """level + below − above = target, at those steps of `level` that are the months' `ends`"""
    problem = lp.problem
    month = axis("month", len(problem.months))
    time, _ = level.dims
    reservoir = level.indexes["reservoir"]
    units = problem.reservoirs.table.loc[reservoir]
    at_ends = weighted_sums(level, membership(ends, level.sizes[time]).T, month, over=str(time))
    target, is_binding = (values[:, reservoir] for values in month_end_targets(problem))

    tie_break = _TIE_BREAK * problem.money_scale * (units.kind == "dam").to_numpy()
    penalty = problem.scarcity_price * units.discharge_efficiency.to_numpy()
    below = lp.slack(f"{name}_below", np.where(is_binding, penalty, tie_break), month, reservoir)
    above = lp.slack(f"{name}_above", tie_break * ~is_binding, month, reservoir)
    reached = at_ends - _of_new(lp, units, reservoir) + below - above
    lp.model.add_constraints(reached == table(target, month, reservoir), name=f"{name}_month_end")


def month_end_targets(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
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


def off_target(problem: Problem, lp: Growing) -> np.ndarray:
    """By (month, reservoir): the MWh that the plan's levels lie above those, or NaN if unknown."""
    found = np.full((len(problem.months), len(problem.reservoirs.table)), np.nan)
    for name in ("seasonal_dam", "seasonal_storage", "hourly"):
        if f"{name}_below" in lp.model.variables:
            off = lp.values(f"{name}_above") - lp.values(f"{name}_below")
            found[:, off.indexes["reservoir"]] = off.values
    return found
