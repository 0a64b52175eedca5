"""The level of fossil costs, R. Options that are shares of it hold in any year and currency."""

import numpy as np

from nexus import warn
from nexus_interfaces import Fleet
from nexus_interfaces.arrays import share


def fossil_cost(fleet: Fleet, hours: slice) -> np.ndarray:
    """By (time, 1): the mean marginal cost of the units that emit CO2, weighted by capacity."""
    fossil = _fossil_capacity(fleet)
    # The cost is linear in the prices of fuel and CO2, so no table by unit is needed.
    weight = share(fossil, fossil.sum())
    fuel = fleet.labels("fuel").get_indexer(fleet.unit_fuel.values)
    burns = fuel >= 0
    burnt = (weight / fleet.efficiency.values)[burns]  # MWh of fuel for a MWh of them all
    by_fuel = np.bincount(fuel[burns], burnt, len(fleet.labels("fuel")))
    fuel_cost = fleet.fuel_price.values[hours] @ by_fuel
    co2_cost = fleet.co2_price.values[hours] * (weight @ fleet.co2.values)
    return (fuel_cost + co2_cost + weight @ fleet.cost.values)[:, None]


def warn_without_fossil_units(fleet: Fleet, option: str) -> None:
    """For an option that needs them."""
    if not _fossil_capacity(fleet).any():
        warn(f"{option} has no effect: it follows the cost of fossil units, and none emits CO2")


def _fossil_capacity(fleet: Fleet) -> np.ndarray:
    return fleet.capacity.values * (fleet.co2.values > 0)
