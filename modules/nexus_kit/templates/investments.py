"""An investment module: a list of new units."""

import nexus
from nexus_interfaces import Demand, Distributed, Economy, Fleet, Grid, Investments, MarketDesign
from nexus_kit.investments import NewUnit, investment_results


@nexus.module(slot="investments")
def one_plant(
    grid: Grid,
    fleet: Fleet,
    demand: Demand,
    design: MarketDesign,
    economy: Economy | None,
    distributed: Distributed | None,
) -> Investments:
    """Build a gas plant at the focus zone's bus of highest demand."""
    demand_at_home = demand.nodal_demand(grid).mean() * grid.in_focus()  # MW by bus
    plant = NewUnit(
        unit="new gas plant",
        bus=grid.labels("bus")[demand_at_home.argmax()],
        technology="GasCC",
        kind="thermal",
        capacity_mw=500,
        annual_cost=80_000,  # for each MW
        cost=55,  # for each MWh
    )
    return investment_results([plant], grid, fleet, demand, design, economy, distributed)
