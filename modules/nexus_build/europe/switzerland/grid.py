"""The Swiss part of the grid. Its tie lines end at the neighbours' single buses."""

from dataclasses import replace

import networkx as nx

from nexus_build.europe.scope import assumed
from nexus_build.grid import Grid, read_grid
from nexus_build.sources import Sources

_NEIGHBOURS = ("AT", "DE", "FR", "IT")


def swiss_grid(sources: Sources, zones: list[str]) -> Grid:
    """Buses that are joined to the rest only through other countries are left out."""
    whole = read_grid(sources, ("CH", *_NEIGHBOURS), assumed("connection_margin"))
    ends = whole.branches[["from_bus", "to_bus"]]
    zone = ends.apply(lambda buses: buses.map(whole.buses.zone))
    inner = ends[(zone == "CH").all(axis=1)]
    main = max(nx.connected_components(nx.Graph(list(inner.itertuples(index=False)))), key=len)

    is_kept = ends.isin(main).any(axis=1) & zone.isin(zones).all(axis=1)
    is_tie = (zone != "CH").any(axis=1)
    branches = whole.branches.assign(
        **ends.where(zone == "CH", zone),
        x_pu=whole.branches.x_pu + assumed("foreign_reactance") * is_tie,
    )
    return replace(whole, buses=whole.buses.loc[sorted(main)], branches=branches[is_kept])
