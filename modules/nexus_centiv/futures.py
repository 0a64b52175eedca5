"""What eMark's futures do to the plan.

They are never bought back, so a hedged unit runs also in hours when the price is below its cost.
That pushes other units out, and lowers the price. As in eMark, a first solve without futures says
what the units offer.
"""

import numpy as np

from nexus_centiv.problem import PlanData
from nexus_centiv.stating import ExpansionModel
from nexus_interfaces.arrays import membership, share
from nexus_kit.lp import IncrementalLP, axis, table


def has_futures(problem: PlanData) -> bool:
    """Whether any unit hedges, and the plan is to see that."""
    pools = problem.generators
    return problem.options.futures and len(pools.table) > 0 and pools.units.hedge_ratio.any()


def _hours_in_months(problem: PlanData) -> np.ndarray:
    """By (snapshot, month): the hours that it stands for."""
    to_months = membership(problem.month_of_hour, len(problem.months))
    return (membership(problem.days.snapshot, len(problem.days.hours)).T @ to_months).toarray()


def futures_after(problem: PlanData, pre_run: IncrementalLP) -> np.ndarray:
    """The MW by (month, unit) that are sold, by the thermal units and dams that stand."""
    hours_in = _hours_in_months(problem)
    mean_output = (hours_in / hours_in.sum(axis=0)).T @ _pre_run(problem, pre_run)
    return _sold(problem, mean_output * problem.generators.units.hedge_ratio.to_numpy())


def hold_to_futures(lp: ExpansionModel, solver: IncrementalLP, futures: np.ndarray) -> None:
    """output ≥ futures"""
    problem = lp.problem
    pools = problem.generators
    by_snapshot = _hours_in_months(problem) @ futures / problem.days.weights[:, None]
    sold = np.minimum(by_snapshot, pools.available)

    stands = (pools.table.candidate < 0).to_numpy()
    least = pools.in_pools(sold).clip(pools.lower, pools.upper) * stands
    solver.set_bounds("output", lower=table(least, lp.steps, axis("pool", len(pools.table))))
    reservoirs = problem.reservoirs
    if len(reservoirs.table):
        stored = pools.units.position[reservoirs.pool_of.index]
        floor = sold[:, stored] @ membership(reservoirs.pool_of.to_numpy(), len(reservoirs.table))
        owed = floor.clip(reservoirs.lower, reservoirs.upper)
        axes = (lp.steps, axis("store", len(reservoirs.table)))
        solver.set_bounds("release", lower=table(owed, *axes))
        solver.set_bounds("undelivered", upper=table(owed - reservoirs.lower, *axes))


def _pre_run(problem: PlanData, solver: IncrementalLP) -> np.ndarray:
    """MW by (snapshot, unit), of the thermal units and dams that stand."""
    units = problem.generators.units
    built = np.append(solver.values("build").values[:-1], 1)
    output = problem.generators.unit_output(solver.values("output").values, built)
    reservoirs = problem.reservoirs
    if len(reservoirs.table):
        used = share(solver.values("release").values, reservoirs.table.capacity.to_numpy())
        stored = units.loc[reservoirs.pool_of.index]
        output[:, stored.position] = used[:, reservoirs.pool_of] * stored.capacity.to_numpy()
    return output * (units.kind.isin(["thermal", "dam"]) & (units.candidate < 0)).to_numpy()


def _sold(problem: PlanData, offered: np.ndarray) -> np.ndarray:
    """MW by (month, unit).

    Each zone buys its own cheapest offers, and equal ones pro rata. One that falls short buys what
    its neighbours have to spare, within the LTCs.
    """
    units = problem.generators.units
    demand = np.array([problem.hedged_demand.mean(month.hours) for month in problem.months])
    spare = offered @ membership(units.zone.to_numpy(), demand.shape[1]) - demand
    for source, target, ltc in problem.long_term_borders:
        traded = np.clip(np.minimum(spare[:, source], -spare[:, target]), 0, ltc)
        demand[:, source] += traded
        spare[:, source] -= traded
        spare[:, target] += traded

    sold = np.zeros(offered.shape)
    for (zone, _), equal in units.groupby(["zone", units.mean_cost.round(9)]).position:
        volume = offered[:, equal].sum(axis=1)
        bought = np.clip(demand[:, zone], 0, volume)
        sold[:, equal] = offered[:, equal] * share(bought, volume)[:, None]
        demand[:, zone] -= bought
    return sold
