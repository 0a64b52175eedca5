"""Tariffs and roofs for a scenario that has none."""

import numpy as np
import pandas as pd

from nexus import warn
from nexus_interfaces import Consumers, Fleet, Grid
from nexus_interfaces.technologies import COSTS, usual_profile

_TARIFFS = {"retail": 200, "feed_in": 60, "market_link": 0.5, "energy_price": 50, "prosumer_share": 0.15}
_TARIFFS |= {"flexible_share": 0.1, "shift_cost": 20}
_BATTERY_HOURS = 4  # of prosumers' mean demand
_YIELD_FACTORS = {"good": 1.0, "fair": 0.85, "poor": 0.7}


def _table(consumers: Consumers | None, dim: str) -> pd.DataFrame:
    names = [name for name, spec in Consumers.variables.items() if spec.dimensions == (dim,)]
    return consumers.data[names].to_dataframe() if consumers else pd.DataFrame(columns=names)


def tariffs_of(consumers: Consumers | None, grid: Grid, fleet: Fleet, mean_demand: float) -> pd.DataFrame:
    if len(given := _table(consumers, "region")):
        return given
    warn(f"the scenario has no table tariffs, so the defaults apply, which are meant as EUR{_unless_euro(fleet)}")
    battery = {"battery_cost": COSTS["home battery"].investment(fleet.year)}
    battery["battery_potential"] = _BATTERY_HOURS * _TARIFFS["prosumer_share"] * mean_demand
    return pd.DataFrame(_TARIFFS | battery, [grid.focus_zone])


def _unless_euro(fleet: Fleet) -> str:
    return "" if fleet.currency == "EUR" else f" but count as {fleet.currency}"


def rooftops_of(consumers: Consumers | None, grid: Grid, fleet: Fleet, mean_demand: pd.Series) -> pd.DataFrame:
    """By default, three classes that together could generate about what a region's prosumers use."""
    if consumers and consumers.rooftops_given:
        return _table(consumers, "rooftop")
    profile, cost = usual_profile(grid, fleet, "pv"), COSTS["rooftop PV"]
    if profile is None or not (mean := float(fleet.profiles.sel(profile=profile).mean())):
        warn("the scenario has no table rooftops and no profile of sunshine, so consumers build nothing")
        return _table(None, "rooftop")
    warn(f"the scenario has no table rooftops, so the defaults apply, with the profile {profile}")
    rows = {
        f"{region} {name}": {"rooftop_region": region, "potential": max(demand, 0) / mean / 3, "yield_factor": factor}
        for region, demand in mean_demand.items()
        for name, factor in _YIELD_FACTORS.items()
    }
    costs = {"overnight_cost": cost.investment(fleet.year), "fixed_cost": cost.fixed(fleet.year)}
    return pd.DataFrame.from_dict(rows, "index").assign(availability=np.str_(profile), **costs).sort_index()
