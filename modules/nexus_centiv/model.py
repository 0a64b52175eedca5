"""The linear programme: least annualised investment plus operating cost."""

import linopy
import numpy as np

from nexus import ModuleError
from nexus_centiv.options import in_year
from nexus_centiv.problem import Problem
from nexus_centiv.stating import Statement, axis, table, total
from nexus_centiv.storage import add_storage
from nexus_interfaces.arrays import membership
from nexus_lp import Growing, NotOptimalError, strict_linopy, weighted_sums

_FRICTION = 1e-4  # for each MWh traded or curtailed on a roof, so that neither happens for nothing


def solved(problem: Problem) -> Growing:
    with strict_linopy():
        lp = Statement(problem)
        _generators(lp)
        if len(problem.reservoirs.table):
            add_storage(lp)
        _trade(lp)
        _balance(lp)
        _reserves(lp)
        _targets(lp)
        lp.model.add_objective(total(lp.costs))
        watched = np.zeros((len(lp.snapshot), len(problem.nodes.network.starts)), bool)
        solver = Growing(lp.model, problem.options.solver)
        while True:
            try:
                solver.solve()
            except NotOptimalError as error:
                raise ModuleError(f"the expansion problem ended {error}") from None
            if not _limit_overloaded_branches(lp, solver.values("injection").values, watched):
                return solver


def _generators(lp: Statement) -> None:
    """must-run ≤ output ≤ available; for a candidate, its share of what is built"""
    pools = lp.problem.generators
    if len(pools.table):
        candidate = pools.table.candidate.to_numpy()
        upper = np.where(candidate >= 0, np.inf, pools.upper)
        output = lp.power("output", axis("pool", len(candidate)), pools.lower, upper, pools.cost, pools.table.node)
        lp.within_built(output, candidate, pools.upper)


def _trade(lp: Statement) -> None:
    """Each path within its rating, and Σ over a border's paths ≤ NTC"""
    paths, ntc = lp.problem.nodes.paths, lp.problem.ntc
    if len(paths):
        trade = lp.power("trade", axis("path", len(paths)), 0, paths.rating, _FRICTION, paths.end)
        lp.supply.append(weighted_sums(trade, -membership(paths.start.to_numpy(), len(lp.node)), lp.node))
        if border := ntc.shape[1]:
            to_borders = membership(paths.border.clip(lower=0).to_numpy(), border, 1.0 * (paths.border >= 0).to_numpy())
            crossing = weighted_sums(trade, to_borders, axis("border", border))
            lp.model.add_constraints(crossing <= table(ntc, lp.snapshot, axis("border", border)), name="ntc")


def _balance(lp: Statement) -> None:
    """supply + shed − curtailed − dumped − injection into the grid = load; its duals are the prices"""
    problem, price, everywhere = lp.problem, lp.problem.options.shed_price, np.arange(len(lp.node))
    lp.power("shed", lp.node.rename("site"), 0, np.maximum(problem.load, 0), price, everywhere)
    lp.power("curtailed", lp.node.rename("site"), 0, problem.curtailable, _FRICTION, everywhere, -1)
    lp.power("dumped", lp.node.rename("site"), 0, np.inf, price, everywhere, -1)
    island = problem.nodes.network.island
    injection = lp.power("injection", axis("bus", len(island)), -np.inf, np.inf, 0, np.arange(len(island)), -1)
    lp.model.add_constraints(total(lp.supply) == table(problem.load, lp.snapshot, lp.node), name="balance")
    areas = axis("island", island.max() + 1)
    lp.model.add_constraints(weighted_sums(injection, membership(island, len(areas)), areas) == 0, name="island")


def _limit_overloaded_branches(lp: Statement, solution: np.ndarray, watched: np.ndarray) -> bool:
    """|PTDF · injection + loop flow| ≤ rating. Few ever bind, so they are added where a solution breaks them."""
    network, injection = lp.problem.nodes.network, lp.model.variables["injection"]
    rating = np.where(network.grid.rating.values > 0, network.grid.rating.values, np.inf)
    flows = network.flows(solution) if watched.size else 0.0 * watched
    if not (new := (np.abs(flows) > rating * (1 + 1e-6)) & ~watched).any():
        return False
    watched |= new
    branches = np.flatnonzero(new.any(axis=0))
    index, ptdf = axis("branch", len(branches)), network.ptdf(branches)
    flow = weighted_sums(injection, (ptdf * (np.abs(ptdf) > 1e-9)).T, index) + table(network.loop_flow[branches], index)
    for sign in (1, -1):
        lp.model.add_constraints(
            sign * flow <= table(rating[branches], index), mask=table(new[:, branches], lp.snapshot, index) > 0
        )
    return True


def _sum_over(lp: Statement, flag: str) -> tuple[linopy.LinearExpression, np.ndarray, np.ndarray]:
    """The output of all pools with this flag, and the least and the most that the existing ones can give."""
    terms, lower, upper = (
        [lp.build.sum() * table(0, lp.snapshot)],
        np.zeros(len(lp.snapshot)),
        np.zeros(len(lp.snapshot)),
    )
    for name, pools in (("output", lp.problem.generators), ("release", lp.problem.reservoirs)):
        if (chosen := pools.table[flag].to_numpy(bool)).any():
            variable = lp.model.variables[name]
            terms.append(variable.isel({variable.dims[-1]: np.flatnonzero(chosen)}).sum(variable.dims[-1]))
            existing = chosen & (pools.table.candidate < 0).to_numpy()
            lower, upper = lower + pools.lower @ existing, upper + pools.upper @ existing
    return total(terms), lower, upper


def _reserves(lp: Statement) -> None:
    """Thermal units and dams keep room both ways for FCR + FRR, which grows with each MW of new wind and PV."""
    problem, pools, candidates = lp.problem, lp.problem.generators, lp.build.indexes["candidate"]
    output, lower, upper = _sum_over(lp, "firm")
    new = pools.table[pools.table.firm & (pools.table.candidate >= 0)]
    available = pools.upper[:, new.index] @ membership(new.candidate.to_numpy(), len(candidates))
    room = {
        "up": (lp.build * table(available, lp.snapshot, candidates)).sum("candidate")
        - output
        + table(upper, lp.snapshot)
    }
    room["down"] = output - table(lower, lp.snapshot)
    for way, left in room.items():
        short = lp.slack(f"reserve_{way}_short", problem.options.shed_price * problem.days.weights / 2, lp.snapshot)
        growth = (lp.build * table([*problem.reserve_growth[way], 0], candidates)).sum()
        lp.model.add_constraints(
            left + short - growth >= table(problem.reserve[way], lp.snapshot), name=f"reserve_{way}"
        )


def _targets(lp: Statement) -> None:
    """Each may be missed at target_price, so that one out of reach shows by how much."""
    problem, options, paths = lp.problem, lp.problem.options, lp.problem.nodes.paths
    price = options.target_price / problem.to_year
    if (wanted := in_year(options.renewable_target, problem.year)) is not None:
        net = _sum_over(lp, "renewable")[0] - lp.model.variables["curtailed"].sum("site")
        generated = (net * table(problem.days.weights * problem.to_year, lp.snapshot)).sum()
        lp.model.add_constraints(generated + lp.slack("renewable_target", price) >= wanted - problem.rooftop_generation)
    if (limit := in_year(options.winter_import_limit, problem.year)) is not None:
        inward = 1.0 * problem.nodes.is_home(paths.end) - problem.nodes.is_home(paths.start)
        imported = 0 * lp.build.sum()
        if len(paths):
            weights = table(problem.winter[:, None] * problem.to_year * inward, lp.snapshot, axis("path", len(paths)))
            imported = (lp.model.variables["trade"] * weights).sum()
        lp.model.add_constraints(imported - lp.slack("winter_import_limit", price) <= limit)
