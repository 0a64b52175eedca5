"""One hour's redispatch as a linear programme, after Aravena and Papavasiliou (section II-E)."""

import linopy
import numpy as np
import pandas as pd

from nexus_interfaces.arrays import membership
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
from nexus_redispatch.options import Options

_LEAST_MOVE = 1e-3  # for each MW: of equally cheap changes, the smallest wins
# Moving a net position costs the price of shedding over this. It moves two zones, and must still
# be cheaper than shedding.
_POSITION_DIVISOR = 3


def redispatch_lp(network: Network, step_bus: np.ndarray, options: Options) -> Resolver:
    """Ready for each hour's moves, load and flows. `step_bus` is the bus of each offer step."""
    model = _stated(network, step_bus, keep_positions=options.net_positions == "kept")
    tie_break = {"up": _LEAST_MOVE, "down": _LEAST_MOVE}
    lp = resolver(model, options.solver, warm=True, tie_break=tie_break, lazy=BRANCH_LIMITS)
    lp.cost["shed"][:] = options.shed_price
    lp.cost["dumped"][:] = options.dump_price
    lp.upper["dumped"][:] = np.inf
    if options.net_positions == "kept":
        lp.cost["more"][:] = options.shed_price / _POSITION_DIVISOR
        lp.cost["less"][:] = options.shed_price / _POSITION_DIVISOR
    return lp


def _stated(network: Network, step_bus: np.ndarray, keep_positions: bool) -> linopy.Model:
    """min  Σ cost · (up, down, shed, dumped)

    so that  up − down + shed − dumped = the change in the flows that leave it, at each bus.
    """
    bus = axis("bus", len(network.island))
    step = axis("step", len(step_bus))
    with strict_linopy():
        model = linopy.Model()
        up = model.add_variables(0, 0, [step], name="up")
        down = model.add_variables(0, 0, [step], name="down")
        shed = model.add_variables(0, 0, [bus.rename("site")], name="shed")
        dumped = model.add_variables(0, 0, [bus.rename("site")], name="dumped")

        def change(group_of_bus: np.ndarray, group: pd.Index) -> linopy.LinearExpression:
            from_steps = membership(group_of_bus[step_bus], len(group))
            from_buses = membership(group_of_bus, len(group))
            return (
                weighted_sums(up, from_steps, group)
                - weighted_sums(down, from_steps, group)
                + weighted_sums(shed, from_buses, group)
                - weighted_sums(dumped, from_buses, group)
            )

        outflow = grid_outflow(model, network, bus)
        model.add_constraints(change(bus.values, bus) - outflow == 0, name="balance")
        if keep_positions:
            # Σ change = 0 in each zone, unless the grid cannot carry its net position at all.
            grid = network.grid
            bus_zone = grid.zones_of()
            zone = axis("zone", bus_zone.max() + 1)
            more = model.add_variables(0, coords=[zone], name="more")
            less = model.add_variables(0, coords=[zone], name="less")
            moved = change(bus_zone, zone)
            if grid.link_losses().any():  # a zone makes up for what its links lose more
                lost = grid.lost_on_links(link_ways(grid)) @ membership(bus_zone, len(zone))
                moved = moved - weighted_sums(model.variables["link"], lost, zone)
            model.add_constraints(moved - more + less == 0, name="net_position")
        model.add_objective(1 * shed.sum())
    return model
