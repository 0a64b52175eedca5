"""eMark, and its nodal variant, as modules."""

import nexus
from nexus_emark.options import Options, SpotOptions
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


@nexus.module(slot="market")
def nodal(
    grid: Grid, investments: Investments, design: MarketDesign, upgrades: GridUpgrades | None, options: SpotOptions
) -> tuple[Market, Dispatch, GenerationMix]:
    """Clear each hour on the whole DC grid, with a price at every bus. It has no futures or reserves."""
    from nexus_emark.memo import clear
    from nexus_emark.results import with_flows
    from nexus_emark.system import System

    # Only the water values see zones, whose trade the flow-based domain then limits.
    coupling = "fb" if options.hydro == "optimal" else "atc"
    settings = Options(**dict(options), coupling=coupling, futures_period="none", reserve_period="none")
    system = System(upgrades.apply(grid) if upgrades else grid, investments, design, settings, nodal=True)
    market, dispatch, mix = clear(system)
    return with_flows(system, market, dispatch), dispatch, mix
