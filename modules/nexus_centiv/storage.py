"""Reservoirs and batteries. Seasonal ones follow the calendar month by month, and the others go hour by hour."""

import linopy
import numpy as np
from scipy import sparse

from nexus_centiv.stating import Statement, axis, table
from nexus_interfaces.arrays import membership
from nexus_lp import weighted_sums

_TIE_BREAK = 0.01  # for each MWh away from the scenario's month-end level, so that equal plans do not alternate


def add_storage(lp: Statement) -> None:
    """gain = charge × efficiency − release / efficiency"""
    pools, index = lp.problem.reservoirs, axis("reservoir", len(lp.problem.reservoirs.table))
    units, candidate = pools.table, pools.table.candidate.to_numpy()
    new = candidate >= 0
    release = lp.power("release", index, pools.lower, np.where(new, np.inf, pools.upper), pools.cost, units.node)
    charge = lp.power("charge", index, 0, np.where(new, np.inf, units.charge_capacity), 0, units.node, -1)
    lp.within_built(release, candidate, pools.upper)
    lp.within_built(charge, candidate, 1)
    gain = charge * table(units.charge_efficiency, index) - release / table(units.discharge_efficiency, index)
    for chosen, add in ((units.seasonal, _by_month), (~units.seasonal, _by_hour)):
        if chosen.any():
            add(lp, gain.isel(reservoir=np.flatnonzero(chosen)))


def _by_month(lp: Statement, gain: linopy.LinearExpression) -> None:
    """level[month] = level[month − 1] + the month's true inflow + the gain of its days − spill"""
    problem, index = lp.problem, gain.indexes["reservoir"]
    units, month = problem.reservoirs.table.loc[index], axis("month", len(problem.month_ends))
    hours_in = membership(problem.days.snapshot, len(lp.snapshot)).T @ membership(problem.month_position, len(month))
    gained = lp.model.add_variables(coords=[lp.snapshot, index], name="gain")
    lp.model.add_constraints(gained - gain == 0, name="gain")
    level = lp.model.add_variables(0, table(units.storage_capacity, month, index), name="monthly_level")
    spill = lp.model.add_variables(0, coords=[month, index], name="monthly_spill")
    change = weighted_sums(level, sparse.eye_array(len(month)) - sparse.eye_array(len(month), k=1), month, "month")
    inflow = np.add.reduceat(problem.reservoirs.true_inflow[:, index], np.append(0, problem.month_ends[:-1] + 1))
    inflow[0] += units.initial.to_numpy()
    water = change - weighted_sums(gained, hours_in, month, "snapshot") + spill
    lp.model.add_constraints(water == table(inflow, month, index), name="monthly_water")
    _month_ends(lp, 1 * level, "seasonal")


def _by_hour(lp: Statement, gain: linopy.LinearExpression) -> None:
    """level[hour] = level[hour − 1] + inflow + gain − spill. A typical day ends as it began."""
    problem, index, count = lp.problem, gain.indexes["reservoir"], len(lp.snapshot)
    units, inflow = problem.reservoirs.table.loc[index], problem.reservoirs.inflow[:, index]
    candidate = units.candidate.to_numpy()
    size = table(np.where(candidate >= 0, np.inf, units.storage_capacity), lp.snapshot, index)
    level = lp.model.add_variables(0, size, name="level")
    lp.within_built(level, candidate, units.storage_capacity.to_numpy())
    spill = lp.model.add_variables(0, table(inflow, lp.snapshot, index), name="spill")
    before = np.arange(count) - 1
    if problem.days.reduced:
        dawn = np.flatnonzero(problem.days.hours % 24 == 0)
        before[dawn] = np.append(dawn[1:], count) - 1
    steps = sparse.eye_array(count) - membership(before % count, count, 1.0 * (before >= 0)).T
    water = weighted_sums(level, steps, lp.snapshot, "snapshot") - gain + spill
    if problem.days.reduced:
        lp.model.add_constraints(water == table(inflow, lp.snapshot, index), name="water")
        return
    per_mw = lp.built(candidate, index) * table(units.initial * (candidate >= 0), index)
    initial, first = per_mw + table(units.initial * (candidate < 0), index), table(before < 0, lp.snapshot)
    lp.model.add_constraints(water - initial * first == table(inflow, lp.snapshot, index), name="water")
    month = axis("month", len(problem.month_ends))
    _month_ends(lp, weighted_sums(level, membership(problem.month_ends, count).T, month, "snapshot") - per_mw, "hourly")


def _month_ends(lp: Statement, level: linopy.LinearExpression, name: str) -> None:
    """Dams end where the scenario says, and storage where it began. The neighbours' dams keep to it all along."""
    problem, month, index = lp.problem, level.indexes["month"], level.indexes["reservoir"]
    units = problem.reservoirs.table.loc[index]
    dam, initial = (units.kind == "dam").to_numpy(), (units.initial * (units.candidate < 0)).to_numpy()
    target = np.where(dam, problem.reservoirs.target[problem.month[problem.month_ends] - 1][:, index], initial)
    before = target[-2] if len(month) > 1 else initial
    target[-1] = before + problem.last_month_progress * (target[-1] - before)
    held = (dam & ~units.home.to_numpy()) | (month == month[-1])[:, None]
    below = lp.slack(f"{name}_below", np.where(held, problem.options.shed_price / 2, _TIE_BREAK * dam), month, index)
    above = lp.slack(f"{name}_above", _TIE_BREAK * dam * ~held, month, index)
    lp.model.add_constraints(level + below - above == table(target, month, index), name=f"{name}_month_end")
