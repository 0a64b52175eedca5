"""What some consumers face, and what they choose."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

HOURLY = ("pv_output", "battery_output", "shifted_demand")


@dataclass(frozen=True)
class Meter:
    """The consumers of a region, or a group of them. Arrays are by hour."""

    region: str
    demand: np.ndarray  # MW, without the table `loads`
    buy: np.ndarray  # the tariff for each MWh from the grid
    sell: np.ndarray  # and for each MWh into it
    grid_fee: float  # as the scenario gives it
    flexible_share: float
    shift_cost: float


@dataclass(frozen=True)
class Choice:
    """What they build and do. Amounts of energy are over the horizon.

    Attributes:
        meter: What they faced.
        roofs: By rooftop, with variables of `Distributed` as its columns.
        battery: In MWh.
        battery_cost: A year.
        hourly: MW by time, for each variable of `HOURLY`.
        used: The MWh that they all use.
        used_by_prosumers: The part of those who have a supply of their own.
        bought_by_prosumers: What those still take from the grid.
        load_share: The part of each of the sectors' loads that they manage themselves.
    """

    meter: Meter
    roofs: pd.DataFrame
    battery: float
    battery_cost: float
    hourly: dict[str, np.ndarray]
    used: float
    used_by_prosumers: float
    bought_by_prosumers: float
    load_share: np.ndarray | float = 0.0
