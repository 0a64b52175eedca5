"""Carries the plan's targets into the market.

A market runs what is cheapest, and knows no target. So wind, sun and rivers get a premium, and
thermal units an obligation to run as planned. A premium could not steer those: at the right one,
the market would not care whether they ran. A CO2 cap becomes a price.
"""

import numpy as np

from nexus_centiv.problem import PlanData
from nexus_centiv.solving import Solved
from nexus_centiv.targets import counted_as_renewable
from nexus_interfaces import Grid, Investments
from nexus_interfaces.arrays import share
from nexus_kit.lp import IncrementalLP

_BINDS = 1e-6  # as a share of the shed price: a target that costs less would be met anyway
# Likewise. It keeps offers above eMark's default floor, where a premium would pay for dumping.
_HIGHEST_PREMIUM = 0.15
# Of the cap's price. At the full price, a clean and a dirty plant would tie. The market adds the
# rest by holding the cap, and so emits neither more nor less than the plan.
_NEARLY = 1 - 1e-4


def target_costs(problem: PlanData, lp: IncrementalLP) -> dict[str, float]:
    """What one more MWh of each target would cost: the dual of its constraint."""
    return {name: abs(lp.duals(name).item()) * problem.to_year for name in problem.targets}


def with_support(investments: Investments, grid: Grid, plan: Solved) -> Investments:
    """With the targets, by which the final dispatch is judged, and the means to meet them."""
    problem = plan.stated.problem
    lp = plan.solver
    costs = target_costs(problem, lp)
    binding = {name for name, cost in costs.items() if cost > _BINDS * problem.options.shed_price}
    kind = investments.kind.values
    at_home = grid.in_focus(investments.unit_bus)
    is_obliged = np.zeros((len(problem.winter_hours), len(kind)), bool)  # (time, unit)

    investments = investments.replace(**problem.targets)
    if "renewable_target" in problem.targets:
        counts = counted_as_renewable(investments, grid, problem.options)
        investments = investments.replace(counts_as_renewable=counts)
        if "renewable_target" in binding:
            premium = min(costs["renewable_target"], _HIGHEST_PREMIUM * problem.options.shed_price)
            investments = investments.replace(premium=premium * counts * (kind == "variable"))
            is_obliged |= counts & (kind == "thermal")
    if "winter_import_limit" in problem.targets:
        investments = investments.replace(winter_hours=problem.winter_hours)
        if "winter_import_limit" in binding:
            is_obliged |= np.outer(problem.winter_hours > 0, at_home & (kind == "thermal"))
    if plan.stated.sectors and "co2_cap" in investments:
        price = _NEARLY * plan.stated.sectors.account_prices(lp)[0, -1]
        premium = investments.by_unit("premium") - price * investments.draws()[:, -1]
        investments = investments.replace(co2_cap_price=price, premium=premium)
    return _with_obligation(investments, is_obliged, problem, lp)


def _with_obligation(
    investments: Investments, is_obliged: np.ndarray, problem: PlanData, lp: IncrementalLP
) -> Investments:
    """In each hour, a unit gives the share of what it has available that its typical hour gives."""
    chosen = np.flatnonzero(is_obliged.any(axis=0))
    if not len(chosen):
        return investments
    pools = problem.generators
    names = investments.labels("unit")[chosen]
    built = np.append(lp.values("build").values[:-1], 1)
    used = share(pools.unit_output(lp.values("output").values, built), pools.available)
    used = used[:, pools.units.index.get_indexer(names)][problem.days.snapshot]
    available = Investments(investments.data.isel(unit=chosen)).available()
    with_names = investments.data.assign_coords(obliged_unit=names.to_numpy(str))
    return Investments(with_names).replace(obligation=used * available * is_obliged[:, chosen])
