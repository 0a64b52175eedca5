"""Meberg's measures of how well a coupling works (her chapters 4 and 5)."""

import numpy as np
import pandas as pd
import xarray as xr

from nexus_interfaces.grid import Grid
from nexus_interfaces.market_design import MarketDesign

SAME_PRICE = 1e-4  # prices that differ by no more have converged
_NOISE_MW = 1e-4
_BINDS = 1e-6  # a lower shadow price is rounding


def _hours(happens: xr.DataArray) -> xr.DataArray:
    return happens.sum("time").assign_attrs(units="h")


def spread(price: xr.DataArray, borders: pd.Index) -> xr.DataArray:
    """By (time, border): the importer's price less the exporter's."""
    zones = price.indexes["zone"]
    pairs = {f"{source}>{target}": (source, target) for source in zones for target in zones}
    sources = zones.get_indexer([pairs[border][0] for border in borders])
    targets = zones.get_indexer([pairs[border][1] for border in borders])
    values = price.values[:, targets] - price.values[:, sources]
    return xr.DataArray(values, {"time": price.time, "border": borders}, attrs=price.attrs)


def hours_of_one_price(price: xr.DataArray, design: MarketDesign | None) -> xr.DataArray:
    """By region: all zones, and each group of them that flow-based borders join."""
    regions = {"all": list(price.indexes["zone"])}
    for zones in _flow_based_regions(design) if design else ():
        regions["+".join(zones)] = zones
    counts = [
        np.count_nonzero(np.ptp(price.sel(zone=zones).values, axis=1) < SAME_PRICE)
        for zones in regions.values()
    ]
    return xr.DataArray(counts, {"region": list(regions)}, attrs={"units": "h"})


def _flow_based_regions(design: MarketDesign) -> list[list[str]]:
    regions: list[set[str]] = []
    is_flow_based = design.coupling.values == "fb"
    ends = (design.from_zone.values[is_flow_based], design.to_zone.values[is_flow_based])
    for pair in map(set, zip(*ends, strict=True)):
        joined = pair.union(*(region for region in regions if region & pair))
        regions = [region for region in regions if not region & pair] + [joined]
    return sorted(map(sorted, regions))


def hours_against_price(flow: xr.DataArray, price: xr.DataArray) -> xr.DataArray:
    """By border: those in which it carries power toward a cheaper zone."""
    return _hours((flow > _NOISE_MW) & (spread(price, flow.indexes["border"]) < -SAME_PRICE))


def hours_at_the_limit(trade: xr.DataArray, grid: Grid, design: MarketDesign) -> xr.DataArray:
    """By border: those in which trade is at its NTC, or fills the links that alone cross it."""
    borders = trade.indexes["border"]

    def crossed(start: xr.DataArray, end: xr.DataArray) -> list[str]:
        zones = (grid.bus_zone.values[grid.buses_of(buses)] for buses in (start, end))
        return [f"{source}>{target}" for source, target in zip(*zones, strict=True)]

    ratings = np.append(grid.link_rating, grid.link_reverse_rating)
    linked = crossed(grid.link_from, grid.link_to) + crossed(grid.link_to, grid.link_from)
    tied = crossed(grid.from_bus, grid.to_bus) + crossed(grid.to_bus, grid.from_bus)
    of_links = pd.Series(ratings, linked).groupby(level=0).sum().drop(tied, errors="ignore")
    ntc = design.ntc.reindex(border=borders).values
    limit = np.fmin(ntc, of_links.reindex(borders).to_numpy(float))
    return _hours((trade > _NOISE_MW) & (abs(trade - limit) < _NOISE_MW))


def hours_binding(shadow_price: xr.DataArray) -> xr.DataArray:
    """By row of the flow-based domain."""
    return _hours(shadow_price > _BINDS)
