"""What eMark's futures do to the plan.

They are never bought back, so a hedged unit runs also in hours when the price is below its cost.
That pushes other units out, and lowers the price. As in eMark, a first solve without futures says
what the units offer.
"""

import numpy as np

from nexus_centiv.problem import Problem
from nexus_centiv.stating import Statement
from nexus_interfaces.arrays import membership, share
from nexus_kit.lp import Growing, table

_NOISE_MW = 1e-3


def hold_to_futures(lp: Statement, solver: Growing) -> bool:
    """output ≥ futures, for the thermal units that stand. Tells whether any were sold."""
    problem = lp.problem
    pools = problem.generators
    if not problem.options.futures or pools.table.empty or not pools.units.hedge_ratio.any():
        return False
    to_months = membership(problem.month_of_hour, len(problem.months))
    hours_in = (membership(problem.days.snapshot, len(lp.snapshot)).T @ to_months).toarray()
    mean_output = (hours_in / hours_in.sum(axis=0)).T @ _pre_run(problem, solver)  # (month, unit)
    sold = _sold(problem, mean_output * pools.units.hedge_ratio.to_numpy())

    by_snapshot = hours_in @ sold / problem.days.weights[:, None]
    floor = pools.in_pools(np.minimum(by_snapshot, pools.available))
    binds = floor > pools.lower + _NOISE_MW
    if not binds.any():
        return False
    output = lp.model.variables["output"]
    axes = (lp.snapshot, output.indexes["pool"])
    mask = table(binds, *axes) > 0
    lp.model.add_constraints(-1 * output <= -table(floor, *axes), name="futures", mask=mask)
    return True


def _pre_run(problem: Problem, solver: Growing) -> np.ndarray:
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


def _sold(problem: Problem, offered: np.ndarray) -> np.ndarray:
    """MW by (month, unit). Each zone buys its own cheapest offers, and equal ones pro rata."""
    units = problem.generators.units
    demand = np.array([problem.hedged_demand.mean(month.hours) for month in problem.months])
    sold = np.zeros(offered.shape)
    for (zone, _), equal in units.groupby(["zone", units.mean_cost.round(9)]).position:
        volume = offered[:, equal].sum(axis=1)
        bought = np.clip(demand[:, zone], 0, volume)
        sold[:, equal] = offered[:, equal] * share(bought, volume)[:, None]
        demand[:, zone] -= bought
    return sold
