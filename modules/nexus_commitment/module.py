"""The market with unit commitment, and the comparison of policies, as modules."""

import nexus
from nexus_commitment.options import Options, PolicyOptions
from nexus_interfaces import (
    Dispatch,
    GenerationMix,
    Grid,
    GridUpgrades,
    Investments,
    Market,
    MarketDesign,
    Policies,
)
from nexus_kit.cores import serial_blas


@nexus.module(slot="market")
@serial_blas()
def commitment(
    grid: Grid,
    investments: Investments,
    design: MarketDesign,
    upgrades: GridUpgrades | None,
    options: Options,
) -> tuple[Market, Dispatch, GenerationMix]:
    """Start and stop units day by day, with stable outputs, least times, ramps and reserves."""
    # Imported here, so that checking a config does not wait for linopy.
    from nexus_commitment.procedure import clear_horizon

    options = options.in_currency_of(investments)
    grid = investments.grid_as_built(grid, upgrades)
    return clear_horizon(grid, investments, investments.design_as_built(design), options)


@nexus.module(slot="policies")
@serial_blas()
def policies(
    grid: Grid,
    investments: Investments,
    design: MarketDesign,
    market: Market,
    upgrades: GridUpgrades | None,
    options: PolicyOptions,
    dispatch: Dispatch | None = None,
) -> Policies:
    """Judge zonal, nodal and stochastic commitment by their cost once wind and sun are known."""
    from nexus_commitment.policies.comparison import compared

    grid = investments.grid_as_built(grid, upgrades)
    design = investments.design_as_built(design)
    fleet = market.as_operated(grid, investments, dispatch) if dispatch else investments
    return compared(grid, fleet, design, market, options.in_currency_of(investments))
