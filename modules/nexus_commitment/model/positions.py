"""The zones' net positions on the grid, which real time may be held to: (37)."""

import numpy as np

from nexus_commitment.setting import Window
from nexus_interfaces.arrays import membership
from nexus_kit.lp import axis, link_ways, weighted_sums
from nexus_kit.markets import MarketProblem


def add_positions(problem: MarketProblem, window: Window, charge: float) -> None:
    """Each zone's mean export in an hour − over + under − drift = its position.

    Over and under cost the `charge` for each MWh. Drift is free, unless its bounds are closed.
    """
    grid = problem.system.network.grid
    to_zones = problem.system.load.zones.from_buses
    zone = axis("zone", to_zones.shape[1])
    variables = problem.model.variables
    export = weighted_sums(variables["injection"], to_zones, zone)
    if "link" in variables:
        export -= weighted_sums(
            variables["link"], grid.over_links(link_ways(grid)) @ to_zones, zone
        )

    last_of_hour = window.step // window.steps * window.steps + window.steps - 1
    ends_hour = window.step == last_of_hour
    to_hours = membership(last_of_hour.ravel(), len(problem.time), problem.time.duration)
    mean = weighted_sums(export, to_hours, problem.steps, over="time")
    most = np.where(ends_hour, np.inf, 0)
    over = problem.variable("over", zone, most, each=charge)
    under = problem.variable("under", zone, most, each=charge)
    drift = problem.variable("drift", zone, most, lower=-most)
    problem.require("position", mean - over + under - drift, "=", 0, where=ends_hour)
