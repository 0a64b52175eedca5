"""What a new plant burns, and what it costs to run."""

import numpy as np

from nexus import InputError, warn
from nexus_interfaces import Fleet, Grid
from nexus_kit.investments import natural_gas, plant_type_of

# Our assumptions for a new plant: its technology, its efficiency, and t of CO2 for a MWh of fuel.
_MODERN = {"gas": ("GasCC", 0.58, 0.2), "coal": ("Coal", 0.45, 0.34)}


def running_costs(
    grid: Grid, fleet: Fleet, roles: np.ndarray, zone: str, plant_type: str
) -> dict[str, object]:
    """Those of the zone's most efficient unit of that type, or else of any zone's.

    `roles` is by unit. Gives variables of the dataset `capacity_plan`.
    """
    fits = np.isin(roles, [plant_type, f"open-cycle {plant_type}"])
    if not fits.any():
        return _assumed(grid, fleet, zone, plant_type)
    at_home = grid.labels("zone")[grid.zones_of(fleet.unit_bus)] == zone
    # The last of these counts most.
    like = np.lexsort((fleet.efficiency.values, at_home, roles == plant_type, fits))[-1]
    return {
        "technology": fleet.technology.values[like],
        "fuel": fleet.unit_fuel.values[like],
        "efficiency": fleet.efficiency.values[like],
        "co2": fleet.co2.values[like],
        "cost": fleet.cost.values[like],
    }


def _assumed(grid: Grid, fleet: Fleet, zone: str, plant_type: str) -> dict[str, object]:
    """Late in a pathway, all such units may have retired. The fuel's price is still there."""
    if plant_type == "gas":
        fuel = natural_gas(grid, fleet)
    else:
        fuels = [name for name in fleet.labels("fuel") if plant_type_of(name) == plant_type]
        fuel = min(fuels, key=len, default="")  # the plainest name, as for gas
    advice = f"Add a thermal one with a technology such as {plant_type}, even of 0 MW"
    if not fuel:
        raise InputError(
            f"{zone} needs new {plant_type} plants, and no unit in service in {fleet.year} shows "
            f"what one costs to run. {advice}"
        )
    technology, efficiency, co2 = _MODERN[plant_type]
    warn(
        f"no {plant_type} unit is in service, so new ones are assumed to burn {fuel} at an "
        f"efficiency of {efficiency:g}, with {co2:g} t of CO2 for a MWh of fuel, and no other "
        f"variable cost. {advice}"
    )
    return {
        "technology": technology,
        "fuel": fuel,
        "efficiency": efficiency,
        "co2": co2 / efficiency,
        "cost": 0.0,
    }
