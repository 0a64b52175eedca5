"""The public lists of plants, each with its bus: powerplantmatching, and the JRC's hydro plants."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from nexus_build.grid import Grid
from nexus_build.sources import Sources

_ZONES = {"Switzerland": "CH", "Austria": "AT", "Germany": "DE", "France": "FR", "Italy": "IT"}


def read_plants(sources: Sources, grid: Grid, year: int) -> pd.DataFrame:
    """Those of every kind that are in service and have a location, with their `bus`."""
    plants = pd.read_csv(sources["powerplants.csv"]).rename(columns={"Capacity": "mw"})
    plants["zone"] = plants.Country.map(_ZONES)
    in_service = ~(plants.DateIn > year) & ~(plants.DateOut < year)
    plants = plants[in_service & plants.zone.isin(grid.buses.zone)].dropna(subset=["lon", "lat"])
    return plants.assign(bus=grid.connect(plants))


def read_hydro(sources: Sources, grid: Grid, pump_power: Mapping[str, float]) -> pd.DataFrame:
    """MW by (zone, bus), as `river`, `dam` and `pump`. Turbines beyond its pumps make a dam.

    `pump_power` is by zone: the pumps' share of the turbines' MW, where it is not listed.
    """
    plants = pd.read_csv(sources["plant-database.csv"], encoding="utf-8-sig")
    plants = plants.rename(columns={"country_code": "zone", "installed_capacity_MW": "mw"})
    plants = plants[plants.zone.isin(list(pump_power))]
    listed = plants.pumping_MW.fillna(plants.mw * plants.zone.map(pump_power))
    pump = np.minimum(listed, plants.mw) * (plants.type == "HPHS")
    river = plants.mw * (plants.type == "HROR")
    parts = pd.DataFrame({"river": river, "pump": pump, "dam": plants.mw - river - pump})
    return parts.groupby([plants.zone, grid.connect(plants).rename("bus")]).sum()
