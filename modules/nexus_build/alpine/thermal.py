"""Thermal plants from powerplantmatching, as available as their measured output shows."""

import numpy as np
import pandas as pd

from nexus_build.alpine.assumptions import around, assumed
from nexus_build.alpine.fleet import Fleet

_GROUPS = {
    "Nuclear": "Nuclear",
    "Lignite": "Lignite",
    "Hard Coal": "Coal",
    "Natural Gas": "Gas",
    "Oil": "Oil",
}
_FUELS = {"Nuclear": "uranium", "Lignite": "lignite", "Coal": "coal", "Gas": "gas", "Oil": "oil"}


def thermal_plants(plants: pd.DataFrame) -> pd.DataFrame:
    """With their `technology`, and the `group` whose output is measured together."""
    group = plants.Fueltype.map(_GROUPS)
    gas = np.where(plants.Technology == "CCGT", "GasCC", "GasSC")
    plants = plants.assign(group=group, technology=group.mask(group == "Gas", gas))
    is_mislisted = (group == "Lignite") & (plants.zone != "DE")  # only Germany reports any
    return plants[group.notna() & (plants.mw >= assumed("smallest_mw")) & ~is_mislisted]


def inflexible_output(output: pd.DataFrame) -> pd.DataFrame:
    """MW by group that ran whatever the price, mostly for heat."""
    lowest = around(output[["Gas", "Coal", "Lignite"]], "inflexible").min()
    return assumed("inflexible_share") * lowest


def add_thermal(fleet: Fleet, zone: str, plants: pd.DataFrame, output: pd.DataFrame) -> None:
    """One zone's plants. They offer what is available beyond their inflexible output."""
    capacity = plants.groupby("group").mw.sum()
    for group, mw in capacity.items():
        flexible = _available(group, mw, output) - inflexible_output(output).get(group, 0)
        fleet.profiles[f"{zone}_{group}"] = (flexible / mw).clip(0, 1)

    fuel = plants.group.map(_FUELS)
    efficiency = _efficiency(plants)
    hedge_ratio = assumed("hedge_ratio")
    is_swiss_nuclear = (plants.group == "Nuclear") & (zone == "CH")
    table = {
        "unit": (plants.technology + f"_{zone}_" + plants.Name).str.replace(" ", "_"),
        "bus": plants.bus,
        "technology": plants.technology,
        "kind": "thermal",
        "capacity_mw": plants.mw.round(1),
        "cost": plants.technology.map(assumed("variable_cost")),
        "fuel": fuel.replace("gas", "gas_it") if zone == "IT" else fuel,
        "efficiency": efficiency.round(3),
        "co2_t_per_mwh": (fuel.map(assumed("co2_of_fuel")) / efficiency).round(3),
        "availability": f"{zone}_" + plants.group,
        "hedge_ratio": np.where(
            is_swiss_nuclear, hedge_ratio["swiss_nuclear"], hedge_ratio["thermal"]
        ),
        "start_year": plants.DateIn,
        "end_year": plants.DateOut,
    }
    fleet.units.append(pd.DataFrame(table))


def _available(group: str, capacity: float, output: pd.DataFrame) -> pd.Series:
    """MW. Reactors run when they can, and coal does so at some time in its window."""
    if group == "Nuclear":
        return around(output[group], group).mean()
    if group in ("Lignite", "Coal"):
        return around(output[group], group).max()
    return pd.Series(assumed("gas_and_oil_availability") * capacity, output.index)


def _efficiency(plants: pd.DataFrame) -> pd.Series:
    """As listed, where that is plausible; or else by age."""
    old = plants.technology.map(assumed("efficiency_1970"))
    new = plants.technology.map(assumed("efficiency_2015"))
    built = np.fmax(plants.DateIn.fillna(assumed("unknown_start")), plants.DateRetrofit)
    by_age = old + (new - old) * np.interp(built, [1970, 2015], [0, 1])
    tolerance = assumed("efficiency_tolerance")
    is_plausible = plants.Efficiency.between(old - tolerance["below"], new + tolerance["above"])
    return plants.Efficiency.where(is_plausible, by_age)
