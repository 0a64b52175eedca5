"""What joins the places: trade between zones, (17) and (18); or the whole grid, (38) and (39)."""

import numpy as np
from scipy import sparse

from nexus_commitment.model.either_or import EitherOr
from nexus_commitment.model.statement import TIE_BREAK, Statement
from nexus_commitment.model.sums import Sum
from nexus_interfaces.arrays import membership
from nexus_kit.lp import LazyRows, link_ways, lossy_pairs
from nexus_kit.markets import Month, ZonalTransmission

_UNLIMITED_MW = 1e9  # a right-hand side must be finite


def one_way_links(stated: Statement) -> EitherOr:
    """Call it once the trade or the grid has been added."""
    zonal = stated.setting.transmission
    name = "trade" if zonal else "link"
    pairs = zonal.paths.lossy_pairs if zonal else lossy_pairs(stated.setting.network.grid)
    if not len(pairs):
        nothing = (stated.nothing(0), 0)
        return EitherOr(stated, "forward", nothing, nothing)
    variable = stated.model.variables[name]
    there, back = ((Sum.of(variable)[way], variable.upper.values[0][:, way]) for way in pairs.T)
    return EitherOr(stated, "forward", there, back)


def add_trade(stated: Statement, zonal: ZonalTransmission) -> LazyRows | None:
    """Within the NTCs. Gives the rows of any flow-based domain."""
    paths = zonal.paths
    if not len(paths):
        return None
    hours = stated.window.hours
    limits = paths.day_ahead_limits(hours)
    trade = stated.variable("trade", len(paths), paths.within(limits), per_hour=TIE_BREAK)
    stated.supply -= trade @ paths.exports
    if len(paths.shared):
        most = np.minimum(limits[:, paths.shared], _UNLIMITED_MW)
        stated.require("ntc", trade @ paths.to_borders[:, paths.shared], "<=", most)
    if rising := zonal.trade_cost:
        steps = rising.to_paths.shape[0]
        filled = stated.variable(
            "filled", steps, rising.volumes(hours), per_hour=rising.prices(hours)
        )
        stated.require("stepped", filled @ rising.to_paths - trade, "=", 0)
    if not zonal.domain:
        return None
    ptdf = zonal.domain.ptdf
    as_month = Month(hours, stated.window.time, number=0, weeks=[], days=[], progress=1)
    margins = zonal.domain.margins(as_month, futures=None)
    return LazyRows("trade", lambda trade: trade @ ptdf.T - margins, lambda rows: ptdf[rows])


def add_grid(stated: Statement, position_charge: float | None) -> LazyRows:
    """Each bus's `injection` into the AC grid sums to 0 in its area. Gives the branches' limits."""
    network = stated.setting.network
    grid = network.grid
    export = stated.variable("injection", len(network.island), lower=-np.inf)
    stated.require("area", export @ membership(network.island, network.island.max() + 1), "=", 0)
    if len(grid.labels("link")):
        ways = link_ways(grid)
        most = grid.link_rating.values
        least = -grid.link_reverse_rating.values
        if len(ways) > len(most):  # with losses, each way has its own column
            most = np.append(most, -least)
            least = 0 * most
        export -= stated.variable("link", len(ways), most, lower=least) @ grid.over_links(ways)
    stated.supply -= export
    if position_charge is not None:
        _add_positions(stated, export @ stated.setting.load.zones.from_buses, position_charge)
    return LazyRows.of_branches(network, "injection", sparse.eye_array(len(network.island)))


def _add_positions(stated: Statement, export: Sum, charge: float) -> None:
    """(37): each zone's mean export in an hour − over + under − drift = its position.

    Over and under cost the `charge` for each MWh. Drift is free, unless its bounds are closed.
    """
    steps = stated.window.steps
    zones = len(stated.setting.load.zones)
    ends_hour = stated.step % steps == steps - 1
    most = np.where(ends_hour, np.inf, 0)
    over = stated.variable("over", zones, most, each=charge)
    under = stated.variable("under", zones, most, each=charge)
    drift = stated.variable("drift", zones, most, lower=-most)
    mean = export.over_last(np.full(zones, steps)) * stated.duration
    stated.require("position", mean - over + under - drift, "=", 0, where=ends_hour)
