"""The linear programme: least annualised investment plus operating cost."""

import linopy
import numpy as np
import pandas as pd

from nexus_centiv.nodes import NO_BORDER
from nexus_centiv.problem import PlanData
from nexus_centiv.reserves import add_reserves
from nexus_centiv.stating import ExpansionModel
from nexus_centiv.storage import add_storage
from nexus_interfaces.arrays import blocks, membership, share
from nexus_kit.components import (
    LastResorts,
    SectorModel,
    SectorSpan,
    add_generators,
    add_injections,
    add_relaxed_commitment,
    add_shedding,
    add_surplus,
    add_trade,
)
from nexus_kit.lp import axis, table, total, weighted_sums

_FRICTION = 1e-4  # for each MWh traded or curtailed on a roof, so that neither happens for nothing
# Times the shed price, for a tonne: a CO2 cap is missed only where nothing at all could meet it.
BEYOND_THE_CAP = 100
_FIRM_HOURS = 1000  # a firm MW that lacks costs so many hours of shedding a year


def stated(problem: PlanData) -> ExpansionModel:
    """The whole model, but for futures and branch limits, which follow from its solutions."""
    lp = ExpansionModel(problem)
    _generators(lp)
    reservoir_output = add_storage(lp) if len(problem.reservoirs.table) else None
    _trade(lp)
    _sectors(lp)
    problem.plugins.add_to(lp)
    _balance(lp)
    add_reserves(lp, reservoir_output)
    _renewable_target(lp, reservoir_output)
    _winter_import_limit(lp)
    _firm_capacity(lp)
    lp.minimise_cost()
    return lp


def _generators(lp: ExpansionModel) -> None:
    """must-run ≤ output ≤ available; for a candidate, its share of what is built"""
    pools = lp.problem.generators
    if pools.table.empty:
        return
    output = add_generators(
        lp,
        "output",
        axis("pool", len(pools.table)),
        pools.table.node.to_numpy(),
        lower=pools.lower,
        upper=pools.upper,
        price=pools.cost,
        candidate=pools.table.candidate.to_numpy(),
    )
    to_units = membership(pools.table.position.to_numpy(), len(pools.units))
    lp.count_as_output(output, to_units)
    if len(own := np.flatnonzero(pools.units.committed)):
        fleet = pools.fleet
        data = {
            "stable_share": share(fleet.by_unit("stable_output"), fleet.capacity.values),
            "start_cost": fleet.by_unit("start_cost") + fleet.by_unit("stop_cost"),
            "no_load_cost": fleet.by_unit("no_load_cost"),
            "is_fixed": (fleet.commitments() == "fixed") & (lp.candidate_of_unit < 0),
        }
        by_unit = weighted_sums(output, to_units[:, own], axis("unit", len(own)))
        add_relaxed_commitment(lp, by_unit, pools.available[:, own], pd.DataFrame(data).iloc[own])


def _sectors(lp: ExpansionModel) -> None:
    problem = lp.problem
    if sectors := problem.sectors:
        shed_price = problem.options.shed_price
        prices = LastResorts(shed_price, problem.scarcity_price, BEYOND_THE_CAP * shed_price)
        candidates = (
            problem.choices.enlarging("converters", sectors.converters.index),
            problem.choices.enlarging("stores", sectors.stores.index),
        )
        lp.sectors = SectorModel(lp, sectors, SectorSpan.of_horizon(sectors), prices, candidates)


def _trade(lp: ExpansionModel) -> None:
    problem = lp.problem
    paths = problem.nodes.paths
    if paths.empty:
        return
    arriving = membership(paths.end.to_numpy(), len(lp.place), 1 - paths.loss.to_numpy())
    exports = membership(paths.start.to_numpy(), len(lp.place)) - arriving
    crosses = (paths.border != NO_BORDER).to_numpy(float)
    borders = max(problem.ntc.shape[1], 1)
    to_borders = membership(paths.border.clip(lower=0).to_numpy(), borders, crosses)
    friction = _FRICTION * problem.money_scale
    choices = (paths.choice.to_numpy(), problem.border_choice)
    rating = paths.rating.to_numpy()
    ntc = problem.ntc
    if domain := problem.flow_based:  # the focus zone's tie lines keep their ratings
        is_abroad = ~(problem.nodes.is_home(paths.start) | problem.nodes.is_home(paths.end))
        is_covered = domain.covers[paths.border] & ~paths.is_link.to_numpy()
        rating = np.where(is_abroad & is_covered, np.inf, rating)
        ntc = np.where(domain.covers, np.inf, ntc)
    trade = add_trade(lp, exports, rating, friction, to_borders, ntc, choices)
    if domain and domain.margins.size:
        flow = weighted_sums(trade, domain.ptdf, axis("critical", domain.ptdf.shape[1]))
        lp.require("critical_branch", flow, "<=", domain.margins)
        lp.rare_rows.append("critical_branch")


def _balance(lp: ExpansionModel) -> None:
    """supply + shed − curtailed − surplus − injection into the grid = load, at each node"""
    problem = lp.problem
    add_shedding(lp, problem.sheddable, problem.options.shed_price)
    friction = _FRICTION * problem.money_scale
    curtailed = lp.variable("curtailed", lp.place, problem.curtailable, per_hour=friction)
    lp.feed(-curtailed, lp.place.to_numpy())
    add_surplus(lp, problem.options.shed_price)
    add_injections(lp, problem.nodes.network)
    lp.balance(problem.load)


def _renewable_output(
    lp: ExpansionModel, reservoir_output: linopy.LinearExpression | None
) -> linopy.LinearExpression:
    """MW by snapshot."""
    terms = [lp.built.sum() * table(0, lp.steps)]  # so that the sum exists without any pool
    generators = np.flatnonzero(lp.problem.generators.table.renewable)
    if len(generators):
        terms.append(lp.model.variables["output"].isel(pool=generators).sum("pool"))
    reservoirs = np.flatnonzero(lp.problem.reservoirs.table.renewable)
    if reservoir_output is not None and len(reservoirs):
        terms.append(reservoir_output.isel(store=reservoirs).sum("store"))
    return total(terms)


def _target_slack(lp: ExpansionModel, name: str) -> linopy.Variable:
    """A target may be missed at `target_price`, so that one out of reach shows by how much."""
    return lp.slack(name, lp.problem.options.target_price / lp.problem.to_year)


def _renewable_target(lp: ExpansionModel, reservoir_output: linopy.LinearExpression | None) -> None:
    """renewable output + rooftop PV − what is curtailed on roofs ≥ target, in MWh a year"""
    problem = lp.problem
    target = problem.targets.get("renewable_target")
    if target is None:
        return
    output = _renewable_output(lp, reservoir_output)
    net_output = output - lp.model.variables["curtailed"].sum("place")
    generated = (net_output * table(problem.days.weights * problem.to_year, lp.steps)).sum()
    short = _target_slack(lp, "renewable_target")
    lp.model.add_constraints(
        generated + short >= target - problem.rooftop_generation, name="renewable_target"
    )


def _winter_import_limit(lp: ExpansionModel) -> None:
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
    imported = -(lp.built * table(by_candidate, lp.candidate)).sum()

    paths = problem.nodes.paths
    if len(paths):
        arriving = (1 - paths.loss.to_numpy()) * problem.nodes.is_home(paths.end)
        inward = arriving - problem.nodes.is_home(paths.start)
        weights = table(problem.winter[:, None] * inward, lp.steps, axis("path", len(paths)))
        imported = imported + (lp.model.variables["trade"] * weights).sum()
    short = _target_slack(lp, "winter_import_limit")
    lp.model.add_constraints(imported - short <= limit, name="winter_import_limit")


def _firm_capacity(lp: ExpansionModel) -> None:
    """Σ capacity × credit ≥ what the adequacy standard requires, in MW by zone"""
    problem = lp.problem
    if not problem.required_firm.any():
        return
    zone = axis("held_zone", len(problem.required_firm))
    firm = problem.credits * lp.fleet.capacity.values[:, None]  # (unit, zone)
    count = len(lp.candidate)
    by_choice = membership(lp.candidate_of_unit % count, count).T @ firm  # the last stands already
    short = lp.slack("firm_short", _FIRM_HOURS * problem.options.shed_price / problem.to_year, zone)
    lacking = table(problem.required_firm - by_choice[-1], zone)
    added = weighted_sums(lp.built, by_choice, zone)
    lp.model.add_constraints(added + short >= lacking, name="firm_capacity")
