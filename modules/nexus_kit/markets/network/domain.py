"""The flow-based domain: zonal PTDFs, and the margins of (16c, d)."""

from copy import copy
from typing import Any

import numpy as np
from scipy import sparse

from nexus import ModuleError, warn
from nexus.messages import listing
from nexus_interfaces import Fleet, Grid
from nexus_kit.grid import Network, components, shift_keys
from nexus_kit.markets.calendar import Month, in_words
from nexus_kit.markets.load import Load
from nexus_kit.markets.network.borders import Paths
from nexus_kit.markets.network.critical import (
    NEGLIGIBLE,
    NO_REGION,
    border_elements,
    branch_elements,
    critical_branches,
)
from nexus_kit.markets.network.equivalent import Equivalent, fit
from nexus_kit.markets.schedule import Positions
from nexus_kit.options import CouplingOptions

_OVERLOAD_MW = 1e-6  # from which a row that no trade can move makes the domain empty


class Domain:
    """The net positions that the critical elements allow.

    Its *rows* are each critical element from → to, and then each one to → from.

    Attributes:
        names: Of the rows.
        gsk: The generation shift keys, by (bus, zone).
        zonal_ptdf: The flow for each MW of net position, by (row, zone).
        counted: Whether each path's trade loads the elements.
        movable: Whether any such trade moves each row.
        ptdf: The flow for each MW of trade, by (movable row, path).
        all_ptdf: The same, for all rows.
        equivalent: The zonal network that the PTDFs come from, if any.
    """

    def __init__(
        self, network: Network, fleet: Fleet, load: Load, paths: Paths, options: CouplingOptions
    ) -> None:
        grid = network.grid
        self._network = network
        self._load = load
        self._paths = paths
        self._options = options
        self._unit_bus = grid.buses_of(fleet.unit_bus)
        self._region = _regions(paths, len(load.zones))
        self._path_injections = grid.over_links(paths.to_links)  # (path, bus)
        self.counted = self._counted_paths()

        gsk = _generation_shift_keys(grid, fleet, load.live, options.gsk)
        if options.network == "zonal":
            self._borders, self._border_zones = border_elements(grid)
            first, second = self._region[self._border_zones.T]
            inside = (first != NO_REGION) & (first == second)
            self._watched = inside & np.isfinite(self._borders.rating)
            self._elements = self._borders.only(self._watched)
        else:
            ptdf = network.response(gsk.T)
            branches = critical_branches(grid, ptdf, self._region, options.critical_threshold)
            self._elements = branch_elements(network, branches, options.critical_outages)
        self.names = [f"{name} {way}" for way in "><" for name in self._elements.names]
        self._load_flow = self._flow_of(load.total.weights)  # (series of the load, element)
        self._path_flow = self._flow_of(self._path_injections)  # (path, element)
        self._set_keys(gsk)

    def with_keys(self, gsk: np.ndarray) -> "Domain":
        """The same critical elements, under other shift keys."""
        other = copy(self)
        other._set_keys(gsk)
        return other

    def _counted_paths(self) -> np.ndarray:
        paths = self._paths
        if self._options.hybrid == "advanced":
            return np.ones(len(paths), bool)
        in_a_region = self._region != NO_REGION
        both_ends = in_a_region[paths.borders.source] & in_a_region[paths.borders.target]
        return np.where(paths.is_link, both_ends[paths.border], paths.flow_based[paths.border])

    def _set_keys(self, gsk: np.ndarray) -> None:
        self.gsk = gsk
        self._zone_flow = self._flow_of(gsk.T)  # (zone, element), on the full grid
        self.equivalent: Equivalent | None = None
        by_zone = self._zone_flow
        if self._options.network == "zonal":
            true_ptdf = self._network.response(gsk.T) @ self._borders.weights
            self.equivalent = fit(self._borders.names, self._border_zones, true_ptdf)
            by_zone = self.equivalent.ptdf[:, self._watched]
        self.zonal_ptdf = np.hstack([by_zone, -by_zone]).T

        one_way = self._path_factors(by_zone)
        self.all_ptdf = np.vstack([one_way, -one_way])
        self.movable = np.abs(self.all_ptdf).max(axis=1, initial=0) > 0
        self.ptdf = self.all_ptdf[self.movable]

    def _flow_of(self, injections: Any) -> np.ndarray:
        """From dense or sparse MW by (case, bus), to MW by (case, element)."""
        flows = np.empty((injections.shape[0], len(self._elements.rating)))
        for part in self._network.chunks(len(flows)):
            cases = injections[part].toarray() if sparse.issparse(injections) else injections[part]
            flows[part] = self._network.response(cases) @ self._elements.weights
        return flows

    def _path_factors(self, by_zone: np.ndarray) -> np.ndarray:
        """(element, path): the flow that one MW of trade causes, if the coupling counts it."""
        paths = self._paths
        factors = paths.exports @ by_zone + self._path_flow
        matters = self.counted[:, None] & (np.abs(factors) > NEGLIGIBLE)
        return np.where(matters, factors, 0).T

    def _base_flow(self, hours: slice, futures: Positions | None) -> np.ndarray:
        """PTDF · (futures + remaining demand met at home) + phase shifters, by (time, element)."""
        load = self._load.total
        sold: np.ndarray = np.zeros(len(self._network.island))  # MW by bus
        bought = np.zeros(len(self._zone_flow))  # MW by zone
        if futures is not None:
            sold = np.bincount(self._unit_bus, futures.sold, len(sold))
            sold = sold + futures.trade @ self._path_injections
            bought = futures.bought
        constant = self._network.flows(sold[None]) @ self._elements.weights
        constant = constant - bought @ self._zone_flow
        met_at_home = load.weights @ self._load.zones.from_buses @ self._zone_flow
        return load.series[hours] @ (met_at_home - self._load_flow) + constant

    def remaining(self, hours: slice, futures: Positions | None) -> np.ndarray:
        """max((1 − frm) · rating − base flow, min_ram · rating), in MW by (time, row)."""
        rating = np.tile(self._elements.rating, 2)
        base_flow = self._base_flow(hours, futures)
        margin = (1 - self._options.frm) * rating - np.hstack([base_flow, -base_flow])
        if self._options.min_ram is not None:
            np.maximum(margin, self._options.min_ram * rating, out=margin)
        return margin

    def margins(self, month: Month, futures: Positions | None) -> np.ndarray:
        """MW by (time, movable row), for futures and day-ahead trade together."""
        margin = self.remaining(month.hours, futures)
        stuck = np.argwhere(margin[:, ~self.movable] < -_OVERLOAD_MW)
        if len(stuck):
            hour, row = stuck[0]
            element = np.array(self.names)[~self.movable][row].rpartition(" ")[0]
            raise ModuleError(
                f"the flow-based domain of {in_words(month.time.values[hour])} is empty: "
                f"no trade relieves {element}. Set min_ram"
            )
        margin = margin[:, self.movable]
        return margin if futures is None else margin + self.ptdf @ futures.trade


class HourlyDomain(Domain):
    """The same through one month, with other shift keys in each hour.

    `gsk`, `zonal_ptdf` and `ptdf` have the hour of the month as a first axis.
    """

    def __init__(self, domain: Domain, keys: list[np.ndarray]) -> None:
        vars(self).update(vars(domain))
        self._hours = [domain.with_keys(own) for own in keys]
        self.gsk = np.array(keys)
        self.zonal_ptdf = np.array([hour.zonal_ptdf for hour in self._hours])
        self.movable = np.any([hour.movable for hour in self._hours], axis=0)
        self.ptdf = np.array([hour.all_ptdf[self.movable] for hour in self._hours])

    def _base_flow(self, hours: slice, futures: Positions | None) -> np.ndarray:
        """`hours` must be those of its month."""
        own = enumerate(self._hours, hours.start)
        return np.vstack([one._base_flow(slice(hour, hour + 1), futures) for hour, one in own])


def _generation_shift_keys(grid: Grid, fleet: Fleet, live: np.ndarray, rule: str) -> np.ndarray:
    """(bus, zone). The rules that follow the pre-run start as `capacity`."""
    flat = 1.0 * live
    if rule == "flat":
        weights = flat
    else:
        by_unit = fleet.capacity.values
        if rule in ("units", "flexible_units"):
            by_unit = 1.0 * (by_unit > 0)
        if rule in ("dispatchable", "flexible_units"):
            by_unit = by_unit * (fleet.kind.values != "variable")
        weights = np.bincount(grid.buses_of(fleet.unit_bus), by_unit, len(live))
    bare = grid.labels("zone")[np.bincount(grid.zones_of(), weights) == 0]
    if len(bare):
        warn(f"shift keys are flat in {listing(bare)}, for want of units that gsk={rule} counts")
    return shift_keys(grid.zones_of(), weights, fallback=flat)


def _regions(paths: Paths, zones: int) -> np.ndarray:
    """For each zone, the number of its flow-based region."""
    source = paths.borders.source[paths.flow_based]
    target = paths.borders.target[paths.flow_based]
    in_a_region = np.isin(np.arange(zones), source)
    return np.where(in_a_region, components(zones, source, target), NO_REGION)
