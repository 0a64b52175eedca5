"""Thermal fleets: TYNDP's capacities, in steps of ERAA's standard plants."""

from typing import Any

import pandas as pd

from nexus_build.europe.eraa import Eraa
from nexus_build.europe.scope import YEARS, assumed, by_year
from nexus_build.europe.tables import Tables
from nexus_build.europe.tyndp import Tyndp

_CLEAN_FUELS = ("hydrogen", "biomass", "synthetic_methane")


def add_thermal(tables: Tables, zone: str, tyndp: Tyndp, eraa: Eraa) -> None:
    """At the zone's one bus. The most efficient plants have the must-run output, only in 2030."""
    technologies = assumed("thermal_technology")
    must_run = eraa.must_run.get(zone, pd.Series()).drop("Nuclear", errors="ignore").to_dict()
    for technology, steps in assumed("thermal_steps").items():
        categories = [name for name, own in technologies.items() if own == technology]
        fleet = tyndp.capacity(zone, categories)
        group = assumed("eraa_class").get(technology)
        for kind, share in steps.items():
            capacity = (share * fleet).round()
            if not capacity.any():
                continue
            least = min(must_run.get(group, 0), capacity.iloc[0])
            must_run[group] = must_run.get(group, 0) - least
            fuel = assumed("thermal_fuel")[technology]
            if fuel == "lignite":
                fuel += f"_{assumed('lignite_group').get(zone, 2)}"
            tables.add_unit(
                f"{zone} {technology} {eraa.plants.efficiency[kind]:.0%}",
                capacity,
                bus=zone,
                technology=technology,
                **plant(tables, eraa, kind, fuel),
                **outages(eraa, kind, zone, group),
                blocks=(capacity / assumed("block_mw")[technology]).round().clip(lower=1),
                min_mw=by_year(round(least) * (YEARS[0] == YEARS)),
            )


def plant(tables: Tables, eraa: Eraa, kind: str, fuel: str) -> dict[str, Any]:
    """The cells of one of ERAA's standard plants, for a unit or a candidate."""
    own = eraa.plants.loc[kind]
    profile, values = eraa.availability(kind)
    tables.profiles[profile] = values
    return {
        "kind": "thermal",
        "cost": own.cost,
        "fuel": fuel,
        "efficiency": own.efficiency,
        "co2_t_per_mwh": own.co2 * (fuel not in _CLEAN_FUELS),
        "availability": profile,
    }


def outages(eraa: Eraa, kind: str, zone: str, group: str | None) -> dict[str, float]:
    """The country's own rate for this class of plants, or else the standard one."""
    own = eraa.plants.loc[kind]
    rate = eraa.outage_rate.get((zone, group), 0) or own.outage_rate
    return {"forced_outage_rate": rate, "repair_h": 24 * own.repair_days}
