"""A country's plants that follow water or run evenly, from TYNDP's capacities."""

import pandas as pd

from nexus_build.europe.scope import HOURS, assumed
from nexus_build.europe.tables import Tables
from nexus_build.europe.tyndp import CLOSED_PUMPS, OPEN_PUMPS, RESERVOIRS, RIVERS, Tyndp
from nexus_build.europe.water import Water, add_dams, pump_cells

BIOENERGY = ["Other RES"]


def add_rivers(tables: Tables, zone: str, tyndp: Tyndp, water: Water, sites: pd.Series) -> None:
    """`sites` are the weights of the zone's buses."""
    if tyndp.generation(zone, RIVERS).any():
        tables.profiles[f"{zone}_RoR"] = water.rivers(zone)
        spread(tables, "RoR", tyndp.capacity(zone, RIVERS), sites, f"{zone}_RoR")


def add_bioenergy(tables: Tables, zone: str, tyndp: Tyndp, sites: pd.Series) -> None:
    """Likewise."""
    capacity = tyndp.capacity(zone, BIOENERGY)
    if capacity.any():
        share = tyndp.generation(zone, BIOENERGY).sum() / capacity.sum() / len(HOURS)
        spread(tables, "Bioenergy", capacity, sites, f"{min(share, 1):.2f}")


def spread(
    tables: Tables, technology: str, capacity: pd.Series, sites: pd.Series, availability: str
) -> None:
    """A variable unit at each of these buses, with its share of the `capacity` by year."""
    for bus, share in (sites / sites.sum()).items():
        tables.add_unit(
            f"{bus} {technology}",
            (share * capacity).round(1),
            bus=bus,
            technology=technology,
            kind="variable",
            cost=assumed("variable_cost")[technology],
            availability=availability,
        )


def add_reservoirs(tables: Tables, zone: str, tyndp: Tyndp, water: Water) -> None:
    """One dam, with all natural inflow, and one pumped-storage plant. Sizes follow capacity."""
    open_mw = tyndp.detail(zone, "hydro-phs-turbine")
    open_mwh = tyndp.detail(zone, "hydro-phs-reservoir")
    for_pumping = min(open_mwh, assumed("open_pump_hours") * open_mw)

    dams = tyndp.capacity(zone, RESERVOIRS).round()
    size = tyndp.detail(zone, "hydro-reservoir-reservoir") + open_mwh - for_pumping
    if size and tyndp.generation(zone, RESERVOIRS).iloc[0]:
        cells = add_dams(tables, zone, water.inflow(zone), dams.iloc[0], size)
        growth = dams / dams.iloc[0]
        tables.add_unit(f"{zone} Dam", dams, bus=zone, storage_mwh=size * growth, **cells)

    pumps = tyndp.capacity(zone, OPEN_PUMPS + CLOSED_PUMPS).round()
    turbines = open_mw + tyndp.detail(zone, "hydro-phs-pure-turbine")
    hours = assumed("pump_hours")
    pumping = pumps
    if turbines:
        hours = (for_pumping + tyndp.detail(zone, "hydro-phs-pure-reservoir")) / turbines
        pump_mw = tyndp.detail(zone, "hydro-phs-pump") + tyndp.detail(zone, "hydro-phs-pure-pump")
        pumping = pumps * pump_mw / turbines
    tables.add_unit(f"{zone} Pump", pumps, bus=zone, **pump_cells(pumping, hours * pumps))
