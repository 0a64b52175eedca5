"""The borders between zones, and the paths that trade can take over them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from nexus_interfaces import Grid, MarketDesign
from nexus_interfaces.arrays import membership

Pair = tuple[int, int]  # of zones, from and to
_NO_LINK = -1


class Borders:
    """A *border* is one direction between two zones that a tie line, a link or `design` joins."""

    def __init__(self, grid: Grid, design: MarketDesign | None = None) -> None:
        zones = self.zones = grid.labels("zone")
        self.of_branch = _pairs(grid.zones_of(grid.from_bus), grid.zones_of(grid.to_bus))
        self.of_link = _pairs(grid.zones_of(grid.link_from), grid.zones_of(grid.link_to))
        self.declared: list[Pair] = []  # in the order of the design's borders
        if design is not None:
            sources = zones.get_indexer(design.from_zone.values)
            self.declared = _pairs(sources, zones.get_indexer(design.to_zone.values))

        joined = {*self.declared, *self.of_branch, *self.of_link}
        joined |= {(target, source) for source, target in joined}
        pairs = sorted((source, target) for source, target in joined if source != target)
        self.position = {pair: position for position, pair in enumerate(pairs)}
        names = [f"{zones[source]}>{zones[target]}" for source, target in pairs]
        self.labels = pd.Index(names, name="border", dtype=object)
        self.source, self.target = np.array(pairs, int).reshape(-1, 2).T
        self._way_back = np.array([self.position[target, source] for source, target in pairs], int)
        exports = membership(self.source, len(zones)) - membership(self.target, len(zones))
        self.exports = exports.toarray()  # (border, zone): the net positions that one MW makes

    def __len__(self) -> int:
        return len(self.labels)

    def netted(self, flow: np.ndarray) -> np.ndarray:
        """What is left on each border once the two directions have been set against each other."""
        return np.maximum(flow - flow[..., self._way_back], 0)

    def physical(self, branch_flow: np.ndarray, link_flow: np.ndarray) -> np.ndarray:
        """The MW by (time, border) over the tie lines and links, netted."""
        from_branches = self._crossing(self.of_branch)
        ties = np.unique(from_branches.nonzero()[0])
        over_ties = branch_flow[:, ties] @ from_branches[ties]
        return self.netted(over_ties + link_flow @ self._crossing(self.of_link))

    def _crossing(self, pairs: list[Pair]) -> sparse.csr_array:
        """(branch or link, border): 1 at the border that it crosses, if any."""
        border = np.array([self.position.get(pair, -1) for pair in pairs], int)
        crossing = np.flatnonzero(border >= 0)
        entries = (np.ones(len(crossing)), (crossing, border[crossing]))
        return sparse.csr_array(entries, shape=(len(pairs), len(self)))


class _Path(NamedTuple):
    border: int
    link: int = _NO_LINK
    direction: int = 0  # on its link: 1 is from → to
    capacity: float = np.inf


class Paths:
    """Trade over a border takes *paths*: one over the AC grid, and one for each HVDC link.

    `coupling` is "atc" or "fb" for all borders, or "scenario" for each one's own. With
    "unlimited", only links have limits. Trade counts what is sent.
    """

    def __init__(
        self, grid: Grid, design: MarketDesign, zone_area: np.ndarray, coupling: str
    ) -> None:
        borders = self.borders = Borders(grid, design)
        declared = np.array([borders.position[pair] for pair in borders.declared], int)
        self.ntc = np.full((len(design.ntc), len(borders)), np.inf)  # MW by (time, border)
        self.ntc[:, declared] = design.ntc.values
        self._ltc = np.zeros(len(borders))
        self._ltc[declared] = design.ltc.values

        has_ac = np.array([_has_ac(borders, pair, zone_area) for pair in borders.declared], bool)
        wanted = design.coupling.values if coupling == "scenario" else coupling
        self.flow_based = np.zeros(len(borders), bool)  # (border)
        self.flow_based[declared] = has_ac & (wanted == "fb")

        self.allocation = np.full(len(borders), "implicit", object)  # (border)
        if "allocation" in design and coupling != "unlimited":
            self.allocation[declared] = design.allocation.values
        self.flow_based &= self.allocation == "implicit"  # capacity is sold as an NTC

        if coupling == "unlimited":
            self.ntc[:, declared[has_ac]] = np.inf
            self._ltc[declared[has_ac]] = np.inf

        paths = [_Path(border) for border in np.sort(declared[has_ac])]
        paths += _link_paths(grid, borders)
        self.border = np.array([path.border for path in paths], int)
        self.capacity = np.array([path.capacity for path in paths], float)  # MW
        self.is_link = np.array([path.link != _NO_LINK for path in paths], bool)
        self.to_borders = membership(self.border, len(borders)).toarray()  # (path, border)
        self.to_links = np.zeros((len(paths), len(borders.of_link)))  # (path, link)
        for position, path in enumerate(paths):
            if path.link != _NO_LINK:
                self.to_links[position, path.link] = path.direction
        self.loss = np.abs(self.to_links) @ grid.link_losses()  # (path)
        lost = membership(borders.target[self.border], len(zone_area), self.loss).toarray()
        self.exports = borders.exports[self.border] + lost  # (path, zone)
        # A link's two paths stand side by side.
        self.lossy_pairs = np.flatnonzero(self.loss).reshape(-1, 2)
        self.shared = np.flatnonzero(self.to_borders.sum(axis=0) > 1)  # borders of several paths

    def __len__(self) -> int:
        return len(self.border)

    def day_ahead_limits(self, hours: slice) -> np.ndarray:
        """MW by (time, border), for futures and day-ahead trade together."""
        return np.where(self.flow_based, np.inf, self.ntc[hours])

    def futures_limits(self, hours: slice) -> np.ndarray:
        """MW by border: the LTC, and at most the lowest NTC of these hours."""
        return np.minimum(self._ltc, self.ntc[hours].min(axis=0))

    def within(self, border_limits: np.ndarray) -> np.ndarray:
        """The most MW on each path, under these limits by border."""
        return np.minimum(border_limits[..., self.border], self.capacity)


def _has_ac(borders: Borders, pair: Pair, zone_area: np.ndarray) -> bool:
    """In one synchronous area, any declared border has; unless links alone cross it."""
    source, target = pair
    both_ways = {pair, (target, source)}
    has_ties = not both_ways.isdisjoint(borders.of_branch)
    has_links = not both_ways.isdisjoint(borders.of_link)
    return zone_area[source] == zone_area[target] and (has_ties or not has_links)


def _link_paths(grid: Grid, borders: Borders) -> list[_Path]:
    paths = []
    for link, (source, target) in enumerate(borders.of_link):
        if source != target:
            there = borders.position[source, target]
            back = borders.position[target, source]
            paths.append(_Path(there, link, 1, grid.link_rating.values[link]))
            paths.append(_Path(back, link, -1, grid.link_reverse_rating.values[link]))
    return paths


def _pairs(sources: np.ndarray, targets: np.ndarray) -> list[Pair]:
    return list(zip(sources.tolist(), targets.tolist(), strict=True))
