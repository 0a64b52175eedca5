"""A market: a schedule and its prices."""

import numpy as np

import nexus
from nexus_interfaces import Dispatch, GenerationMix, Grid, GridUpgrades, Investments, Market
from nexus_kit.markets import market_results, zone_load


@nexus.module(slot="market")
def merit_order(
    grid: Grid, fleet: Investments, upgrades: GridUpgrades | None
) -> tuple[Market, Dispatch, GenerationMix]:
    """Run the cheapest units first, at one price for all zones, whatever the grid can carry."""
    offered = fleet.available()  # MW by (time, unit)
    stored = fleet.reservoirs()  # these only pass their inflow on
    from_inflow = fleet.inflows(units=stored) * fleet.discharge_efficiency.values[stored]
    offered[:, stored] = np.minimum(offered[:, stored], from_inflow)
    cost = fleet.marginal_cost()  # by (time, unit)
    output = np.zeros(offered.shape)
    price = np.zeros(len(output))
    for hour, load in enumerate(zone_load(grid, fleet).sum(axis=1)):
        order = np.argsort(cost[hour], kind="stable")
        supply = np.cumsum(offered[hour, order])
        output[hour, order] = np.diff(np.minimum(supply, max(load, 0)), prepend=0)
        enough = supply >= load
        price[hour] = cost[hour, order][enough][0] if enough.any() else 3000  # else load is shed
    return market_results(fleet.grid_as_built(grid, upgrades), fleet, output, price)
