"""CentIv as a module."""

import nexus
from nexus_centiv.options import Options
from nexus_interfaces import (
    Candidates,
    Demand,
    Distributed,
    Economy,
    Expansion,
    FirmCapacity,
    Fleet,
    Grid,
    GridUpgrades,
    Investments,
    MarketDesign,
)
from nexus_kit.cores import serial_blas


@nexus.module(slot="investments")
@serial_blas()
def centiv(
    grid: Grid,
    fleet: Fleet,
    demand: Demand,
    design: MarketDesign,
    candidates: Candidates | None,
    economy: Economy | None,
    distributed: Distributed | None,
    earlier: nexus.PreviousYear[Expansion],
    upgrades: nexus.PreviousYear[GridUpgrades],
    options: Options,
    latest_upgrades: GridUpgrades | None = None,
    last: nexus.LastCall[Expansion] = None,
    firm: FirmCapacity | None = None,
) -> tuple[Investments, Expansion]:
    """Build the plants, storage, converters and borders that make the year cheapest."""
    # Imported here, so that checking a config does not wait for linopy.
    from nexus_centiv.candidates import candidate_table
    from nexus_centiv.enlargements import Enlargements
    from nexus_centiv.procedure import Planner
    from nexus_centiv.unseen import warn_of_unseen_data
    from nexus_centiv.weather import weather_years
    from nexus_centiv.zones import planned_zones

    options = options.in_currency_of(fleet)
    warn_of_unseen_data(fleet, design, options)
    rate = options.discount_rate
    is_planned = planned_zones(grid, options)
    start = Investments.from_scenario(grid, fleet, demand, design, economy)
    planner = Planner(
        grid,
        scenario=Investments.from_scenario(grid, fleet, demand, design),
        start=start.with_distributed(grid, distributed),
        design=design,
        candidates=candidate_table(candidates, grid, fleet, demand, economy, rate, is_planned),
        enlargements=Enlargements(
            candidates, grid, start, design, economy, earlier, rate, is_planned
        ),
        earlier=earlier,
        upgrades=latest_upgrades or upgrades,
        rooftop_pv=float(distributed.pv_capacity.sum()) if distributed else 0.0,
        options=options,
        firm=firm,
        weather=weather_years(grid, fleet, demand, design, options),
    )
    return planner.plan(last)
