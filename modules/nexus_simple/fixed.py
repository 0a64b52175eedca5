"""Investments `fixed`: builds nothing."""

import nexus
from nexus_interfaces import Demand, Economy, Fleet, Grid, Investments, MarketDesign
from nexus_interfaces.reserve_growth import ReserveGrowth


@nexus.module(slot="investments")
def fixed(
    grid: Grid, fleet: Fleet, demand: Demand, design: MarketDesign, economy: Economy | None, options: ReserveGrowth
) -> Investments:
    """Take the scenario's fleet, apply the economy's response, and raise reserves for added wind and PV."""
    return options.grown(Investments.from_scenario(grid, fleet, demand, design, economy), grid)
