"""Investments `fixed`: builds nothing."""

import nexus
from nexus_interfaces import Demand, Distributed, Economy, Fleet, Grid, Investments, MarketDesign
from nexus_interfaces.reserve_growth import ReserveGrowth


@nexus.module(slot="investments")
def fixed(
    grid: Grid,
    fleet: Fleet,
    demand: Demand,
    design: MarketDesign,
    economy: Economy | None,
    distributed: Distributed | None,
    options: ReserveGrowth,
) -> Investments:
    """Take the scenario's fleet, apply the economy's response, and raise reserves for added wind and PV."""
    investments = Investments.from_scenario(grid, fleet, demand, design, economy).with_distributed(grid, distributed)
    return options.grown(investments, grid, float(distributed.pv_capacity.sum()) if distributed else 0.0)
