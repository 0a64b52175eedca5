"""The DC grid as part of a linear programme that is solved hour after hour."""

import linopy
import numpy as np
import pandas as pd
from scipy import sparse

from nexus_grid.network import Network
from nexus_interfaces.arrays import membership
from nexus_lp import Resolver, weighted_sums

LIMITS = "branch_limit"  # few of these rows ever bind, so a resolver should take them lazily


def grid_outflow(model: linopy.Model, network: Network, bus: pd.Index) -> linopy.LinearExpression:
    """What leaves each bus over branches and links, with |base flow + b · (θ_from − θ_to)| ≤ rating."""
    grid, free = network.grid, np.full(len(bus), np.inf)
    free[np.unique(network.island, return_index=True)[1]] = 0
    angle = model.add_variables(
        pd.Series(-free, bus.rename("angle_bus")), pd.Series(free, bus.rename("angle_bus")), name="angle"
    )
    scale = np.median(np.abs(network.susceptance)) if len(network.susceptance) else 1  # keeps coefficients near 1
    flow = (sparse.diags_array(network.susceptance / scale) @ network.incidence).T.tocsc()
    if len(rated := np.flatnonzero(grid.rating.values)):
        both_ways = sparse.hstack([flow[:, rated], -flow[:, rated]])
        model.add_constraints(
            weighted_sums(angle, both_ways, pd.RangeIndex(2 * len(rated), name="limit")) <= 0, name=LIMITS
        )
    outflow = weighted_sums(angle, flow @ network.incidence, bus)
    if count := len(grid.labels("link")):
        link = model.add_variables(0, 0, [pd.RangeIndex(count, name="link")], name="link")
        ends = membership(grid.buses_of(grid.link_from), len(bus)) - membership(grid.buses_of(grid.link_to), len(bus))
        outflow = outflow + weighted_sums(link, ends, bus)
    return outflow


def set_grid_limits(lp: Resolver, network: Network, flow: np.ndarray, link_flow: np.ndarray | float = 0.0) -> None:
    """For changes from these flows."""
    grid = network.grid
    if LIMITS in lp.rhs:
        rating = grid.rating.values
        lp.rhs[LIMITS][:] = np.concatenate([(rating - flow)[rating > 0], (rating + flow)[rating > 0]])
    if "link" in lp.upper:
        lp.lower["link"][:], lp.upper["link"][:] = (
            -grid.link_reverse_rating.values - link_flow,
            grid.link_rating.values - link_flow,
        )
