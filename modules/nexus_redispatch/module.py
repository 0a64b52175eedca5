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
    from nexus_kit.markets import warn_of_carriers_burnt
    from nexus_redispatch.procedure import Redispatcher

    grid = investments.grid_as_built(grid, upgrades)
    options = options.in_currency_of(investments)
    fleet = market.as_operated(grid, investments, dispatch)
    result = Redispatcher(grid, fleet, dispatch, market, options).run()
    warn_of_carriers_burnt(investments, dispatch, result)
    return result
