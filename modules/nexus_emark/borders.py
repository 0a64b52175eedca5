"""The ways from zone to zone: over the AC grid, and over each HVDC link."""

import numpy as np
import pandas as pd
from scipy import sparse

from nexus_interfaces import Grid, MarketDesign
from nexus_interfaces.arrays import membership


class Borders:
    """A border is one direction between two zones. Its trade takes *paths*: one over AC, and one for each link."""

    def __init__(self, grid: Grid, design: MarketDesign, zone_island: np.ndarray, coupling: str) -> None:
        zones = grid.labels("zone")
        declared = _pairs(zones.get_indexer(design.from_zone.values), zones.get_indexer(design.to_zone.values))
        self._ties = _pairs(grid.zones_of(grid.from_bus), grid.zones_of(grid.to_bus))
        self._links = _pairs(grid.zones_of(grid.link_from), grid.zones_of(grid.link_to))
        pairs = sorted({pair for a, b in {*declared, *self._ties, *self._links} if a != b for pair in ((a, b), (b, a))})
        self._index = {pair: position for position, pair in enumerate(pairs)}
        self.labels = pd.Index([f"{zones[a]}>{zones[b]}" for a, b in pairs], name="border", dtype=object)
        self.source, self.target = np.array(pairs, int).reshape(-1, 2).T
        self.reverse = np.array([self._index[b, a] for a, b in pairs], int)

        where = [self._index[pair] for pair in declared]
        self._ntc, self._ltc = np.full((len(design.ntc), len(pairs)), np.inf), np.zeros(len(pairs))
        self._ntc[:, where], self._ltc[where] = design.ntc.values, design.ltc.values
        ac = [pair for pair in declared if self._has_ac(*pair, zone_island)]
        wanted = {
            pair: coupling if coupling != "scenario" else own
            for pair, own in zip(declared, design.coupling.values, strict=True)
        }
        self.flow_based = np.array([pair in ac and wanted[pair] == "fb" for pair in pairs], bool)
        self._add_paths(grid, sorted(ac))
        self.exports = (membership(self.source, len(zones)) - membership(self.target, len(zones))).toarray()

    def _has_ac(self, a: int, b: int, zone_island: np.ndarray) -> bool:
        ties, links = ({(a, b), (b, a)} & set(pairs) for pairs in (self._ties, self._links))
        return zone_island[a] == zone_island[b] and bool(ties or not links)

    def _add_paths(self, grid: Grid, ac: list[tuple[int, int]]) -> None:
        paths = [(self._index[pair], -1, 0, np.inf) for pair in ac]
        for link, (a, b) in enumerate(self._links):
            if a != b:
                paths.append((self._index[a, b], link, 1, grid.link_rating.values[link]))
                paths.append((self._index[b, a], link, -1, grid.link_reverse_rating.values[link]))
        border, link, sign, self.path_capacity = np.array(paths, float).reshape(-1, 4).T
        self.path_border, self.path_is_link = border.astype(int), link >= 0
        self.to_borders = membership(self.path_border, len(self.labels)).toarray()  # (path, border)
        self.to_links = sign[:, None] * (link[:, None] == np.arange(len(self._links)))  # (path, link)
        self.shared = np.flatnonzero(self.to_borders.sum(axis=0) > 1)  # borders whose limit several paths share

    def day_ahead_limits(self, hours: slice) -> np.ndarray:
        """Of futures and day-ahead trade together, by time and border."""
        return np.where(self.flow_based, np.inf, self._ntc[hours])

    def futures_limits(self, hours: slice) -> np.ndarray:
        return np.minimum(self._ltc, self._ntc[hours].min(axis=0))

    def netted(self, values: np.ndarray) -> np.ndarray:
        return np.maximum(values - values[..., self.reverse], 0)

    def physical(self, branch_flow: np.ndarray, link_flow: np.ndarray) -> np.ndarray:
        """The flow over each border's tie lines and links."""
        ties = self._crossing(self._ties)
        crossing = np.unique(ties.nonzero()[0])
        return self.netted(branch_flow[:, crossing] @ ties[crossing] + link_flow @ self._crossing(self._links))

    def _crossing(self, pairs: list[tuple[int, int]]) -> sparse.csr_array:
        border = np.array([self._index.get(pair, -1) for pair in pairs], int)
        return membership(np.maximum(border, 0), max(len(self.labels), 1), 1.0 * (border >= 0))[:, : len(self.labels)]


def _pairs(starts: np.ndarray, ends: np.ndarray) -> list[tuple[int, int]]:
    return list(zip(starts.tolist(), ends.tolist(), strict=True))
