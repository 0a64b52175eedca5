"""Some countries' part of PanTaGruEl's grid, and the bus that each plant feeds."""

import json
from collections.abc import Collection
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from nexus_build.sources import Sources
from nexus_interfaces.grid import BASE_MVA

DEGREE_LENGTHS = (0.68, 1)  # of longitude and latitude, at 47° north
_CANDIDATE_BUSES = 25


@dataclass(frozen=True)
class Grid:
    """Tables as the scenario has them, and what joins them to the rest of Europe."""

    buses: pd.DataFrame  # by name
    branches: pd.DataFrame
    outside_mw: pd.Series  # by bus: the rating of its lines to third countries
    connection_margin: float  # times a plant's size: what the branches at its bus must carry

    def demand_shares(self, zone: str) -> pd.Series:
        """By bus."""
        return self.buses.demand_share[self.buses.zone == zone]

    def connect(self, plants: pd.DataFrame) -> pd.Series:
        """Each plant's bus: the nearest of its zone that is strong enough, or else the nearest.

        The plants have a `zone`, `lon`, `lat` and `mw`.
        """
        ends = self.branches.melt("rating_mw", ["from_bus", "to_bus"], value_name="bus")
        strength = ends.groupby("bus").rating_mw.sum()
        chosen = []
        for zone, own in plants.groupby("zone"):
            buses = self.buses[self.buses.zone == zone]
            tree = KDTree(buses[["lon", "lat"]] * DEGREE_LENGTHS, leafsize=16)
            _, nearest = tree.query(own[["lon", "lat"]] * DEGREE_LENGTHS, _CANDIDATE_BUSES)
            needed = self.connection_margin * own.mw.to_numpy()
            is_strong = strength[buses.index].to_numpy()[nearest] >= needed[:, None]
            first = nearest[np.arange(len(own)), is_strong.argmax(axis=1)]
            chosen.append(pd.Series(buses.index[first], own.index))
        return pd.concat(chosen)


def read_grid(sources: Sources, zones: Collection[str], connection_margin: float) -> Grid:
    """The largest connected part that lies within these countries."""
    europe = json.loads(sources["europe.json"].read_bytes())
    buses, branches = (
        pd.DataFrame(europe[part].values()).set_index("index").sort_index()
        for part in ("bus", "branch")
    )
    ends = branches[["f_bus", "t_bus"]]
    graph = nx.Graph(list(ends.itertuples(index=False)))
    inside = graph.subgraph(buses.index[buses.country.isin(zones)])
    buses = buses.loc[sorted(max(nx.connected_components(inside), key=len))]
    names = _bus_names(buses)

    is_inside = ends.isin(set(buses.index))
    leaving = branches[is_inside.sum(axis=1) == 1]
    own_end = leaving.f_bus.where(leaving.f_bus.isin(buses.index), leaving.t_bus)
    outside_mw = BASE_MVA * leaving.rate_a.groupby(own_end).sum().rename(names)
    return Grid(
        _bus_table(buses).set_axis(names.rename("bus")),
        _branch_table(branches[is_inside.all(axis=1)], names),
        outside_mw,
        connection_margin,
    )


def _bus_names(buses: pd.DataFrame) -> pd.Series:
    place = buses.name.str.replace(r"[\s,]+", "_", regex=True)
    names = buses.country + "_" + place + "_" + buses.base_kv.astype(str)
    return names.mask(names.duplicated(), names + "_" + buses.index.astype(str))


def _bus_table(buses: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "zone": buses.country,
            "kv": buses.base_kv,
            "lon": buses.coord.str[0].round(4),
            "lat": buses.coord.str[1].round(4),
            "demand_share": buses.load_prop.round(7),
        }
    )


def _branch_table(branches: pd.DataFrame, bus_names: pd.Series) -> pd.DataFrame:
    kind = pd.Series(np.where(branches.transformer, "transformer", "line"), branches.index)
    return pd.DataFrame(
        {
            "branch": kind.str[0].str.upper() + branches.index.astype(str),
            "from_bus": branches.f_bus.map(bus_names),
            "to_bus": branches.t_bus.map(bus_names),
            "kind": kind,
            "r_pu": branches.br_r.round(6),
            "x_pu": branches.br_x.round(6),
            "rating_mw": (BASE_MVA * branches.rate_a).round(),
        }
    )
