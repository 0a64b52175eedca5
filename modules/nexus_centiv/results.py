"""From the solved model to the datasets `investments` and `expansion`."""

import numpy as np
import pandas as pd

from nexus import warn
from nexus_centiv.policy import target_costs
from nexus_centiv.problem import Problem
from nexus_interfaces import Expansion, Grid, Investments
from nexus_interfaces.arrays import share
from nexus_kit.lp import Growing

_NOISE_MW = 1e-4


def _values(lp: Growing, name: str) -> np.ndarray:
    values = lp.values(name).values
    return np.where(values > _NOISE_MW, values, 0.0)


def built_capacity(problem: Problem, lp: Growing) -> pd.Series:
    """MW by candidate, for those that are built."""
    capacity = pd.Series(_values(lp, "build")[:-1], problem.candidates.index)
    capacity = capacity.clip(upper=problem.candidates.potential)
    return capacity[capacity > 0]


def with_operation(
    investments: Investments, grid: Grid, problem: Problem, lp: Growing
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
    return Investments(data).replace(
        residual_demand=problem.residual[:, sites],
        curtailment=(curtailed_share * problem.rooftop)[:, sites],
        demand_shed=0.0,
        reservoir_target=_month_end_levels(investments, problem, lp),
    )


def _at_home(problem: Problem, lp: Growing, name: str) -> float:
    """MWh over the horizon, of a variable by node."""
    return float(problem.days.weights @ _values(lp, name)[:, problem.nodes.home].sum(axis=1))


def _burnt_on_links(problem: Problem, lp: Growing) -> float:
    """MWh over the horizon. A linear plan cannot be kept from that where prices are negative."""
    paths = problem.nodes.paths.reset_index().query("loss > 0")
    pairs = paths.merge(paths, left_on=["start", "end", "loss"], right_on=["end", "start", "loss"])
    if pairs.empty:
        return 0.0
    trade = _values(lp, "trade")
    both_ways = np.minimum(trade[:, pairs.index_x], trade[:, pairs.index_y])
    return float(problem.days.weights @ both_ways @ pairs.loss)


def _warn_of_strain(problem: Problem, lp: Growing) -> None:
    if shed := _at_home(problem, lp, "shed"):
        warn(
            f"the plan sheds {shed:,.0f} MWh, for want of supply or of lines. All demand goes on "
            "to the market, which does not see the lines inside a zone unless it is nodal"
        )
    if dumped := _at_home(problem, lp, "dumped"):
        warn(
            f"the plan dumps {dumped:,.0f} MWh of must-run "
            "or fixed supply that the grid cannot take"
        )
    if burnt := _burnt_on_links(problem, lp):
        warn(f"the plan gets rid of {burnt:,.0f} MWh by sending power both ways over links")
    for way in ("up", "down"):
        if short := _values(lp, f"reserve_{way}_short").max():
            warn(f"the plan falls short of {way}ward reserves by up to {short:,.0f} MW")


def _month_end_levels(investments: Investments, problem: Problem, lp: Growing) -> np.ndarray:
    """Shares full by (month, unit), with the plan's for the focus zone's dams.

    The last month keeps the scenario's level, which the plan has aimed at.
    """
    target = investments.reservoir_target.to_pandas().copy()
    name = "monthly_level" if problem.days.reduced else "level"
    if name not in lp.model.variables:
        return target.to_numpy()
    level = lp.values(name).to_pandas()  # MWh by pool
    if not problem.days.reduced:
        level = level.iloc[problem.month_ends]

    pools = problem.reservoirs
    own = pools.table.query("home and kind == 'dam' and storage_capacity > 0")
    pool_of_dam = pools.pool_of[pools.pool_of.isin(own.index.intersection(level.columns))]
    full = level[pool_of_dam] / own.storage_capacity[pool_of_dam]
    by_month = full.set_axis(pool_of_dam.index, axis=1).groupby(problem.month_numbers).mean()
    target.update(by_month.drop(problem.month_numbers[-1]).clip(0, 1).round(9))
    return target.to_numpy()


def expansion(
    built: pd.DataFrame, investments: Investments, grid: Grid, problem: Problem, lp: Growing
) -> Expansion:
    """What stands, with the plan's prices and cost."""
    days = problem.days
    home = problem.nodes.home
    duals = lp.duals("balance").transpose("snapshot", "node").values[:, home]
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
        total_cost=lp.objective * problem.to_year,
        target_shortfall=[float(_values(lp, name)) for name in targets] if targets else None,
        target_cost=list(target_costs(problem, lp).values()) if targets else None,
        shed=_at_home(problem, lp, "shed"),
    )
