"""Dams and pumped storage from the JRC's database, with the inflow that their output implies."""

import pandas as pd

from nexus_build.alpine.assumptions import ZONES, around, assumed, months_of
from nexus_build.alpine.demand import pumping
from nexus_build.alpine.fleet import Fleet
from nexus_build.alpine.measured import Measured


def levels(measured: Measured) -> pd.DataFrame:
    """Share full, by hour and zone."""
    lakes = measured.swiss_lakes
    table = pd.DataFrame(assumed("level_abroad"), lakes.index, list(ZONES))
    return table.assign(CH=lakes / (1e3 * assumed("lake_gwh")["CH"]))


def month_end_levels(measured: Measured) -> pd.DataFrame:
    """Share full, by month and zone."""
    hourly = levels(measured)
    return hourly.groupby(months_of(hourly.index)).last()


def add_dams(fleet: Fleet, zone: str, capacity: pd.Series, measured: Measured) -> None:
    """All of a zone's dams have the same hours of storage, and the same inflow for each MW."""
    capacity = capacity[capacity >= assumed("smallest_mw")]
    size = 1e3 * assumed("lake_gwh")[zone]
    level = levels(measured)[zone]
    output = measured.output[zone]
    pumped_up = assumed("pump_efficiency")["round_trip"] * pumping(measured, zone)
    inflow = output.Dam + output.Pump - pumped_up + size * level.diff().fillna(0)
    fleet.profiles[f"{zone}_inflow"] = (
        around(inflow, "inflow").mean().clip(lower=0) / capacity.sum()
    )
    fleet.add_by_bus(
        "Dam",
        capacity,
        kind="dam",
        cost=assumed("variable_cost")["Dam"],
        storage_mwh=(size * capacity / capacity.sum()).round(),
        initial_level=round(level.iloc[0], 4),
        inflow=f"{zone}_inflow",
        hedge_ratio=assumed("hedge_ratio")["dam"],
    )


def add_pumps(fleet: Fleet, zone: str, capacity: pd.Series) -> None:
    """They have no inflow: it is the dams'."""
    capacity = capacity[capacity >= assumed("smallest_mw")]
    fleet.add_by_bus(
        "Pump",
        capacity,
        kind="storage",
        cost=assumed("variable_cost")["Pump"],
        storage_mwh=(assumed("pump_hours")[zone] * capacity).round(),
        initial_level=0.5,
        charge_mw=capacity.round(1),
        charge_efficiency=assumed("pump_efficiency")["charge"],
        discharge_efficiency=assumed("pump_efficiency")["discharge"],
    )
