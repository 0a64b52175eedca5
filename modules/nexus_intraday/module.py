"""The intraday market as a module."""

import nexus
from nexus_interfaces import Balancing, Dispatch, Grid, Investments, Market, MarketDesign
from nexus_intraday.options import Options
from nexus_kit.cores import serial_blas


@nexus.module(slot="balancing")
@serial_blas()
def intraday(
    grid: Grid,
    investments: Investments,
    design: MarketDesign,
    market: Market,
    dispatch: Dispatch,
    options: Options,
) -> Balancing:
    """Draw forecast errors and outages, trade them within each zone, and activate the reserves."""
    # Imported here, so that checking a config does not wait for it.
    from nexus_intraday.procedure import Balancer
    from nexus_kit.markets import warn_of_carriers_burnt

    fleet = market.as_operated(grid, investments, dispatch)
    result = Balancer(grid, fleet, design, market, dispatch, options).run()
    warn_of_carriers_burnt(investments, dispatch, result)
    return result
