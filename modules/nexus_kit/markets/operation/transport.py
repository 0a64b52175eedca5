"""What joins a market's places: trade between zones, or the whole grid."""

import numpy as np
from scipy import sparse

from nexus_interfaces.arrays import membership
from nexus_kit.components import add_injections, add_trade
from nexus_kit.lp import LazyRows, axis, link_ways, lossy_pairs, weighted_sums
from nexus_kit.markets.calendar import Month
from nexus_kit.markets.network.transmission import ZonalTransmission
from nexus_kit.markets.operation.either_or import EitherOr, Flow
from nexus_kit.markets.operation.system import MarketProblem
from nexus_kit.problem import TIE_BREAK


def add_transport(problem: MarketProblem) -> LazyRows | None:
    """Gives the limits of the branches, or of any flow-based domain."""
    zonal = problem.system.transmission
    return _add_trade(problem, zonal) if zonal else _add_grid(problem)


def one_way_links(problem: MarketProblem) -> EitherOr | None:
    """Call it once the transport has been added."""
    zonal = problem.system.transmission
    pairs = zonal.paths.lossy_pairs if zonal else lossy_pairs(problem.system.network.grid)
    if not len(pairs):
        return None
    flow = problem.model.variables["trade" if zonal else "link"]
    pair = axis("pair", len(pairs))
    there, back = (
        Flow(
            weighted_sums(flow, membership(way, flow.shape[-1]).T, pair),
            most=flow.upper.values[0][:, way],
        )
        for way in pairs.T
    )
    return EitherOr(problem, "forward", there, back)


def _add_trade(problem: MarketProblem, zonal: ZonalTransmission) -> LazyRows | None:
    paths = zonal.paths
    if not len(paths):
        return None
    time = problem.time
    limits = time.mean(paths.day_ahead_limits(time.hours))
    shared = (paths.to_borders[:, paths.shared], limits[:, paths.shared])
    trade = add_trade(problem, paths.exports, paths.within(limits), TIE_BREAK, *shared)
    if rising := zonal.trade_cost:
        filled = problem.variable(
            "filled",
            axis("trade_step", rising.to_paths.shape[0]),
            time.mean(rising.volumes(time.hours)),
            per_hour=time.mean(rising.prices(time.hours)),
        )
        by_path = weighted_sums(filled, rising.to_paths, trade.indexes["path"])
        problem.require("stepped", by_path - trade, "=", 0)
    if not zonal.domain:
        return None
    ptdf = zonal.domain.ptdf
    hours = problem.fleet.labels("time")[time.hours]
    as_month = Month(time.hours, hours, number=0, weeks=[], days=[], progress=1)
    margins = time.mean(zonal.domain.margins(as_month, futures=None))
    return LazyRows("trade", lambda trade: trade @ ptdf.T - margins, lambda rows: ptdf[rows])


def _add_grid(problem: MarketProblem) -> LazyRows:
    network = problem.system.network
    grid = network.grid
    add_injections(problem, network)
    if len(grid.labels("link")):
        ways = link_ways(grid)
        most = grid.link_rating.values
        least = -grid.link_reverse_rating.values
        if len(ways) > len(most):  # with losses, each way has its own column
            most = np.append(most, -least)
            least = 0 * most
        link = problem.variable("link", axis("way", len(ways)), most, lower=least)
        problem.feed(link, grid.over_links(ways))
    return LazyRows.of_branches(network, "injection", sparse.eye_array(len(network.island)))
