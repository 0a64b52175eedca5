"""Demand by sector, and how flexible cars and heat pumps are."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus_build.europe.demand import DemandShapes
from nexus_build.europe.scope import HOURS, assumed, by_year
from nexus_build.europe.tables import Tables
from nexus_build.europe.tyndp import CAR_DEMAND, NATIVE_DEMAND, Tyndp


@dataclass(frozen=True)
class Uses:
    """A country's MWh by year."""

    general: pd.Series
    cars: pd.Series
    heat_pumps: pd.Series

    @classmethod
    def of(cls, zone: str, tyndp: Tyndp) -> "Uses":
        """What TYNDP does not list apart is taken out of its native demand."""
        native = tyndp.demand(zone, NATIVE_DEMAND)
        listed = tyndp.demand(zone, CAR_DEMAND) - tyndp.generation(zone, ["EV"])
        unlisted = native * by_year(assumed("car_share")) * (listed <= 0)
        heat_pumps = native * by_year(assumed("heat_pump_share"))
        heat_pumps *= assumed("mild_countries").get(zone, 1)
        return cls(native - unlisted - heat_pumps, listed.clip(lower=0) + unlisted, heat_pumps)


def add_demand(tables: Tables, zone: str, uses: Uses, shapes: DemandShapes) -> None:
    """Cars and heat pumps each have a fixed and a flexible load."""
    tables.demand[zone] = shapes.general(zone) * (uses.general.iloc[0] / len(HOURS))
    tables.change("demand", zone, "scale", uses.general / uses.general.iloc[0])

    hours_ahead = assumed("hours_ahead_of_utc").get(zone, 1)
    charging, plugged_in = (f"{name}_utc+{hours_ahead}" for name in ("cars", "plugged_in"))
    tables.profiles[charging], tables.profiles[plugged_in] = shapes.cars(hours_ahead)
    rule = assumed("flexible_cars")
    limits = {"max_profile": plugged_in, "shift_cost": rule["cost"]}
    _add_loads(tables, zone, "Cars", uses.cars, charging, by_year(rule["share"]), limits)

    heat = tables.profiles[f"{zone}_heat"] = shapes.heat(zone)
    rule = assumed("flexible_heat")
    limits = {
        "max_profile": f"{np.ceil(heat.to_numpy().max() + 0.01):.0f}",
        "ahead_h": str(rule["hours"]),
        "behind_h": str(rule["hours"]),
        "shift_cost": rule["cost"],
    }
    _add_loads(tables, zone, "Heat pumps", uses.heat_pumps, f"{zone}_heat", rule["share"], limits)


def _add_loads(
    tables: Tables,
    zone: str,
    sector: str,
    energy: pd.Series,
    profile: str,
    flexible_share: pd.Series | float,
    limits: dict[str, object],
) -> None:
    size = energy / len(HOURS)
    cells = {"bus": zone, "sector": sector, "profile": profile}
    name = f"{zone} {sector}"
    tables.add("loads", load=f"{name} fixed", size_mw=size * (1 - flexible_share), **cells)
    flexible = size * flexible_share
    tables.add(
        "loads", load=f"{name} flexible", size_mw=flexible, **cells, min_profile="0", **limits
    )
