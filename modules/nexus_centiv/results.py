"""From the solved model to the datasets `investments` and `expansion`."""

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import listing
from nexus_centiv.model import BEYOND_THE_CAP
from nexus_centiv.problem import PlanData
from nexus_centiv.solving import Solved
from nexus_centiv.storage import month_end_targets, off_target
from nexus_centiv.support import target_costs
from nexus_interfaces import Expansion, Grid, Investments
from nexus_interfaces.arrays import share
from nexus_kit.lp import IncrementalLP

_NOISE_MW = 1e-4
_NOISE_MWH = 0.05
_BREACHES = ("shift_unmet", "shift_unwanted", "shift_overrun")


def _values(lp: IncrementalLP, name: str) -> np.ndarray:
    """A variable that the model lacks is 0."""
    values = lp.values(name).values if name in lp.model.variables else np.zeros(1)
    return np.where(values > _NOISE_MW, values, 0.0)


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
    if "rooftop_pv" in investments:
        data["rooftop_pv"] = investments.rooftop_pv.reindex(site=labels, fill_value=0)
    _warn_of_strain(problem, lp)
    _warn_of_missed_levels(problem, lp)
    return _with_cyclic_levels(Investments(data), problem, lp).replace(
        residual_demand=problem.residual[:, sites],
        curtailment=(curtailed_share * problem.rooftop)[:, sites],
        demand_shed=0.0,
        reservoir_target=_month_end_levels(investments, problem, lp),
    )


def _with_cyclic_levels(
    investments: Investments, problem: PlanData, lp: IncrementalLP
) -> Investments:
    """Cyclic reservoirs start and end at the level that the plan has chosen."""
    pools = problem.reservoirs
    if not pools.table.cyclic.any():
        return investments
    level = (month_end_targets(problem)[0] + off_target(problem, lp))[-1]
    built = np.append(lp.values("build").values[:-1], 1)[pools.table.candidate]
    full = share(level, pools.table.storage_capacity.to_numpy() * built).clip(0, 1).round(9)
    own = pools.pool_of[pools.table.cyclic.to_numpy()[pools.pool_of]]
    chosen = pd.Series(full[own], own.index).reindex(investments.labels("unit"))
    final = chosen.fillna(pd.Series(investments.where_set("final_level"), chosen.index)).dropna()
    data = investments.data.drop_dims("ending_unit", errors="ignore")
    return Investments(data.assign_coords(ending_unit=final.index.to_numpy(str))).replace(
        initial_level=chosen.fillna(investments.initial_level.to_series()).to_numpy(),
        final_level=final.to_numpy(),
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
    if breach := sum(_values(lp, name).sum() for name in _BREACHES):
        warn(
            f"on the representative days, flexible loads break their limits by {breach:,.1f} MWh, "
            "as each such day is a window of its own. Plan with days: all"
        )
    if lack := _values(lp, "firm_short").sum():
        warn(f"the candidates leave the plan {lack:,.0f} firm MW short of what lole_target needs")
    for way in ("up", "down"):
        if (short := _values(lp, f"reserve_{way}_short")).any():
            zones = listing(problem.zone_names[problem.reserve_zones[short.any(axis=0)]])
            warn(
                f"the plan falls short of {way}ward reserves by up to {short.max():,.0f} MW, "
                f"in {zones}"
            )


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
    """Shares full by (month, unit): the plan's for the planned zones' dams, and any that it misses.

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


def _yearly(problem: PlanData, hourly: np.ndarray) -> float:
    """The sum for a year, of amounts by snapshot and any item."""
    by_snapshot = hourly.reshape(len(hourly), -1).sum(axis=1)
    return float((problem.days.weights * by_snapshot).sum() * problem.to_year)


def _true_cost(plan: Solved) -> float:
    """For a year: what is built, and the variable cost of all zones. It holds no penalty."""
    problem = plan.stated.problem
    lp = plan.solver
    costs = []
    if len(problem.generators.table):
        costs.append(lp.values("output").values * problem.generators.cost)
    if len(problem.reservoirs.table):
        output = lp.values("release").values - lp.values("undelivered").values
        costs.append(output * problem.reservoirs.cost)
    if "on" in lp.model.variables:
        fleet = problem.generators.fleet
        own = problem.generators.units.committed.to_numpy()
        cycle = fleet.by_unit("start_cost") + fleet.by_unit("stop_cost")
        costs.append(_values(lp, "start") * cycle[own])
        costs.append(_values(lp, "on") * fleet.by_unit("no_load_cost")[own])
    if (sectors := problem.sectors) and (model := plan.stated.sectors):
        costs.append(np.maximum(-model.shift(lp), 0) * sectors.loads.shift_cost.to_numpy())
        converted = model.amounts(lp, "converted", len(sectors.converters))
        costs.append(converted * problem.days.mean(sectors.converter_cost()))
        imported = model.amounts(lp, "carrier_import", len(sectors.balances))
        costs.append(imported * sectors.balances.import_price.to_numpy())
    of_sizes = problem.choices.annual_cost(lp.values("build").values)
    return of_sizes + sum(_yearly(problem, cost) for cost in costs)


def _penalty(problem: PlanData, lp: IncrementalLP) -> float:
    """For a year: what the plan pays for all that gives way, in all zones."""
    options = problem.options

    def yearly(*names: str) -> float:
        return sum(_yearly(problem, _values(lp, name)) for name in names)

    unserved = yearly("shed", "surplus", "carrier_shed")
    missed = yearly("reserve_up_short", "reserve_down_short", "undelivered")
    efficiency = problem.reservoirs.table.discharge_efficiency.to_numpy()
    short = _missed_levels(problem, lp).sum(axis=0) @ efficiency + _values(lp, "store_short").sum()
    of_targets = options.target_price * sum(_values(lp, name) for name in problem.targets)
    of_cap = BEYOND_THE_CAP * options.shed_price * _values(lp, "co2_excess").sum() * problem.to_year
    of_scarcity = problem.scarcity_price * (missed + short * problem.to_year)
    return float(options.shed_price * unserved + of_scarcity + of_targets + of_cap)


def expansion(
    built: pd.DataFrame, retired: pd.Series, investments: Investments, grid: Grid, plan: Solved
) -> Expansion:
    """What stands, with the plan's prices and cost. `retired` is MW by unit."""
    problem = plan.stated.problem
    lp = plan.solver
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
        "retired_unit": retired.index,
    }
    of_cap = {}
    if plan.stated.sectors and "co2_cap" in investments:
        of_cap = {
            "co2_price": plan.stated.sectors.account_prices(lp)[0, -1],
            "capped_emissions": _yearly(problem, plan.stated.sectors.emissions(lp)),
            "co2_excess": _values(lp, "co2_excess").sum() * problem.to_year,
        }
    added = problem.plugins.read(plan.stated, lp)
    hours_a_year = days.weights * problem.to_year
    of_plugins = hours_a_year @ added.cost
    found = Expansion.build(
        coords,
        currency=investments.currency,
        **{name: built[name].to_numpy(Expansion.variables[name].dtype) for name in built},
        **of_cap,
        retired=retired.to_numpy() if len(retired) else None,
        price=price[days.snapshot],
        nodal_price=nodal_price[days.snapshot],
        total_cost=_true_cost(plan) + of_plugins.sum(),
        sizing_cost=problem.choices.annual_cost(lp.values("build").values),
        penalty=_penalty(problem, lp) + plan.mismatch * problem.to_year,
        gap=None if days.reduced else plan.gap,
        target_shortfall=[float(_values(lp, name)) for name in targets] if targets else None,
        target_cost=list(target_costs(problem, lp).values()) if targets else None,
        shed=_at_home(problem, lp, "shed"),
        sees_flow_based=True if problem.flow_based else None,
        sees_futures=plan.futures is not None,
    )
    return problem.plugins.added_to(found, of_plugins, hours_a_year @ added.use, added.price)
