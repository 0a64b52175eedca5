"""DistIv as a module."""

import nexus
from nexus_distiv.options import Options
from nexus_interfaces import Consumers, Demand, Distributed, Economy, Expansion, Fleet, Grid
from nexus_kit.cores import serial_blas


@nexus.module(slot="distributed")
@serial_blas()
def distiv(
    grid: Grid,
    fleet: Fleet,
    demand: Demand,
    consumers: Consumers | None,
    expansion: Expansion | None,
    economy: Economy | None,
    earlier: nexus.PreviousYear[Distributed],
    options: Options,
) -> Distributed:
    """Let consumers choose rooftop PV, home batteries and load shifting, against their tariffs."""
    from nexus_distiv.regions import Regions

    regions = Regions(grid, fleet, demand, consumers, economy, options)
    return regions.choose(expansion.price.values if expansion else None, earlier)
