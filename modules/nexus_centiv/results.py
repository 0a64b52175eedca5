"""From the solved model to the datasets `investments` and `expansion`."""

import numpy as np
import pandas as pd

from nexus import warn
from nexus_centiv.problem import Problem
from nexus_interfaces import Expansion, Grid, Investments
from nexus_interfaces.arrays import share
from nexus_lp import Growing

_NOISE_MW = 1e-4
_TARGETS = ("renewable_target", "winter_import_limit")


def _values(lp: Growing, name: str) -> np.ndarray:
    values = lp.values(name).values
    return np.where(values > _NOISE_MW, values, 0.0)


def built_capacity(problem: Problem, lp: Growing) -> pd.Series:
    capacity = pd.Series(_values(lp, "build")[:-1], problem.candidates.index).clip(upper=problem.candidates.potential)
    return capacity[capacity > 0]


def with_operation(investments: Investments, grid: Grid, problem: Problem, lp: Growing) -> Investments:
    """Curtailment and shedding take the share in each hour that they have in its typical one."""
    home, snapshot = slice(len(problem.nodes.buses)), problem.days.snapshot
    curtailed = (share(_values(lp, "curtailed"), problem.curtailable)[snapshot] * problem.rooftop)[:, home]
    shed = (
        np.minimum(share(_values(lp, "shed"), problem.load), 1).clip(0)[snapshot] * np.maximum(problem.residual, 0)
    )[:, home]
    sites = np.flatnonzero((problem.original[:, home] != 0).any(axis=0) | (problem.residual[:, home] != 0).any(axis=0))
    data = investments.data.drop_dims("site", errors="ignore").assign_coords(
        site=grid.labels("bus").values[problem.nodes.buses[sites]]
    )
    _warn_of_strain(problem, lp)
    return Investments(data).replace(
        residual_demand=problem.residual[:, sites],
        curtailment=curtailed[:, sites],
        demand_shed=shed[:, sites],
        reservoir_target=_month_end_levels(investments, problem, lp),
    )


def _warn_of_strain(problem: Problem, lp: Growing) -> None:
    if dumped := problem.days.weights @ _values(lp, "dumped")[:, : len(problem.nodes.buses)].sum(axis=1):
        warn(f"the plan dumps {dumped:,.0f} MWh of must-run or fixed supply that the grid cannot take")
    for way in ("up", "down"):
        if short := _values(lp, f"reserve_{way}_short").max():
            warn(f"the plan falls short of {way}ward reserves by up to {short:,.0f} MW")


def _month_end_levels(investments: Investments, problem: Problem, lp: Growing) -> np.ndarray:
    """For the focus zone's dams. The last month keeps the scenario's level, which the plan has aimed at."""
    target, pools = investments.reservoir_target.to_pandas().copy(), problem.reservoirs
    name, months = "monthly_level" if problem.days.reduced else "level", problem.month[problem.month_ends]
    if name in lp.model.variables:
        level = lp.values(name).to_pandas().iloc[slice(None) if problem.days.reduced else problem.month_ends]
        own = pools.table.query("home and kind == 'dam' and storage_capacity > 0")
        dams = pools.pool_of[pools.pool_of.isin(own.index.intersection(level.columns))]
        full = (level[dams] / own.storage_capacity[dams]).set_axis(dams.index, axis=1).groupby(months).mean()
        target.update(full.drop(months[-1]).clip(0, 1).round(9))
    return target.to_numpy()


def expansion(built: pd.DataFrame, investments: Investments, grid: Grid, problem: Problem, lp: Growing) -> Expansion:
    home, days = slice(len(problem.nodes.buses)), problem.days
    nodal = lp.duals("balance").transpose("snapshot", "node").values[:, home] / days.weights[:, None]
    weights = problem.demand[:, home] + 1e-12
    targets = [name for name in _TARGETS if name in lp.model.variables]
    return Expansion.build(
        {
            "unit": built.index,
            "time": investments.labels("time"),
            "bus": grid.labels("bus")[problem.nodes.buses],
            "target": targets,
        },
        currency=investments.currency,
        **{name: built[name].to_numpy(Expansion.variables[name].dtype) for name in built},
        price=np.average(nodal, axis=1, weights=weights)[days.snapshot],
        nodal_price=nodal[days.snapshot],
        total_cost=lp.objective * problem.to_year,
        target_shortfall=[float(_values(lp, name)) for name in targets] if targets else None,
    )
