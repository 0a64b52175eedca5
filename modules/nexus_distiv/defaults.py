"""Tariffs and roofs for a scenario that has none."""

from typing import Any

import pandas as pd

from nexus import warn
from nexus_interfaces import Consumers, Fleet, Grid
from nexus_kit.investments import COSTS, usual_profile
from nexus_kit.options import euro_rate

_TARIFFS = {  # money is EUR/MWh
    "retail": 200,
    "feed_in": 60,
    "market_link": 0.5,
    "energy_price": 50,
    "prosumer_share": 0.15,
    "flexible_share": 0.1,
    "shift_cost": 20,
}
_MONEY = ["retail", "feed_in", "energy_price", "shift_cost", "battery_cost"]
_HOURS_OF_DEMAND = 4  # the batteries' potential, in hours of prosumers' mean demand
_YIELD_FACTORS = {"good": 1.0, "fair": 0.85, "poor": 0.7}
_ABSENT: dict[str, dict[str, Any]] = {  # what stands in for an optional variable
    "region": {"grid_fee": 0.0},
    "rooftop": {"subsidy": 0.0, "pace": 1.0, "start_year": 0, "demand_share": 0.0},
}


def _table(consumers: Consumers | None, dim: str) -> pd.DataFrame:
    names = [name for name, spec in Consumers.variables.items() if spec.dimensions == (dim,)]
    if consumers is None:
        return pd.DataFrame(columns=names)
    return consumers.data[[name for name in names if name in consumers]].to_dataframe()


def _with_optional(table: pd.DataFrame, dim: str) -> pd.DataFrame:
    """With a stand-in for each optional variable that is absent."""
    return table.assign(**{name: table.get(name, own) for name, own in _ABSENT[dim].items()})


def tariffs_of(
    consumers: Consumers | None, grid: Grid, fleet: Fleet, mean_demand: float
) -> pd.DataFrame:
    """By region. By default, the whole focus zone is one."""
    given = _table(consumers, "region")
    if len(given):
        return _with_optional(given, "region")
    warn("the scenario has no table tariffs, so the defaults apply")
    batteries = {
        "battery_cost": COSTS["home battery"].investment(fleet.year),
        "battery_potential": _HOURS_OF_DEMAND * _TARIFFS["prosumer_share"] * mean_demand,
    }
    table = pd.DataFrame(_TARIFFS | batteries, [grid.focus_zone], dtype=float)
    table[_MONEY] *= euro_rate(fleet, "the tariffs, and the cost of home batteries")
    return _with_optional(table, "region")


def rooftops_of(
    consumers: Consumers | None, grid: Grid, fleet: Fleet, mean_demand: pd.Series
) -> pd.DataFrame:
    """By resource class.

    By default, three that could generate about what a region's prosumers use.
    """
    if consumers and consumers.rooftops_given:
        return _with_optional(_table(consumers, "rooftop"), "rooftop")
    profile = usual_profile(grid, fleet, "pv")
    capacity_factor = float(fleet.profiles.sel(profile=profile).mean()) if profile else 0
    if not capacity_factor:
        warn(
            "the scenario has no table rooftops and no profile of sunshine, "
            "so consumers build nothing"
        )
        return _with_optional(_table(None, "rooftop"), "rooftop")
    warn(f"the scenario has no table rooftops, so the defaults apply, with the profile {profile}")
    cost = COSTS["rooftop PV"]
    rate = euro_rate(fleet, "the cost of rooftop PV")
    rows = {
        f"{region} {name}": {
            "rooftop_region": region,
            "potential": max(demand, 0) / capacity_factor / len(_YIELD_FACTORS),
            "yield_factor": factor,
            "availability": profile,
            "overnight_cost": cost.investment(fleet.year) * rate,
            "fixed_cost": cost.fixed(fleet.year) * rate,
        }
        for region, demand in mean_demand.items()
        for name, factor in _YIELD_FACTORS.items()
    }
    return _with_optional(pd.DataFrame.from_dict(rows, "index").sort_index(), "rooftop")
