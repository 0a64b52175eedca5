"""The linear programme: least annualised investment plus operating cost."""

import linopy
import numpy as np

from nexus_centiv.nodes import NO_BORDER
from nexus_centiv.problem import Problem
from nexus_centiv.stating import Statement
from nexus_centiv.storage import add_storage
from nexus_interfaces.arrays import blocks, membership
from nexus_kit.lp import axis, table, total, weighted_sums, weighted_total

_FRICTION = 1e-4  # for each MWh traded or curtailed on a roof, so that neither happens for nothing


def stated(problem: Problem) -> Statement:
    """The whole model, but for futures and branch limits, which follow from its solutions."""
    lp = Statement(problem)
    _generators(lp)
    reservoir_output = add_storage(lp) if len(problem.reservoirs.table) else None
    _trade(lp)
    _balance(lp)
    _reserves(lp, _output_of(lp, "firm", reservoir_output))
    _renewable_target(lp, reservoir_output)
    _winter_import_limit(lp)
    lp.model.add_objective(weighted_total(lp.costs))
    return lp


def _generators(lp: Statement) -> None:
    """must-run ≤ output ≤ available; for a candidate, its share of what is built"""
    pools = lp.problem.generators
    if pools.table.empty:
        return
    candidate = pools.table.candidate.to_numpy()
    output = lp.power(
        "output",
        axis("pool", len(candidate)),
        pools.table.node,
        lower=pools.lower,
        upper=np.where(candidate >= 0, np.inf, pools.upper),
        cost=pools.cost,
    )
    lp.within_built(output, candidate, pools.upper)


def _trade(lp: Statement) -> None:
    """trade ≤ rating on each path, and Σ over a border's paths ≤ NTC"""
    paths = lp.problem.nodes.paths
    if paths.empty:
        return
    path = axis("path", len(paths))
    friction = _FRICTION * lp.problem.money_scale
    arriving = 1 - paths.loss.to_numpy()
    trade = lp.power("trade", path, paths.end, upper=paths.rating, cost=friction, sign=arriving)
    from_nodes = membership(paths.start.to_numpy(), len(lp.node))
    lp.supply.append(weighted_sums(trade, -from_nodes, lp.node))

    border = axis("border", lp.problem.ntc.shape[1])
    if len(border):
        crosses = (paths.border != NO_BORDER).to_numpy(float)
        to_borders = membership(paths.border.clip(lower=0).to_numpy(), len(border), crosses)
        crossing = weighted_sums(trade, to_borders, border)
        lp.model.add_constraints(crossing <= table(lp.problem.ntc, lp.snapshot, border), name="ntc")


def _balance(lp: Statement) -> None:
    """supply + shed − curtailed − dumped − injection into the grid = load, at each node

    Its duals are the prices. The injections of each island sum to 0.
    """
    problem = lp.problem
    site = lp.node.rename("site")
    shed_price = problem.options.shed_price
    lp.power("shed", site, lp.node, upper=np.maximum(problem.load, 0), cost=shed_price)
    lp.power(
        "curtailed",
        site,
        lp.node,
        upper=problem.curtailable,
        cost=_FRICTION * lp.problem.money_scale,
        sign=-1,
    )
    lp.power("dumped", site, lp.node, cost=shed_price, sign=-1)
    island_of_bus = problem.nodes.network.island
    bus = axis("bus", len(island_of_bus))
    injection = lp.power("injection", bus, bus, lower=-np.inf, sign=-1)
    load = table(problem.load, lp.snapshot, lp.node)
    lp.model.add_constraints(total(lp.supply) == load, name="balance")

    island = axis("island", island_of_bus.max() + 1)
    by_island = weighted_sums(injection, membership(island_of_bus, len(island)), island)
    lp.model.add_constraints(by_island == 0, name="island")


def _output_of(
    lp: Statement, flag: str, reservoir_output: linopy.LinearExpression | None
) -> linopy.LinearExpression:
    """By snapshot, the output of all pools that have this flag."""
    terms = [lp.build.sum() * table(0, lp.snapshot)]  # so that the sum exists without any pool
    generators = np.flatnonzero(lp.problem.generators.table[flag])
    if len(generators):
        terms.append(lp.model.variables["output"].isel(pool=generators).sum("pool"))
    reservoirs = np.flatnonzero(lp.problem.reservoirs.table[flag])
    if reservoir_output is not None and len(reservoirs):
        terms.append(reservoir_output.isel(reservoir=reservoirs).sum("reservoir"))
    return total(terms)


def _reserves(lp: Statement, output: linopy.LinearExpression) -> None:
    """Thermal units and dams keep room both ways for FCR + FRR, which wind and PV raise."""
    problem = lp.problem
    least = np.zeros(len(lp.snapshot))  # MW, of the existing firm units
    most = np.zeros(len(lp.snapshot))
    for pools in (problem.generators, problem.reservoirs):
        existing = (pools.table.firm & (pools.table.candidate < 0)).to_numpy(bool)
        least = least + pools.lower @ existing
        most = most + pools.upper @ existing

    pools = problem.generators
    new = pools.table[pools.table.firm & (pools.table.candidate >= 0)]
    per_mw = pools.upper[:, new.index] @ membership(new.candidate.to_numpy(), len(lp.candidate))
    most_of_new = (lp.build * table(per_mw, lp.snapshot, lp.candidate)).sum("candidate")
    room = {
        "up": most_of_new - output + table(most, lp.snapshot),
        "down": output - table(least, lp.snapshot),
    }
    price = problem.scarcity_price * problem.days.weights  # reserves give way before load does
    for way in room:
        short = lp.slack(f"reserve_{way}_short", price, lp.snapshot)
        growth = (lp.build * table([*problem.reserve_growth[way], 0], lp.candidate)).sum()
        required = table(problem.reserve[way], lp.snapshot)
        lp.model.add_constraints(room[way] + short - growth >= required, name=f"reserve_{way}")


def _target_slack(lp: Statement, name: str) -> linopy.Variable:
    """A target may be missed at `target_price`, so that one out of reach shows by how much."""
    return lp.slack(name, lp.problem.options.target_price / lp.problem.to_year)


def _renewable_target(lp: Statement, reservoir_output: linopy.LinearExpression | None) -> None:
    """renewable output + rooftop PV − what is curtailed on roofs ≥ target, in MWh a year"""
    problem = lp.problem
    target = problem.targets.get("renewable_target")
    if target is None:
        return
    output = _output_of(lp, "renewable", reservoir_output)
    net_output = output - lp.model.variables["curtailed"].sum("site")
    generated = (net_output * table(problem.days.weights * problem.to_year, lp.snapshot)).sum()
    short = _target_slack(lp, "renewable_target")
    lp.model.add_constraints(
        generated + short >= target - problem.rooftop_generation, name="renewable_target"
    )


def _winter_import_limit(lp: Statement) -> None:
    """imports − exports from October to March ≤ limit, in MWh a year

    Typical days keep the year's sums, and not the winter's. What they miss of the winter's load
    and of its available output is added here.
    """
    problem = lp.problem
    limit = problem.targets.get("winter_import_limit")
    if limit is None:
        return
    pools = problem.generators
    hourly = problem.winter_hours
    really = sum(hourly[part] @ pools.fleet.available(part) for part in blocks(len(hourly), 1000))
    generates = (pools.units.home & pools.units.kind.isin(["thermal", "variable"])).to_numpy()
    unsampled = (really - problem.winter @ pools.available) * generates  # MWh by unit
    count = len(lp.candidate)
    by_candidate = np.bincount(pools.units.candidate % count, unsampled, count)
    limit -= problem.unsampled_winter_load - by_candidate[-1]
    imported = -(lp.build * table(by_candidate, lp.candidate)).sum()

    paths = problem.nodes.paths
    if len(paths):
        arriving = (1 - paths.loss.to_numpy()) * problem.nodes.is_home(paths.end)
        inward = arriving - problem.nodes.is_home(paths.start)
        weights = table(problem.winter[:, None] * inward, lp.snapshot, axis("path", len(paths)))
        imported = imported + (lp.model.variables["trade"] * weights).sum()
    short = _target_slack(lp, "winter_import_limit")
    lp.model.add_constraints(imported - short <= limit, name="winter_import_limit")
