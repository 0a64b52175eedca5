"""The assessment as a module, and the step from its result to what a plan must have."""

import nexus
from nexus_adequacy.options import Options
from nexus_interfaces import Adequacy, Demand, FirmCapacity, Grid, Investments, MarketDesign
from nexus_kit.cores import serial_blas


@nexus.module(slot="adequacy")
@serial_blas()
def monte_carlo(
    grid: Grid, fleet: Investments, demand: Demand, design: MarketDesign, options: Options
) -> Adequacy:
    """Simulate weather years and outages, and say how often and how much load is not served."""
    from nexus_adequacy.procedure import assessed

    return assessed(grid, fleet, demand, design, options)


@nexus.module(slot="standard")
def firm_capacity(
    adequacy: Adequacy, grid: Grid, fleet: Investments, last: nexus.LastCall[FirmCapacity] = None
) -> FirmCapacity:
    """Work out the firm capacity with which the next plan should meet the `lole_target`."""
    from nexus_adequacy.standard import next_requirement

    return next_requirement(adequacy, grid, fleet, last)
