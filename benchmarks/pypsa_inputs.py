"""A scenario's zonal day-ahead market as plain arrays, for a PyPSA in another environment."""

from pathlib import Path

import numpy as np

from nexus_interfaces import Investments
from nexus_interfaces.arrays import membership, share
from nexus_kit.markets import months
from nexus_scenario.module import Options, files

_OF_STORES = (
    "capacity",
    "charge_capacity",
    "storage_capacity",
    "initial_level",
    "charge_efficiency",
    "discharge_efficiency",
    "cost",
)


def write_first_month(scenario: Path, file: Path, with_storage: bool) -> float:
    """Without storage, dams pass their inflow straight on. Gives its share of all hours."""
    grid, fleet, demand, design, *_ = files(Options(path=str(scenario)))
    zones = grid.labels("zone").values.astype(str)
    to_zones = membership(grid.zones_of(), len(zones))
    whole = Investments.from_scenario(grid, fleet, demand, design)
    load = (whole.nodal_market_demand(grid) + whole.nodal_exchange(grid)).through(to_zones).at()
    stores = fleet.reservoirs() if with_storage else np.zeros(0, int)
    kept = fleet.kind.values != "storage"
    kept[stores] = False
    capacity = fleet.capacity.values
    stores = stores[capacity[stores] > 0]
    month = months(fleet.labels("time"), design.timezone)[0]
    hours = month.hours
    from_inflow = np.minimum(fleet.inflows(hours), capacity)
    limit = np.where(fleet.kind.values == "dam", from_inflow, fleet.available(hours))
    np.savez(
        file,
        time=month.time.values,
        zones=zones,
        load=load[hours],
        units=fleet.labels("unit").values.astype(str)[kept],
        unit_zone=zones[grid.zones_of(fleet.unit_bus)][kept],
        capacity=capacity[kept],
        availability=share(limit, capacity)[:, kept],
        cost=fleet.marginal_cost(hours).mean(axis=0)[kept],
        borders=design.labels("border").values.astype(str),
        from_zone=design.from_zone.values.astype(str),
        to_zone=design.to_zone.values.astype(str),
        ntc=design.ntc.values[hours],
        stores=fleet.labels("unit").values.astype(str)[stores],
        store_zone=zones[grid.zones_of(fleet.unit_bus)][stores],
        inflow=fleet.inflows(hours, stores),
        last_level=fleet.reservoir_target.values[month.number - 1, stores],
        **{f"store_{name}": fleet.data[name].values[stores] for name in _OF_STORES},
    )
    return len(month) / len(load)
