"""The nodal market as a module."""

import nexus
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
from nexus_kit.options import SpotOptions


@nexus.module(slot="market")
@serial_blas()
def nodal(
    grid: Grid,
    investments: Investments,
    design: MarketDesign,
    upgrades: GridUpgrades | None,
    options: SpotOptions,
) -> tuple[Market, Dispatch, GenerationMix]:
    """Clear each hour on the whole DC grid: a price at every bus, and no futures or reserves."""
    # Imported here, so that checking a config does not wait for linopy.
    from nexus_nodal.procedure import clear_horizon

    options = options.in_currency_of(investments)
    grid = investments.grid_as_built(grid, upgrades)
    return clear_horizon(grid, investments, investments.design_as_built(design), options)
