"""Transfer capacities as a module."""

import nexus
from nexus_capacities.options import Options
from nexus_interfaces import Capacities, Demand, Fleet, Grid, GridUpgrades, MarketDesign
from nexus_kit.cores import serial_blas


@nexus.module(slot="capacities")
@serial_blas()
def capacities(
    grid: Grid,
    fleet: Fleet,
    demand: Demand,
    design: MarketDesign,
    upgrades: GridUpgrades | None,
    options: Options,
) -> Capacities:
    """Replace the scenario's NTCs by what the grid, with its upgrades, can carry."""
    # Imported here, so that checking a config does not wait for linopy.
    from nexus_capacities.procedure import computed

    return computed(upgrades.apply(grid) if upgrades else grid, fleet, demand, design, options)
