"""The least-cost market as a module."""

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
from nexus_optimal.options import Options


@nexus.module(slot="market")
@serial_blas()
def optimal(
    grid: Grid,
    investments: Investments,
    design: MarketDesign,
    upgrades: GridUpgrades | None,
    options: Options,
) -> tuple[Market, Dispatch, GenerationMix]:
    """Dispatch all hours at once at least cost, with perfect foresight, on zones or on the grid."""
    # Imported here, so that checking a config does not wait for linopy.
    from nexus_optimal.procedure import clear_horizon

    options = options.in_currency_of(investments)
    grid = investments.grid_as_built(grid, upgrades)
    return clear_horizon(grid, investments, investments.design_as_built(design), options)
