"""Where CentIv balances: at each bus of the focus zone, and in each other zone as a whole."""

import numpy as np
import pandas as pd
import xarray as xr

from nexus_centiv.choices import Choices
from nexus_interfaces import Grid, MarketDesign
from nexus_interfaces.arrays import membership
from nexus_kit.grid import Network

NO_BORDER = -1


class Nodes:
    """The focus zone's buses come first. Trade without a tie line of its own ends at `main_bus`.

    The links that are named in `two_way` grow both ways if they are enlarged.
    """

    def __init__(
        self, grid: Grid, design: MarketDesign, main_bus: int, choices: Choices, two_way: pd.Index
    ) -> None:
        at_home = grid.in_focus()
        other_zones = grid.labels("zone").drop(grid.focus_zone)
        self.buses = np.flatnonzero(at_home)
        self.home = slice(len(self.buses))
        self.count = len(self.buses) + len(other_zones)
        node_abroad = len(self.buses) + other_zones.get_indexer(grid.bus_zone.values)
        self.of_bus = np.where(at_home, np.cumsum(at_home) - 1, node_abroad)
        self.from_buses = membership(self.of_bus, self.count)

        inner = np.flatnonzero(grid.in_focus(grid.from_bus) & grid.in_focus(grid.to_bus))
        self.network = Network(Grid(grid.data.isel(bus=self.buses, branch=inner)))
        node_of_zone = pd.Series(np.arange(len(self.buses), self.count), other_zones)
        self.main = self.of_bus[main_bus]
        node_of_zone[grid.focus_zone] = self.main
        self.paths = self._paths(grid, design, node_of_zone, choices, two_way)

    def is_home(self, node: np.ndarray) -> np.ndarray:
        """Whether each of these nodes is a bus of the focus zone."""
        return np.asarray(node) < len(self.buses)

    def _paths(
        self,
        grid: Grid,
        design: MarketDesign,
        node_of_zone: pd.Series,
        choices: Choices,
        two_way: pd.Index,
    ) -> pd.DataFrame:
        """One-way connections: `start`, `end`, `rating`, `loss`, `border`, whether each
        `is_link`, and the `choice` whose MW are added to the rating.

        Tie lines are controllable. A border that is enlarged gets one more, between main nodes.
        """
        borders = design.labels("border")

        def one_way(start: xr.DataArray, end: xr.DataArray, rating: np.ndarray) -> pd.DataFrame:
            source = grid.buses_of(start)
            target = grid.buses_of(end)
            zones = zip(grid.bus_zone.values[source], grid.bus_zone.values[target], strict=True)
            border = borders.get_indexer([f"{one}>{other}" for one, other in zones])
            ends = {"start": self.of_bus[source], "end": self.of_bus[target]}
            return pd.DataFrame(ends | {"rating": rating, "border": border})

        branches = pd.concat(
            [
                one_way(grid.from_bus, grid.to_bus, grid.flow_limits()),
                one_way(grid.to_bus, grid.from_bus, grid.flow_limits()),
            ]
        )
        links = pd.concat(
            [
                one_way(grid.link_from, grid.link_to, grid.link_rating.values),
                one_way(grid.link_to, grid.link_from, grid.link_reverse_rating.values),
            ]
        )
        links["loss"] = np.tile(grid.link_losses(), 2)
        there = choices.enlarging("links", grid.labels("link"))
        links["choice"] = np.append(there, np.where(grid.labels("link").isin(two_way), there, -1))
        ties = branches[branches.border != NO_BORDER].assign(loss=0.0, choice=-1, is_link=False)
        paths = pd.concat([ties, links[links.start != links.end].assign(is_link=True)])
        keys = ["start", "end", "border", "loss", "choice", "is_link"]
        paths = paths.groupby(keys, as_index=False).rating.sum()

        is_bare = ~np.isin(np.arange(len(borders)), paths.border)
        choice = choices.enlarging("borders", borders)
        grows = (choice >= 0) & np.isin(np.arange(len(borders)), ties.border)
        further = pd.DataFrame(
            {
                "start": node_of_zone[design.from_zone.values].to_numpy(),
                "end": node_of_zone[design.to_zone.values].to_numpy(),
                "border": np.arange(len(borders)),
                "loss": 0.0,
                "is_link": False,
                "choice": np.where(grows, choice, -1),
                "rating": np.where(grows, 0, np.inf),
            }
        )
        if (is_bare | grows).any():
            paths = pd.concat([paths, further[is_bare | grows]])
        whole = dict.fromkeys(("start", "end", "border", "choice"), int)
        return paths.astype(whole | {"is_link": bool}).reset_index(drop=True)
