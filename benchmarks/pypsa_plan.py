"""A net-zero scenario's capacity expansion in PyPSA, with HiGHS's interior-point solver `hipo`.

    python benchmarks/pypsa_plan.py SCENARIO CO2_CAP

It reads the tables of a scenario with one bus in each zone, and prints the cost for a year. New
storage is cyclic here, and starts half full in CentIv.
"""

import logging
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

folder = Path(sys.argv[1])
demand, profiles = (
    pd.read_csv(folder / f"{name}.csv", index_col="time").reset_index(drop=True)
    for name in ("demand", "profiles")
)
zone_of = pd.read_csv(folder / "buses.csv", index_col="bus").zone
part_of_year = len(demand) / 8760
network = pypsa.Network()


def table(name: str) -> pd.DataFrame:
    """By its first column, with each row's `zone`."""
    frame = pd.read_csv(folder / f"{name}.csv", index_col=0)
    return frame.assign(zone=frame.bus.map(zone_of)) if "bus" in frame else frame


def shape(name: Any, otherwise: float = 1) -> pd.Series:
    """A profile, or a number in every hour."""
    if name in profiles:
        return profiles[name]
    return pd.Series(otherwise if pd.isna(name) else float(name), profiles.index)


def extendable(nominal: str, potential: float, annual_cost: float) -> dict[str, Any]:
    """The attributes of what is built from nothing."""
    limits = {f"{nominal}_extendable": True, f"{nominal}_max": potential}
    return limits | {"capital_cost": annual_cost * part_of_year}


def add_plant(name: str, row: Any, size: dict[str, Any]) -> None:
    """A unit or a candidate, but for a turbine."""
    own = {"bus": row.zone, "marginal_cost": row.cost, **size}
    if row.kind != "storage":
        network.add("Carrier", name, co2_emissions=np.nan_to_num(row.get("co2_t_per_mwh", 0)))
        network.add("Generator", name, carrier=name, p_max_pu=shape(row.availability), **own)
        return
    own["efficiency_store"] = row.charge_efficiency
    own["efficiency_dispatch"] = row.discharge_efficiency
    if "p_nom" not in size:
        own |= {"max_hours": row.storage_hours, "cyclic_state_of_charge": True}
    else:
        half = row.storage_mwh / 2
        at_the_end = pd.Series(half, profiles.index).where(profiles.index == profiles.index[-1])
        own |= {"state_of_charge_initial": half, "state_of_charge_set": at_the_end}
        own["max_hours"] = row.storage_mwh / row.capacity_mw
    network.add("StorageUnit", name, **own)


def add_plants(capped_zone: str) -> None:
    """Only those of one zone count toward the cap."""
    for name, row in table("units").iterrows():
        row["co2_t_per_mwh"] *= row.zone == capped_zone
        add_plant(name, row, {"p_nom": row.capacity_mw})
    for name, row in table("candidates").iterrows():
        if pd.isna(row.fuel):
            add_plant(name, row, extendable("p_nom", row.potential_mw, row.annual_cost))
            continue
        each = row.efficiency  # a link's size is that of its input
        size = extendable("p_nom", row.potential_mw / each, row.annual_cost * each)
        ends = {"bus0": row.fuel, "bus1": row.zone}
        network.add("Link", name, efficiency=each, marginal_cost=row.cost * each, **ends, **size)


def add_hydrogen() -> None:
    """Each carrier is in one zone."""
    for name, row in table("carriers").iterrows():
        network.add("Bus", name)
        imports = {"p_nom": row.import_mw, "marginal_cost": row.import_price}
        network.add("Generator", f"{name} import", bus=name, **imports)
    for name, row in table("converters").iterrows():
        size = extendable("p_nom", row.potential_mw, row.annual_cost)
        ends = {"bus0": row.zone, "bus1": row.output}
        network.add("Link", name, efficiency=row.efficiency, marginal_cost=row.cost, **ends, **size)
    for name, row in table("stores").iterrows():
        size = extendable("e_nom", row.potential_mwh, row.annual_cost)
        own = {"bus": row.carrier, "standing_loss": row.standing_loss}
        network.add("Store", name, e_cyclic=True, **own, **size)


def windows(row: Any) -> pd.Series:
    """Each hour's. The horizon starts on a Monday."""
    return profiles.index.to_series() // np.nan_to_num(row.window_h, nan=24)


def add_loads() -> None:
    """A flexible one has a store for its lead, with a link there and one back."""
    for name, row in table("loads").iterrows():
        bus = row.zone if pd.isna(row.carrier) else row.carrier
        usual = shape(row.profile)
        network.add("Load", name, bus=bus, p_set=row.size_mw * usual)
        if pd.isna(row.max_profile):
            continue
        network.add("Bus", name)
        room = shape(row.max_profile) - usual
        network.add("Link", f"{name} up", bus0=bus, bus1=name, p_nom=row.size_mw, p_max_pu=room)
        down = {"p_max_pu": usual - shape(row.min_profile), "marginal_cost": row.shift_cost}
        network.add("Link", f"{name} down", bus0=name, bus1=bus, p_nom=row.size_mw, **down)
        is_open = windows(row).duplicated(keep="last")
        ahead = shape(row.ahead_h, 168) * is_open
        behind = shape(row.behind_h, 168) * is_open
        network.add("Store", name, bus=name, e_nom=row.size_mw, e_max_pu=ahead, e_min_pu=-behind)


def limit_shifts(*_: object) -> None:
    """max_shift, in each window."""
    for name, row in table("loads").dropna(subset="max_shift").iterrows():
        window = windows(row).rename("window").rename_axis("snapshot")
        moved = network.model["Link-p"].sel(name=f"{name} down").groupby(window.to_xarray()).sum()
        most = row.max_shift * row.size_mw * shape(row.profile).groupby(window).sum()
        network.model.add_constraints(moved <= most.to_xarray(), name=f"{name} shift")


def main() -> None:
    """Build, solve, and print."""
    logging.disable(logging.WARNING)
    network.set_snapshots(demand.index)
    zones = demand.columns
    network.add("Bus", zones)
    network.add("Load", zones, bus=zones, p_set=demand)
    network.add("Generator", zones + " shed", bus=zones, p_nom=1e5, marginal_cost=3000)
    for start, row in table("borders").iterrows():
        network.add("Link", start + row.to_zone, bus0=start, bus1=row.to_zone, p_nom=row.ntc_mw)
    add_hydrogen()
    add_plants(capped_zone=zones[0])
    add_loads()
    network.add("GlobalConstraint", "co2", sense="<=", constant=float(sys.argv[2]) * part_of_year)
    options = {"solver": "hipo", "run_crossover": "off", "output_flag": False}
    _, ending = network.optimize(
        extra_functionality=limit_shifts, solver_options=options, io_api="direct"
    )
    print(pypsa.__version__, ending, (network.objective or 0) / part_of_year)


if __name__ == "__main__":
    main()
