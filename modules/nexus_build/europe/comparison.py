"""TYNDP's own market results, in the terms of our scenario, to compare runs with."""

import pandas as pd

from nexus_build.europe import tyndp as names
from nexus_build.europe.flexibility import GRID_BATTERIES, HOME_BATTERIES
from nexus_build.europe.scope import assumed
from nexus_build.europe.tyndp import Tyndp

_STORAGE = [*names.OPEN_PUMPS, *names.CLOSED_PUMPS, *GRID_BATTERIES, *HOME_BATTERIES]


def tyndp_results(tyndp: Tyndp, zones: list[str]) -> pd.DataFrame:
    """TWh by zone, year and weather year.

    It lists no trade, and for National Trends no electrolysis. So `deficit` is demand without
    electrolysis and storage, less generation without storage: net imports, less those two uses.
    """
    generation, demand = (
        tyndp.rows[name].unstack("category", fill_value=0) for name in ("generation", "demand")
    )

    def total(table: pd.DataFrame, categories: list[str]) -> pd.Series:
        return table.reindex(columns=categories).sum(axis=1)

    thermal = pd.Series(assumed("thermal_technology"))
    gas = thermal.index[thermal.map(assumed("thermal_fuel")) == "gas"]
    elsewhere = [*_STORAGE, *generation.filter(like="DRES")]
    used = total(demand, names.NATIVE_DEMAND + names.CAR_DEMAND)
    results = {
        "wind": total(generation, names.WEATHER_DRIVEN["WindOn"] + names.WEATHER_DRIVEN["WindOff"]),
        "solar": total(generation, names.WEATHER_DRIVEN["PV"]),
        "gas": total(generation, list(gas)),
        "nuclear": total(generation, ["Nuclear"]),
        "pumped": total(generation, names.OPEN_PUMPS + names.CLOSED_PUMPS),
        "deficit": used - generation.drop(columns=elsewhere, errors="ignore").sum(axis=1),
    }
    table = (pd.DataFrame(results) / 1e6).round(2).loc[zones]
    return table.rename_axis(["zone", "year", "weather_year"]).reset_index()
