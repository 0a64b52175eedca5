"""The peer: a scenario's zonal day-ahead market in PyPSA with HiGHS, one LP a month.

It has no storage, futures, reserves or flow-based coupling, and writes nothing. Dams pass their
inflow straight on. Reading the scenario and importing PyPSA are not timed.
"""

import logging
import sys
import time
import warnings

import numpy as np
import pandas as pd
import pypsa

from nexus_interfaces import Fleet, Grid, MarketDesign
from nexus_interfaces.arrays import membership, share
from nexus_kit.markets import months
from nexus_scenario.module import Options, files


def network_of(
    grid: Grid, fleet: Fleet, design: MarketDesign, load: np.ndarray, hours: slice
) -> pypsa.Network:
    """Some hours of the market, with a bus for each zone."""
    snapshots = fleet.labels("time")[hours]
    zones = grid.labels("zone")
    units = fleet.labels("unit")
    kept = fleet.kind.values != "storage"
    capacity = fleet.capacity.values
    limit = np.where(
        fleet.kind.values == "dam",
        np.minimum(fleet.inflows(hours), capacity),
        fleet.available(hours),
    )
    network = pypsa.Network()
    network.set_snapshots(snapshots)
    network.add("Bus", zones)
    network.add("Load", zones, bus=zones, p_set=pd.DataFrame(load[hours], snapshots, zones))
    network.add("Generator", zones, suffix=" shed", bus=zones, p_nom=1e6, marginal_cost=3000)
    network.add(
        "Generator",
        units[kept],
        bus=zones[grid.zones_of(fleet.unit_bus)][kept],
        p_nom=capacity[kept],
        p_max_pu=pd.DataFrame(share(limit, capacity), snapshots, units).loc[:, kept],
        marginal_cost=fleet.marginal_cost(hours).mean(axis=0)[kept],
    )
    borders = design.labels("border")
    ntc = design.ntc[hours].to_pandas()
    network.add(
        "Link",
        borders,
        bus0=design.from_zone.values,
        bus1=design.to_zone.values,
        p_nom=1,
        p_max_pu=ntc,
    )
    return network


def main(path: str) -> None:
    """Solve all months, and print the seconds that it took."""
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    grid, fleet, demand, design, *_ = files(Options(path=path))
    to_zones = membership(grid.zones_of(), len(grid.labels("zone")))
    load = (demand.nodal_demand(grid) + demand.nodal_exchange(grid)).through(to_zones).at()
    start = time.perf_counter()
    for month in months(fleet.labels("time"), design.timezone):
        network = network_of(grid, fleet, design, load, month.hours)
        _, ending = network.optimize(log_to_console=False, progress=False)
        if ending != "optimal":
            sys.exit(f"month {month.number} ended {ending}")
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main(sys.argv[1])
