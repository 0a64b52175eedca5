"""Redispatch as a module."""

import nexus
from nexus_interfaces import Dispatch, Grid, GridUpgrades, Investments, Market, Redispatch
from nexus_kit.cores import serial_blas
from nexus_redispatch.options import Options


@nexus.module(slot="redispatch")
@serial_blas()
def redispatch(
    grid: Grid,
    investments: Investments,
    market: Market,
    dispatch: Dispatch,
    upgrades: GridUpgrades | None,
    options: Options,
) -> Redispatch:
    """Change the market's schedule at least cost, until it overloads no branch."""
    # Imported here, so that checking a config does not wait for linopy.
    from nexus_redispatch.procedure import Redispatcher

    if upgrades:
        grid = upgrades.apply(grid)
    options = options.in_currency_of(investments)
    return Redispatcher(grid, investments, dispatch, market, options).run()
