"""eMark as a module."""

import nexus
from nexus_emark.options import Options
from nexus_interfaces import Dispatch, GenerationMix, Grid, GridUpgrades, Investments, Market, MarketDesign


@nexus.module(slot="market")
def emark(
    grid: Grid, investments: Investments, design: MarketDesign, upgrades: GridUpgrades | None, options: Options
) -> tuple[Market, Dispatch, GenerationMix]:
    """Clear monthly futures, weekly reserves and the hourly day-ahead market of coupled zones."""
    # Imported here, so that checking a config does not wait for linopy and pandapower.
    from nexus_emark.memo import cleared
    from nexus_emark.results import with_flows
    from nexus_emark.system import System

    system = System(upgrades.apply(grid) if upgrades else grid, investments, design, options)
    market, dispatch, mix = cleared(system, grid)
    return with_flows(system, market, dispatch), dispatch, mix
