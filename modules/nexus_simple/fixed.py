"""Investments `fixed`: builds nothing."""

import nexus
from nexus_interfaces import Demand, Distributed, Economy, Fleet, Grid, Investments, MarketDesign
from nexus_kit.investments import ReserveGrowth, investment_results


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
    """Build nothing, but apply the economy's response, and raise reserves for added wind and PV."""
    return investment_results([], grid, fleet, demand, design, economy, distributed, options)
