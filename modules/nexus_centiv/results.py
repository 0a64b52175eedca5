"""From the solved model to the datasets `investments` and `expansion`."""

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import listing
from nexus_centiv.problem import PlanData
from nexus_centiv.stating import ExpansionModel
from nexus_centiv.storage import month_end_targets, off_target
from nexus_centiv.support import target_costs
from nexus_interfaces import Expansion, Grid, Investments
from nexus_interfaces.arrays import share
from nexus_kit.lp import IncrementalLP

_NOISE_MW = 1e-4
_NOISE_MWH = 0.05


def _values(lp: IncrementalLP, name: str) -> np.ndarray:
    values = lp.values(name).values
    return np.where(values > _NOISE_MW, values, 0.0)


def built_capacity(problem: PlanData, lp: IncrementalLP) -> pd.Series:
    """MW by candidate, for those that are built."""
    capacity = pd.Series(_values(lp, "build")[:-1], problem.candidates.index)
    capacity = capacity.clip(upper=problem.candidates.potential)
    return capacity[capacity > 0]


def with_operation(
    investments: Investments, grid: Grid, problem: PlanData, lp: IncrementalLP
) -> Investments:
    """With the plan's month-end levels, and the rooftop PV that it curtails.

    Each hour curtails the share that its typical one does. Shedding is left to the market, so that
    scarcity shows in the price.
    """
    snapshot = problem.days.snapshot
    curtailed_share = share(_values(lp, "curtailed"), problem.curtailable)[snapshot]
    has_demand: np.ndarray = np.asarray(problem.original.any(axis=0) | problem.residual.any(axis=0))
    sites = np.flatnonzero(has_demand[problem.nodes.home])

    labels = grid.labels("bus").values[problem.nodes.buses[sites]]
    data = investments.data.drop_dims("site", errors="ignore").assign_coords(site=labels)
    _warn_of_strain(problem, lp)
    _warn_of_missed_levels(problem, lp)
    return Investments(data).replace(
        residual_demand=problem.residual[:, sites],
        curtailment=(curtailed_share * problem.rooftop)[:, sites],
        demand_shed=0.0,
        reservoir_target=_month_end_levels(investments, problem, lp),
    )


def _at_home(problem: PlanData, lp: IncrementalLP, name: str) -> float:
    """MWh over the horizon, of a variable by node."""
    return float(problem.days.weights @ _values(lp, name)[:, problem.nodes.home].sum(axis=1))


def _burnt_on_links(problem: PlanData, lp: IncrementalLP) -> float:
    """MWh over the horizon. A linear plan cannot be kept from that where prices are negative."""
    paths = problem.nodes.paths.reset_index().query("loss > 0")
    pairs = paths.merge(paths, left_on=["start", "end", "loss"], right_on=["end", "start", "loss"])
    if pairs.empty:
        return 0.0
    trade = _values(lp, "trade")
    both_ways = np.minimum(trade[:, pairs.index_x], trade[:, pairs.index_y])
    return float(problem.days.weights @ both_ways @ pairs.loss)


def _burnt_in_storage(problem: PlanData, lp: IncrementalLP) -> float:
    """Likewise, by charging and discharging at once."""
    units = problem.reservoirs.table
    if units.empty:
        return 0.0
    round_trip = (units.charge_efficiency * units.discharge_efficiency).to_numpy()
    in_vain = np.minimum(_values(lp, "charge"), _values(lp, "release") / round_trip)
    prices = lp.duals("balance").transpose("time", "place").values[:, units.node]
    return float(problem.days.weights @ (in_vain * (prices < -_NOISE_MW)) @ (1 - round_trip))


def _warn_of_strain(problem: PlanData, lp: IncrementalLP) -> None:
    if shed := _at_home(problem, lp, "shed"):
        warn(
            f"the plan sheds {shed:,.0f} MWh, for want of supply or of lines. All demand goes on "
            "to the market, which does not see the lines inside a zone unless it is nodal"
        )
    if dumped := _at_home(problem, lp, "surplus"):
        warn(
            f"the plan dumps {dumped:,.0f} MWh of must-run "
            "or fixed supply that the grid cannot take"
        )
    if burnt := _burnt_on_links(problem, lp):
        warn(f"the plan gets rid of {burnt:,.0f} MWh by sending power both ways over links")
    if burnt := _burnt_in_storage(problem, lp):
        warn(f"the plan gets rid of {burnt:,.0f} MWh by charging and discharging storage at once")
    for way in ("up", "down"):
        if short := _values(lp, f"reserve_{way}_short").max():
            warn(f"the plan falls short of {way}ward reserves by up to {short:,.0f} MW")


def _missed_levels(problem: PlanData, lp: IncrementalLP) -> np.ndarray:
    """The MWh by (month, reservoir) that the plan lacks of the levels that it was to keep."""
    if problem.reservoirs.table.empty:
        return np.zeros((len(problem.months), 0))
    below = -np.nan_to_num(off_target(problem, lp)) * month_end_targets(problem)[1]
    return np.where(below > _NOISE_MWH, below, 0.0)


def _warn_of_missed_levels(problem: PlanData, lp: IncrementalLP) -> None:
    missed = _missed_levels(problem, lp)
    if not missed.any():
        return
    pool_of = problem.reservoirs.pool_of
    names = listing(pool_of.index[missed.sum(axis=0)[pool_of] > 0])
    worst = missed.sum(axis=1).argmax()
    warn(
        f"the plan leaves reservoirs up to {missed[worst].sum():,.0f} MWh below their levels, in "
        f"month {problem.month_numbers[worst]}: {names}. That water serves load, or never comes, "
        "and total_cost does not count it"
    )


def _month_end_levels(investments: Investments, problem: PlanData, lp: IncrementalLP) -> np.ndarray:
    """Shares full by (month, unit): the plan's for the focus zone's dams, and any that it misses.

    A level that the plan must keep, and does keep, stays as the scenario has it.
    """
    target = investments.reservoir_target.to_pandas().copy()
    pools = problem.reservoirs
    if pools.table.empty:
        return target.to_numpy()
    wanted, is_binding = month_end_targets(problem)
    full = share(wanted + off_target(problem, lp), pools.table.storage_capacity.to_numpy())
    is_free = ~is_binding & (pools.table.kind == "dam").to_numpy()
    is_own = (is_free | (_missed_levels(problem, lp) > 0)) & (pools.table.candidate < 0).to_numpy()
    is_own &= (pools.table.storage_capacity > 0).to_numpy()

    by_unit = pd.DataFrame(
        np.where(is_own, full, np.nan)[:, pools.pool_of], columns=pools.pool_of.index
    )
    target.update(by_unit.groupby(problem.month_numbers).mean().clip(0, 1).round(9))
    return target.to_numpy()


def _true_cost(problem: PlanData, lp: IncrementalLP) -> float:
    """For a year: what is built, and the variable cost of all output. It holds no penalty."""
    candidates = problem.candidates
    built = lp.values("build").values[:-1] @ (candidates.annuity + candidates.fixed_cost)
    hourly = np.zeros(len(problem.days.weights))
    if len(problem.generators.table):
        hourly += (lp.values("output").values * problem.generators.cost).sum(axis=1)
    if len(problem.reservoirs.table):
        output = lp.values("release").values - lp.values("undelivered").values
        hourly += (output * problem.reservoirs.cost).sum(axis=1)
    return float(built + problem.days.weights @ hourly * problem.to_year)


def _penalty(problem: PlanData, lp: IncrementalLP) -> float:
    """For a year: what the plan pays for all that gives way, in all zones."""
    options = problem.options
    weights = problem.days.weights
    unserved = weights @ (_values(lp, "shed") + _values(lp, "surplus")).sum(axis=1)
    missed = weights @ (_values(lp, "reserve_up_short") + _values(lp, "reserve_down_short"))
    if len(problem.reservoirs.table):
        efficiency = problem.reservoirs.table.discharge_efficiency.to_numpy()
        missed += weights @ _values(lp, "undelivered").sum(axis=1)
        missed += _missed_levels(problem, lp).sum(axis=0) @ efficiency
    over_horizon = options.shed_price * unserved + problem.scarcity_price * missed
    of_targets = options.target_price * sum(_values(lp, name) for name in problem.targets)
    return float(over_horizon * problem.to_year + of_targets)


def expansion(
    built: pd.DataFrame, investments: Investments, grid: Grid, problem: PlanData, lp: IncrementalLP
) -> Expansion:
    """What stands, with the plan's prices and cost."""
    days = problem.days
    home = problem.nodes.home
    duals = lp.duals("balance").transpose("time", "place").values[:, home]
    nodal_price = duals / days.weights[:, None]
    price = np.average(nodal_price, axis=1, weights=problem.demand[:, home] + 1e-12)
    targets = list(problem.targets)
    coords = {
        "unit": built.index,
        "time": investments.labels("time"),
        "bus": grid.labels("bus")[problem.nodes.buses],
        "target": targets,
    }
    return Expansion.build(
        coords,
        currency=investments.currency,
        **{name: built[name].to_numpy(Expansion.variables[name].dtype) for name in built},
        price=price[days.snapshot],
        nodal_price=nodal_price[days.snapshot],
        total_cost=_true_cost(problem, lp),
        penalty=_penalty(problem, lp),
        target_shortfall=[float(_values(lp, name)) for name in targets] if targets else None,
        target_cost=list(target_costs(problem, lp).values()) if targets else None,
        shed=_at_home(problem, lp, "shed"),
    )


def with_components(expansion: Expansion, stated: ExpansionModel, lp: IncrementalLP) -> Expansion:
    """With what users' own components cost, and what they use of their limits."""
    problem = stated.problem
    added = problem.plugins.read(stated, lp)
    hours_a_year = problem.days.weights * problem.to_year
    cost = hours_a_year @ added.cost
    expansion = expansion.replace(total_cost=expansion.total_cost.item() + cost.sum())
    return problem.plugins.added_to(expansion, cost, hours_a_year @ added.use, added.price)
