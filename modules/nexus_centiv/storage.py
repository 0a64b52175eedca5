"""Dams and storage. Seasonal ones follow the calendar month by month; the others, hour by hour."""

import linopy
import numpy as np
from scipy import sparse

from nexus_centiv.stating import Statement
from nexus_interfaces.arrays import membership
from nexus_kit.lp import axis, table, weighted_sums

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
    penalty = lp.problem.options.shed_price / 2
    undelivered = lp.power(
        "undelivered", reservoir, units.node, upper=0, cost=penalty - pools.cost, sign=-1
    )
    output = release - undelivered

    stored = charge * table(units.charge_efficiency, reservoir)
    gain = stored - output / table(units.discharge_efficiency, reservoir)
    if units.seasonal.any():
        _by_month(lp, gain.isel(reservoir=np.flatnonzero(units.seasonal)))
    if not units.seasonal.all():
        _by_hour(lp, gain.isel(reservoir=np.flatnonzero(~units.seasonal)))
    return output


def _by_month(lp: Statement, gain: linopy.LinearExpression) -> None:
    """level[month] = level[month − 1] + the month's true inflow + the gain of its days − spill"""
    problem = lp.problem
    reservoir = gain.indexes["reservoir"]
    units = problem.reservoirs.table.loc[reservoir]
    month = axis("month", len(problem.months))

    size = table(units.storage_capacity, month, reservoir)
    level = lp.model.add_variables(0, size, name="monthly_level")
    spill = lp.model.add_variables(0, coords=[month, reservoir], name="monthly_spill")

    to_snapshots = membership(problem.days.snapshot, len(lp.snapshot))
    hours_in = to_snapshots.T @ membership(problem.month_of_hour, len(month))  # (snapshot, month)
    difference = sparse.eye_array(len(month)) - sparse.eye_array(len(month), k=1)
    rise = weighted_sums(level, difference, month, over="month")
    gained = (gain * table(hours_in.toarray(), lp.snapshot, month)).sum("snapshot")
    water = rise - gained + spill

    first_hours = [one.hours.start for one in problem.months]
    inflow = np.add.reduceat(problem.reservoirs.true_inflow[:, reservoir], first_hours)
    inflow[0] += units.initial.to_numpy()
    lp.model.add_constraints(water == table(inflow, month, reservoir), name="monthly_water")
    _month_ends(lp, 1 * level, "seasonal")


def _by_hour(lp: Statement, gain: linopy.LinearExpression) -> None:
    """level[hour] = level[hour − 1] + inflow + gain − spill. A typical day ends as it began."""
    problem = lp.problem
    reservoir = gain.indexes["reservoir"]
    units = problem.reservoirs.table.loc[reservoir]
    candidate = units.candidate.to_numpy()
    inflow = table(problem.reservoirs.inflow[:, reservoir], lp.snapshot, reservoir)
    size = table(np.where(candidate >= 0, np.inf, units.storage_capacity), lp.snapshot, reservoir)
    level = lp.model.add_variables(0, size, name="level")
    lp.within_built(level, candidate, units.storage_capacity.to_numpy())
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
    initial_of_new = lp.built(candidate, reservoir)
    initial_of_new = initial_of_new * table(units.initial * (candidate >= 0), reservoir)
    initial = initial_of_new + table(units.initial * (candidate < 0), reservoir)
    is_first = table(previous < 0, lp.snapshot)
    lp.model.add_constraints(water - initial * is_first == inflow, name="water")
    month = axis("month", len(problem.months))
    at_ends = weighted_sums(level, membership(problem.month_ends, count).T, month, over="snapshot")
    _month_ends(lp, at_ends - initial_of_new, "hourly")


def _month_ends(lp: Statement, level: linopy.LinearExpression, name: str) -> None:
    """Dams end where the scenario says, and storage where it began.

    The neighbours' dams keep to the scenario's level in every month.
    """
    problem = lp.problem
    month = level.indexes["month"]
    reservoir = level.indexes["reservoir"]
    units = problem.reservoirs.table.loc[reservoir]
    is_dam = (units.kind == "dam").to_numpy()
    initial = (units.initial * (units.candidate < 0)).to_numpy()
    of_dams = problem.reservoirs.target[problem.month_numbers - 1][:, reservoir]
    target = np.where(is_dam, of_dams, initial)  # MWh by (month, reservoir)
    last_but_one = target[-2] if len(month) > 1 else initial
    target[-1] = last_but_one + problem.months[-1].progress * (target[-1] - last_but_one)
    target[-1] = np.where(units.has_final, units.final, target[-1])

    binding = (is_dam & ~units.home.to_numpy()) | (month == month[-1])[:, None]
    tie_break = _TIE_BREAK * problem.money_scale * is_dam
    price_below = np.where(binding, problem.options.shed_price / 2, tie_break)
    below = lp.slack(f"{name}_below", price_below, month, reservoir)
    above = lp.slack(f"{name}_above", tie_break * ~binding, month, reservoir)
    wanted = table(target, month, reservoir)
    lp.model.add_constraints(level + below - above == wanted, name=f"{name}_month_end")
