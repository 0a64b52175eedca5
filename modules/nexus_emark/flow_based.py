"""The flow-based domain: zonal PTDFs, and the margins of (16c, d)."""

from copy import copy

import numpy as np

from nexus import ModuleError, warn
from nexus.errors import listing
from nexus_emark.borders import Borders
from nexus_emark.critical import NEGLIGIBLE, Elements, border_elements, branch_elements, critical_branches
from nexus_emark.equivalent import Equivalent, fit
from nexus_emark.options import Options
from nexus_emark.positions import Futures
from nexus_grid.network import Network
from nexus_grid.shift_keys import shift_keys
from nexus_grid.topology import components
from nexus_interfaces import Fleet, Grid
from nexus_interfaces.arrays import Nodal, membership


def generation_shift_keys(grid: Grid, fleet: Fleet, live: np.ndarray, rule: str) -> np.ndarray:
    """`live` marks the buses in their zone's synchronous area. The rule `dispatch` starts as `capacity`."""
    capacity = fleet.capacity.values * (fleet.kind.values != "variable" if rule == "dispatchable" else 1)
    weights = 1.0 * live if rule == "flat" else np.bincount(grid.buses_of(fleet.unit_bus), capacity, len(live))
    if len(bare := grid.labels("zone")[np.bincount(grid.zones_of(), weights) == 0]):
        warn(f"shift keys are flat in {listing(bare)}, for want of units that gsk={rule} counts")
    return shift_keys(grid.zones_of(), weights, 1.0 * live)


class Domain:
    """Its rows are each critical element from → to, and then each one to → from."""

    def __init__(
        self, network: Network, borders: Borders, gsk: np.ndarray, load: Nodal, unit_bus: np.ndarray, options: Options
    ) -> None:
        grid, self._network, self._borders, self._options, self._unit_bus = (
            network.grid,
            network,
            borders,
            options,
            unit_bus,
        )
        self._region = _regions(borders, gsk.shape[1])
        self._elements = self._choose_elements(gsk)
        self.names = [f"{name} {way}" for way in "><" for name in self._elements.names]
        link_ends = membership(grid.buses_of(grid.link_to), len(gsk)) - membership(
            grid.buses_of(grid.link_from), len(gsk)
        )
        self._path_injections = borders.to_links @ link_ends
        self._load, self._load_flow = load, self._flow_of(load.weights)
        self._set_keys(gsk)

    def _choose_elements(self, gsk: np.ndarray) -> Elements:
        network, region = self._network, self._region
        if self._options.network == "full":
            branches = critical_branches(
                network.grid, network.response(gsk.T), region, self._options.critical_threshold
            )
            return branch_elements(network, branches, self._options.critical_outages)
        every, pairs = border_elements(network.grid)
        self._watched = (
            (region[pairs[:, 0]] >= 0) & (region[pairs[:, 0]] == region[pairs[:, 1]]) & np.isfinite(every.rating)
        )
        return Elements(
            every.weights[:, np.flatnonzero(self._watched)],
            every.rating[self._watched],
            list(np.array(every.names)[self._watched]),
        )

    def with_keys(self, gsk: np.ndarray) -> "Domain":
        """The same critical elements, under other shift keys."""
        other = copy(self)
        other._set_keys(gsk)
        return other

    def _set_keys(self, gsk: np.ndarray) -> None:
        self.gsk, self._zonal = gsk, self._flow_of(gsk.T)
        self.equivalent: Equivalent | None = None
        for_trade = self._zonal
        if self._options.network == "zonal":
            every, pairs = border_elements(self._network.grid)
            self.equivalent = fit(every.names, pairs, self._network.response(gsk.T) @ every.weights)
            for_trade = self.equivalent.ptdf[:, self._watched]
        self.zonal_ptdf = np.hstack([for_trade, -for_trade]).T  # (row, zone)
        one_way = self._path_factors(for_trade)
        self._both_ways = np.vstack([one_way, -one_way])
        self.movable = np.abs(self._both_ways).max(axis=1, initial=0) > 0
        self.ptdf = self._both_ways[self.movable]  # (row that trade can move, path)

    def _flow_of(self, injections: np.ndarray) -> np.ndarray:
        flows = np.empty((injections.shape[0], len(self._elements.rating)))
        for part in self._network.chunks(len(flows)):
            cases = injections[part]
            flows[part] = (
                self._network.response(cases.toarray() if hasattr(cases, "toarray") else cases) @ self._elements.weights
            )
        return flows

    def _path_factors(self, zonal: np.ndarray) -> np.ndarray:
        """(element, path): the flow that one MW of trade causes, if the coupling counts it."""
        borders, region = self._borders, self._region
        source, target = borders.source[borders.path_border], borders.target[borders.path_border]
        factors = zonal[source] - zonal[target] + self._flow_of(self._path_injections)
        inside = np.where(
            borders.path_is_link, (region[source] >= 0) & (region[target] >= 0), borders.flow_based[borders.path_border]
        )
        self.counted = inside | (self._options.hybrid == "advanced")
        return np.where(self.counted[:, None] & (np.abs(factors) > NEGLIGIBLE), factors, 0).T

    def base_flow(self, hours: slice, futures: Futures) -> np.ndarray:
        """PTDF · (futures positions + remaining demand met at home) + phase shifters, by time and element."""
        network = self._network
        sold = np.bincount(self._unit_bus, futures.sold, len(network.island)) + futures.trade @ self._path_injections
        positions = network.flows(sold[None]) @ self._elements.weights - futures.bought @ self._zonal
        supplied = self._load.weights @ membership(network.grid.zones_of(), len(self._zonal)) @ self._zonal
        return self._load.series[hours] @ (supplied - self._load_flow) + positions

    def remaining(self, hours: slice, futures: Futures) -> np.ndarray:
        """max((1 − frm) · rating − base flow, min_ram · rating), by time and row."""
        rating, base = np.tile(self._elements.rating, 2), self.base_flow(hours, futures)
        margin = (1 - self._options.frm) * rating - np.hstack([base, -base])
        return (
            margin if self._options.min_ram is None else np.maximum(margin, self._options.min_ram * rating, out=margin)
        )

    def margins(self, hours: slice, futures: Futures, time: np.ndarray) -> np.ndarray:
        """For the rows of `ptdf`, and for futures and day-ahead trade together."""
        margin = self.remaining(hours, futures)
        if len(stuck := np.argwhere(margin[:, ~self.movable] < -1e-6)):
            name = np.array(self.names)[~self.movable][stuck[0, 1]][:-2]
            hour = np.datetime_as_string(time[stuck[0, 0]], "m").replace("T", " ")
            raise ModuleError(f"the flow-based domain of {hour} UTC is empty: no trade relieves {name}. Set min_ram")
        return margin[:, self.movable] + self.ptdf @ futures.trade


def _regions(borders: Borders, zones: int) -> np.ndarray:
    """A number for each flow-based region, and −1 for a zone outside all."""
    source, target = borders.source[borders.flow_based], borders.target[borders.flow_based]
    return np.where(np.isin(np.arange(zones), source), components(zones, source, target), -1)
