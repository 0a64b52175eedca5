"""One hour's redispatch as a linear programme, after Aravena and Papavasiliou (section II-E)."""

from typing import Any

import linopy
import numpy as np
import pandas as pd

from nexus_interfaces import Fleet
from nexus_interfaces.arrays import membership
from nexus_kit.components import add_generators, add_shedding, add_surplus
from nexus_kit.grid import Network
from nexus_kit.lp import (
    BRANCH_LIMITS,
    Resolver,
    axis,
    grid_outflow,
    link_ways,
    resolver,
    strict_linopy,
    weighted_sums,
)
from nexus_kit.problem import Problem, TimeAxis
from nexus_redispatch.options import Options

_LEAST_MOVE = 1e-3  # for each MW: of equally cheap changes, the smallest wins
# Moving a net position costs the price of shedding over this. It moves two zones, and must still
# be cheaper than shedding.
_POSITION_DIVISOR = 3


def redispatch_lp(
    network: Network, fleet: Fleet, step_bus: np.ndarray, options: Options
) -> Resolver:
    """min  Σ cost · (up, down, shed, surplus)

    so that  up − down + shed − surplus = the change in the flows that leave it, at each bus.

    It is ready for each hour's moves, load and flows. `step_bus` is the bus of each offer step.
    """
    buses = network.grid.labels("bus")
    one_hour = TimeAxis.in_order(slice(0, 1))
    step = axis("step", len(step_bus))
    with strict_linopy():
        problem = Problem(one_hour, fleet, pd.Series(range(len(buses)), buses))
        add_generators(problem, "up", step, step_bus, upper=0, price=0)
        problem.feed(-problem.variable("down", step, upper=0), step_bus)
        add_shedding(problem, np.zeros(len(buses)), options.shed_price)
        add_surplus(problem, options.dump_price)
        _add_undoing(problem, network, options)
        change = problem.supply()
        problem.feed(-grid_outflow(problem.model, network, problem.place), problem.place.values)
        problem.balance(np.zeros(len(buses)))
        if options.net_positions == "kept":
            _keep_net_positions(problem, network, change, options.shed_price / _POSITION_DIVISOR)
        problem.minimise_cost()
    tie_break = dict.fromkeys(("up", "down"), _LEAST_MOVE)
    tie_break |= dict.fromkeys(("served", "undumped"), _LEAST_MOVE / 2)
    return resolver(
        problem.model, options.solver, warm=True, tie_break=tie_break, lazy=BRANCH_LIMITS
    )


def _to_zones(network: Network) -> tuple[Any, pd.Index]:
    """A (bus, zone) matrix, and the zones' axis."""
    zone = axis("zone", len(network.grid.labels("zone")))
    return membership(network.grid.zones_of(), len(zone)), zone


def _add_undoing(problem: Problem, network: Network, options: Options) -> None:
    """What the market has shed may be `served`, if as much is shed elsewhere in the zone.

    So no unit is turned down beside load that is shed. The same goes for what it has dumped.
    """
    bus = problem.place
    served = problem.variable("served", bus, upper=0, per_hour=-options.shed_price)
    problem.feed(-served, bus.values)
    undumped = add_generators(
        problem, "undumped", bus, bus.values, upper=0, price=-options.dump_price
    )
    for undone, done in ((served, "shed"), (undumped, "surplus")):
        excess = weighted_sums(undone - problem.model.variables[done], *_to_zones(network))
        problem.require(f"{undone.name}_limit", excess, "<=", 0)


def _keep_net_positions(
    problem: Problem, network: Network, change: linopy.LinearExpression, price: float
) -> None:
    """Σ change = 0 in each zone, unless the grid cannot carry its net position at all."""
    grid = network.grid
    to_zones, zone = _to_zones(network)
    more, less = (problem.variable(name, zone, per_hour=price) for name in ("more", "less"))
    moved = weighted_sums(change, to_zones, zone)
    if grid.link_losses().any():  # a zone makes up for what its links lose more
        lost = grid.lost_on_links(link_ways(grid)) @ to_zones
        moved = moved - weighted_sums(problem.model.variables["link"], lost, zone)
    problem.require("net_position", moved - more + less, "=", 0)
