"""DistIv as a module."""

import nexus
from nexus_distiv.options import Options
from nexus_interfaces import (
    Consumers,
    Demand,
    Distributed,
    Economy,
    Expansion,
    Fleet,
    Grid,
    Investments,
    MarketDesign,
)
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
    design: MarketDesign | None = None,
    last: nexus.LastCall[Distributed] = None,
) -> Distributed:
    """Let consumers choose rooftop PV, home batteries and load shifting, against their tariffs."""
    from nexus_distiv.loads import Loads
    from nexus_distiv.potentials import Potentials
    from nexus_distiv.procedure import distributed
    from nexus_distiv.regions import Regions

    price = expansion.price.values if expansion else None
    regions = Regions(grid, fleet, demand, consumers, economy, price)
    with_loads = None
    if design and "load_size" in fleet:
        with_loads = Investments.from_scenario(grid, fleet, demand, design, economy)
    loads = Loads(grid, with_loads, consumers, regions)
    potentials = Potentials(fleet.year, economy, earlier, options)
    return distributed(fleet, regions, loads, potentials, last, options)
