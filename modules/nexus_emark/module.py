"""eMark as a module."""

import nexus
from nexus_emark.options import Options
from nexus_interfaces import (
    Dispatch,
    GenerationMix,
    Grid,
    GridUpgrades,
    Investments,
    Market,
    MarketDesign,
)
from nexus_kit.cores import serial_blas


@nexus.module(slot="market")
@serial_blas()
def emark(
    grid: Grid,
    investments: Investments,
    design: MarketDesign,
    upgrades: GridUpgrades | None,
    options: Options,
) -> tuple[Market, Dispatch, GenerationMix]:
    """Clear monthly futures, weekly reserves and the hourly day-ahead market of coupled zones."""
    # Imported here, so that checking a config does not wait for linopy.
    from nexus_emark.procedure import clear_horizon

    options = options.in_currency_of(investments)
    grid = investments.grid_as_built(grid, upgrades)
    return clear_horizon(grid, investments, investments.design_as_built(design), options)
