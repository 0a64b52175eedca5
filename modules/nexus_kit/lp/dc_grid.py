"""The DC grid as part of a linear programme that is solved hour after hour."""

import linopy
import numpy as np
import pandas as pd
from scipy import sparse

from nexus_interfaces import Grid
from nexus_kit.grid import Network
from nexus_kit.lp.resolving import Limits
from nexus_kit.lp.stating import axis, weighted_sums

BRANCH_LIMITS = "branch_limit"
"""The name of the rows that hold the ratings.

Few ever bind, so a resolver should take them lazily.
"""


def grid_outflow(model: linopy.Model, network: Network, bus: pd.Index) -> linopy.LinearExpression:
    """What leaves each bus over branches and links. It adds the variables `angle` and `link`, and

        |base flow + b · (θ_from − θ_to)| ≤ rating

    `grid_limits` gives the numbers.
    """
    grid = network.grid
    _, slacks = np.unique(network.island, return_index=True)
    reach = pd.Series(np.inf, bus.rename("angle_bus"))
    reach.iloc[slacks] = 0
    angle = model.add_variables(-reach, reach, name="angle")

    # The angles are scaled, to keep the coefficients near 1.
    scale = np.median(np.abs(network.susceptance)) if len(network.susceptance) else 1
    flow_per_angle = (network.flow_per_angle / scale).T.tocsc()  # (bus, branch)
    rated = np.flatnonzero(grid.rating.values)
    if len(rated):
        both_ways = sparse.hstack([flow_per_angle[:, rated], -flow_per_angle[:, rated]])
        flow = weighted_sums(angle, both_ways, axis("limit", 2 * len(rated)))
        model.add_constraints(flow <= 0, name=BRANCH_LIMITS)

    outflow = weighted_sums(angle, flow_per_angle @ network.incidence, bus)
    if len(grid.labels("link")):
        ways = link_ways(grid)
        link = model.add_variables(0, 0, [axis("link", len(ways))], name="link")
        outflow = outflow + weighted_sums(link, -grid.over_links(ways), bus)
    return outflow


def link_ways(grid: Grid) -> np.ndarray:
    """(column of the variable `link`, link): MW from → to. With losses, each way has its own."""
    there = np.eye(len(grid.labels("link")))
    return np.vstack([there, -there]) if grid.link_losses().any() else there


def lossy_pairs(grid: Grid) -> np.ndarray:
    """(link with a loss, 2): its two columns of the variable `link`."""
    loss = grid.link_losses()
    return np.flatnonzero(loss)[:, None] + [0, len(loss)]


def grid_limits(network: Network, flow: np.ndarray, link_flow: np.ndarray | float = 0.0) -> Limits:
    """The room that the ratings leave for changes from these MW, by branch and by link."""
    grid = network.grid
    limits = Limits()
    rating = grid.rating.values
    rated = rating > 0
    if rated.any():
        limits.rhs[BRANCH_LIMITS] = np.concatenate([(rating - flow)[rated], (rating + flow)[rated]])
    if grid.link_losses().any():
        flow = np.broadcast_to(link_flow, grid.link_losses().shape)
        sent = np.maximum(np.append(flow, -flow), 0)
        limits.lower["link"] = -sent
        limits.upper["link"] = np.append(grid.link_rating, grid.link_reverse_rating) - sent
    elif len(grid.labels("link")):
        limits.lower["link"] = -grid.link_reverse_rating.values - link_flow
        limits.upper["link"] = grid.link_rating.values - link_flow
    return limits
