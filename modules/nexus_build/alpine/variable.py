"""Units that follow their measured output: wind, sun, rivers, and what runs at any price."""

import pandas as pd

from nexus import warn
from nexus_build.alpine.assumptions import assumed
from nexus_build.alpine.fleet import Fleet


def sites(
    demand_shares: pd.Series, plants: pd.DataFrame, thermal: pd.DataFrame, rivers: pd.Series
) -> dict[str, pd.Series]:
    """For each technology in one zone, the weight of each bus."""
    wind = plants[plants.Fueltype == "Wind"]
    is_offshore = wind.Technology == "Offshore"
    sunny = demand_shares.nlargest(len(demand_shares) // 3)
    return {
        "WindOn": wind[~is_offshore].groupby("bus").mw.sum(),
        "WindOff": wind[is_offshore].groupby("bus").mw.sum(),
        "PV": sunny ** assumed("pv_exponent"),
        "RoR": rivers,
        "Other": demand_shares,
        "Inflexible": thermal[thermal.group != "Nuclear"].groupby("bus").mw.sum(),
    }


def add_variable(
    fleet: Fleet, zone: str, technology: str, output: pd.Series, weights: pd.Series
) -> None:
    """Its capacity is the year's highest output, spread over the buses of most weight."""
    peak = output.max()
    weights = weights[weights > 0].nlargest(assumed("most_sites")[technology])
    if peak < assumed("smallest_peak_mw"):
        return
    if weights.empty:
        lost = f"{output.sum() / 1e3:,.0f} GWh of {technology} in {zone}"
        warn(f"{lost} are left out, as the lists of plants have no site for them")
        return
    profile = f"{zone}_{technology}"
    fleet.profiles[profile] = output / peak
    fleet.add_by_bus(
        technology,
        peak * weights / weights.sum(),
        kind="variable",
        cost=assumed("variable_cost").get(technology, 0),
        availability=profile,
    )
