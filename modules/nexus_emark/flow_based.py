"""The flow-based domain: critical branches, their zonal PTDFs, and the margins of (16c, d)."""

import numpy as np

from nexus import ModuleError, warn
from nexus.errors import listing
from nexus_emark.borders import Borders
from nexus_emark.options import Options
from nexus_emark.positions import Futures
from nexus_grid.network import Network
from nexus_grid.shift_keys import shift_keys
from nexus_grid.topology import components
from nexus_interfaces import Fleet, Grid
from nexus_interfaces.arrays import Nodal, membership

_NEGLIGIBLE = 1e-9


def generation_shift_keys(grid: Grid, fleet: Fleet, live: np.ndarray, rule: str) -> np.ndarray:
    """`live` marks the buses in their zone's synchronous area."""
    capacity = fleet.capacity.values * (fleet.kind.values != "variable" if rule == "dispatchable" else 1)
    weights = 1.0 * live if rule == "flat" else np.bincount(grid.buses_of(fleet.unit_bus), capacity, len(live))
    if len(bare := grid.labels("zone")[np.bincount(grid.zones_of(), weights) == 0]):
        warn(f"shift keys are flat in {listing(bare)}, for want of units that gsk={rule} counts")
    return shift_keys(grid.zones_of(), weights, 1.0 * live)


class Domain:
    """Row i of `ptdf` is a critical branch from → to; the second half of the rows is the same to → from."""

    def __init__(
        self, network: Network, borders: Borders, gsk: np.ndarray, load: Nodal, unit_bus: np.ndarray, options: Options
    ) -> None:
        grid, self._network, self._options = network.grid, network, options
        zonal = network.response(gsk.T)  # (zone, branch)
        region = _regions(borders, len(zonal))
        self.branches = _critical_branches(grid, zonal, region, options.critical_threshold)
        self._zonal, self._unit_bus = zonal[:, self.branches], unit_bus
        buses = len(gsk)
        link_ends = membership(grid.buses_of(grid.link_to), buses) - membership(grid.buses_of(grid.link_from), buses)
        self._path_injections = borders.to_links @ link_ends
        both_ways = self._path_factors(borders, region)
        both_ways = np.vstack([both_ways, -both_ways])
        self._movable = np.abs(both_ways).max(axis=1, initial=0) > 0
        self.ptdf = both_ways[self._movable]
        # Each zone's demand, met by its own generation placed by the GSK.
        supplied = load.weights @ membership(grid.zones_of(), len(zonal)) @ self._zonal
        self._load_flow = Nodal(load.series, supplied - self._flow_of(load.weights))

    def _flow_of(self, injections: np.ndarray) -> np.ndarray:
        flows = np.empty((injections.shape[0], len(self.branches)))
        for part in self._network.chunks(len(flows)):
            cases = injections[part]
            flows[part] = self._network.response(cases.toarray() if hasattr(cases, "toarray") else cases)[
                :, self.branches
            ]
        return flows

    def _path_factors(self, borders: Borders, region: np.ndarray) -> np.ndarray:
        """(critical branch, path): the flow that one MW of trade causes, if the coupling counts it."""
        source, target = borders.source[borders.path_border], borders.target[borders.path_border]
        factors = self._zonal[source] - self._zonal[target] + self._flow_of(self._path_injections)
        inside = np.where(
            borders.path_is_link, (region[source] >= 0) & (region[target] >= 0), borders.flow_based[borders.path_border]
        )
        counted = inside | (self._options.hybrid == "advanced")
        return np.where(counted[:, None] & (np.abs(factors) > _NEGLIGIBLE), factors, 0).T

    def base_flow(self, hours: slice, futures: Futures) -> np.ndarray:
        """PTDF · (futures positions + remaining demand met at home) + phase shifters, by time and critical branch."""
        sold = (
            np.bincount(self._unit_bus, futures.sold, len(self._network.island)) + futures.trade @ self._path_injections
        )
        positions = self._network.flows(sold[None])[0, self.branches] - futures.bought @ self._zonal
        return self._load_flow.at(hours) + positions

    def margins(self, hours: slice, futures: Futures, time: np.ndarray) -> np.ndarray:
        """max((1 − frm) · rating − base flow, min_ram · rating), moved by the futures trade: (time, row of `ptdf`)."""
        rating, base = np.tile(self._network.grid.rating.values[self.branches], 2), self.base_flow(hours, futures)
        margin = (1 - self._options.frm) * rating - np.hstack([base, -base])
        if self._options.min_ram is not None:
            np.maximum(margin, self._options.min_ram * rating, out=margin)
        elif len(stuck := np.argwhere((margin < -1e-6) & ~self._movable)):
            branch = self._network.grid.labels("branch")[np.tile(self.branches, 2)[stuck[0, 1]]]
            hour = np.datetime_as_string(time[stuck[0, 0]], "m").replace("T", " ")
            raise ModuleError(f"the flow-based domain of {hour} UTC is empty: no trade relieves {branch}. Set min_ram")
        return margin[:, self._movable] + self.ptdf @ futures.trade


def _regions(borders: Borders, zones: int) -> np.ndarray:
    """A number for each flow-based region, and −1 for a zone outside all."""
    source, target = borders.source[borders.flow_based], borders.target[borders.flow_based]
    return np.where(np.isin(np.arange(zones), source), components(zones, source, target), -1)


def _critical_branches(grid: Grid, zonal: np.ndarray, region: np.ndarray, threshold: float) -> np.ndarray:
    """The user's choice, or else each region's tie lines and the inner branches that its trade loads enough."""
    limited = grid.rating.values > 0
    if "critical" in grid:
        return np.flatnonzero(grid.critical.values & limited)
    start, end = grid.zones_of(grid.from_bus), grid.zones_of(grid.to_bus)
    critical = np.zeros(len(limited), bool)
    for number in np.unique(region[region >= 0]):
        inside = (region[start] == number) & (region[end] == number)
        critical |= inside & ((start != end) | (np.ptp(zonal[region == number], axis=0) >= threshold - _NEGLIGIBLE))
    return np.flatnonzero(critical & limited)
