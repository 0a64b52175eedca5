"""Where CentIv balances: at each bus of the focus zone, and in each other zone as a whole."""

import numpy as np
import pandas as pd

from nexus_grid.network import Network
from nexus_interfaces import Grid, MarketDesign
from nexus_interfaces.arrays import membership


class Nodes:
    """The focus zone's buses come first."""

    def __init__(self, grid: Grid, design: MarketDesign, home_bus: int) -> None:
        inside, zones = grid.in_focus(), grid.labels("zone")
        self.buses, others = np.flatnonzero(inside), zones.drop(grid.focus_zone)
        self.count = len(self.buses) + len(others)
        self.of_bus = np.where(
            inside, np.cumsum(inside) - 1, len(self.buses) + others.get_indexer(grid.bus_zone.values)
        )
        self.from_buses = membership(self.of_bus, self.count)
        own = grid.in_focus(grid.from_bus) & grid.in_focus(grid.to_bus)
        self.network = Network(Grid(grid.data.isel(bus=self.buses, branch=np.flatnonzero(own))))
        node_of_zone = dict(zip(others, range(len(self.buses), self.count), strict=True))
        self.paths = self._paths(grid, design, node_of_zone | {grid.focus_zone: self.of_bus[home_bus]})

    def is_home(self, node: np.ndarray) -> np.ndarray:
        return np.asarray(node) < len(self.buses)

    def _paths(self, grid: Grid, design: MarketDesign, node_of_zone: dict[str, int]) -> pd.DataFrame:
        """One-way connections with a rating, and their border if any. Tie lines count as controllable."""
        ways = [(grid.from_bus, grid.to_bus, np.where(grid.rating > 0, grid.rating, np.inf), False)]
        ways += [
            (grid.to_bus, grid.from_bus, ways[0][2], False),
            (grid.link_from, grid.link_to, grid.link_rating.values, True),
        ]
        ways += [(grid.link_to, grid.link_from, grid.link_reverse_rating.values, True)]
        borders, parts = design.labels("border"), []
        for start, end, rating, is_link in ways:
            a, b = grid.buses_of(start), grid.buses_of(end)
            crossing = [
                f"{one}>{other}" for one, other in zip(grid.bus_zone.values[a], grid.bus_zone.values[b], strict=True)
            ]
            part = pd.DataFrame(
                {
                    "start": self.of_bus[a],
                    "end": self.of_bus[b],
                    "rating": rating,
                    "border": borders.get_indexer(crossing),
                }
            )
            inner_link = is_link & self.is_home(part.start) & self.is_home(part.end)
            parts.append(part[(part.border >= 0) | inner_link])
        paths = pd.concat(parts).groupby(["start", "end", "border"], as_index=False).rating.sum()
        bare = np.setdiff1d(np.arange(len(borders)), paths.border)  # trade that has no tie line of its own
        ends = {
            end: [node_of_zone[zone] for zone in design.data[name].values[bare]]
            for end, name in (("start", "from_zone"), ("end", "to_zone"))
        }
        paths = pd.concat([paths, pd.DataFrame(ends | {"border": bare, "rating": np.inf})]) if len(bare) else paths
        return paths.astype({"start": int, "end": int, "border": int}).reset_index(drop=True)
