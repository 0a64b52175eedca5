"""The peer: the month of `pypsa_inputs.py` in PyPSA with HiGHS, as one LP.

It has no flexible loads, futures, reserves or flow-based coupling, and writes nothing. Reading the
arrays and importing PyPSA are not timed.
"""

import logging
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa


def network_of(month: dict[str, np.ndarray]) -> pypsa.Network:
    """With a bus for each zone."""
    snapshots = pd.DatetimeIndex(month["time"])
    zones = pd.Index(month["zones"])
    units = pd.Index(month["units"])
    borders = pd.Index(month["borders"])
    network = pypsa.Network()
    network.set_snapshots(snapshots)
    network.add("Bus", zones)
    network.add("Load", zones, bus=zones, p_set=pd.DataFrame(month["load"], snapshots, zones))
    network.add("Generator", zones, suffix=" shed", bus=zones, p_nom=1e6, marginal_cost=3000)
    network.add(
        "Generator",
        units,
        bus=month["unit_zone"],
        p_nom=month["capacity"],
        p_max_pu=pd.DataFrame(month["availability"], snapshots, units),
        marginal_cost=month["cost"],
    )
    network.add(
        "Link",
        borders,
        bus0=month["from_zone"],
        bus1=month["to_zone"],
        p_nom=1,
        p_max_pu=pd.DataFrame(month["ntc"], snapshots, borders),
    )
    if len(month["stores"]):
        add_storage(network, month)
    return network


def add_storage(network: pypsa.Network, month: dict[str, np.ndarray]) -> None:
    """Dams and storage, which end the month at the scenario's level."""
    names = pd.Index(month["stores"])
    capacity = month["store_capacity"]
    size = month["store_storage_capacity"]
    levels = pd.DataFrame(np.nan, network.snapshots, names)
    levels.iloc[-1] = month["last_level"] * size
    network.add(
        "StorageUnit",
        names,
        bus=month["store_zone"],
        p_nom=capacity,
        p_min_pu=-month["store_charge_capacity"] / capacity,
        max_hours=size / capacity,
        marginal_cost=month["store_cost"],
        efficiency_store=month["store_charge_efficiency"],
        efficiency_dispatch=month["store_discharge_efficiency"],
        inflow=pd.DataFrame(month["inflow"], network.snapshots, names),
        state_of_charge_initial=month["store_initial_level"] * size,
        state_of_charge_set=levels,
    )


def main(file: Path) -> None:
    """Solve it, and print PyPSA's version and the seconds that it took."""
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    month = dict(np.load(file))
    start = time.perf_counter()
    _, ending = network_of(month).optimize(log_to_console=False, progress=False)
    if ending != "optimal":
        sys.exit(f"it ended {ending}")
    print(pypsa.__version__, time.perf_counter() - start)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
