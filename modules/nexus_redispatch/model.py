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
    tie_break = dict.fromkeys(("up", "down"), _LEAST_MOVE)
    tie_break |= dict.fromkeys(("served", "undumped"), _LEAST_MOVE / 2)
    lp = resolver(model, options.solver, warm=True, tie_break=tie_break, lazy=BRANCH_LIMITS)
    lp.cost["shed"][:] = options.shed_price
    lp.cost["dumped"][:] = options.dump_price
    lp.cost["served"][:] = -options.shed_price
    lp.cost["undumped"][:] = -options.dump_price
    lp.upper["dumped"][:] = np.inf
    if options.net_positions == "kept":
        lp.cost["more"][:] = options.shed_price / _POSITION_DIVISOR
        lp.cost["less"][:] = options.shed_price / _POSITION_DIVISOR
    return lp


def _stated(network: Network, step_bus: np.ndarray, keep_positions: bool) -> linopy.Model:
    """min  Σ cost · (up, down, shed, dumped)

    so that  up − down + shed − dumped = the change in the flows that leave it, at each bus.

    What the market has shed may be `served`, if as much is shed elsewhere in the zone. So no unit
    is turned down beside load that is shed. The same goes for what it has dumped.
    """
    bus = axis("bus", len(network.island))
    step = axis("step", len(step_bus))
    with strict_linopy():
        model = linopy.Model()
        up = model.add_variables(0, 0, [step], name="up")
        down = model.add_variables(0, 0, [step], name="down")
        shed, served, dumped, undumped = (
            model.add_variables(0, 0, [bus.rename("site")], name=name)
            for name in ("shed", "served", "dumped", "undumped")
        )

        def change(group_of_bus: np.ndarray, group: pd.Index) -> linopy.LinearExpression:
            from_steps = membership(group_of_bus[step_bus], len(group))
            from_buses = membership(group_of_bus, len(group))
            return (
                weighted_sums(up, from_steps, group)
                - weighted_sums(down, from_steps, group)
                + weighted_sums(shed, from_buses, group)
                - weighted_sums(served, from_buses, group)
                - weighted_sums(dumped, from_buses, group)
                + weighted_sums(undumped, from_buses, group)
            )

        outflow = grid_outflow(model, network, bus)
        model.add_constraints(change(bus.values, bus) - outflow == 0, name="balance")
        grid = network.grid
        bus_zone = grid.zones_of()
        zone = axis("zone", bus_zone.max() + 1)
        to_zones = membership(bus_zone, len(zone))
        for undone, done in ((served, shed), (undumped, dumped)):
            excess = weighted_sums(undone, to_zones, zone) - weighted_sums(done, to_zones, zone)
            model.add_constraints(excess <= 0, name=f"{undone.name}_limit")
        if keep_positions:
            # Σ change = 0 in each zone, unless the grid cannot carry its net position at all.
            more = model.add_variables(0, coords=[zone], name="more")
            less = model.add_variables(0, coords=[zone], name="less")
            moved = change(bus_zone, zone)
            if grid.link_losses().any():  # a zone makes up for what its links lose more
                lost = grid.lost_on_links(link_ways(grid)) @ to_zones
                moved = moved - weighted_sums(model.variables["link"], lost, zone)
            model.add_constraints(moved - more + less == 0, name="net_position")
        model.add_objective(1 * shed.sum())
    return model
