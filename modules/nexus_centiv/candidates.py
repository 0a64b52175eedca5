"""The candidates as one table, and the defaults for a scenario without any."""

from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.messages import listing
from nexus_interfaces import Candidates, Demand, Economy, Fleet, Grid
from nexus_kit.grid import islands, zone_islands
from nexus_kit.investments import COSTS, annuity, natural_gas, usual_profile
from nexus_kit.options import euro_rate

_COLUMNS = [
    name
    for name, spec in Candidates.variables.items()
    if spec.dims == "candidate" and not spec.optional
]
_OPTIONAL = {"block": 0.0, "cyclic": False, "unit_balance": ""}
_OPTIONAL |= {"forced_outage_rate": 0.0, "repair_hours": 24.0, "blocks": 1.0}
_BLANK = dict.fromkeys(_COLUMNS, 0.0) | {
    "unit_fuel": "",
    "availability": "",
    "efficiency": 1.0,
    "charge_efficiency": 1.0,
    "discharge_efficiency": 1.0,
}

# The default candidates.
_SITES = 3
_MONEY = ["overnight_cost", "annual_cost", "fixed_cost", "cost"]
_SHARE_OF_PEAK = {"GasCC": 0.5, "GasSC": 0.5, "WindOn": 0.2, "PV": 0.4, "Battery": 0.2}
_GAS_EFFICIENCY = {"GasCC": 0.58, "GasSC": 0.40}
_GAS_PLANT_COST = {"GasCC": 2.0, "GasSC": 4.0}  # EUR/MWh, less fuel and CO2
_GAS_PRICE = 20.0  # EUR/MWh, where the scenario has no gas
_GAS_CO2 = 0.2  # t for each MWh of gas
_GAS_HEDGE_RATIO = 0.6
_BATTERY_HOURS = 4
_BATTERY_EFFICIENCY = 0.95  # each way


def candidate_table(
    given: Candidates | None,
    grid: Grid,
    fleet: Fleet,
    demand: Demand,
    economy: Economy | None,
    rate: float,
    is_planned: np.ndarray,
) -> pd.DataFrame:
    """With the economy's indices applied in the focus zone.

    The column `annuity` is the investment for each MW, annualised at this discount `rate`.
    """
    if given and given.given:
        optional = [name for name in _OPTIONAL if name in given]
        table = given.data[_COLUMNS + optional].to_dataframe()
    else:
        table = _defaults(grid, fleet, demand, rate)
    table = table.assign(**{name: blank for name, blank in _OPTIONAL.items() if name not in table})
    buses = table.unit_bus.to_numpy(str)
    is_outside = ~is_planned[grid.zones_of(buses)]
    if len(idle := table.index[is_outside & (table.potential > 0)]):
        warn(f"{listing(idle)} lie outside the planned zones, and are never built. See zones")
    table["potential"] *= ~is_outside
    for column, dim in (("unit_fuel", "fuel"), ("availability", "profile")):
        unknown = sorted(set(table[column]) - {"", *fleet.labels(dim)})
        if unknown:
            raise InputError(
                f"candidates name a {dim} that the fleet does not have: {listing(unknown)}"
            )

    def index(name: str) -> np.ndarray:
        return np.where(grid.in_focus(buses), economy.data[name].item() if economy else 1.0, 1.0)

    annualised = table.overnight_cost * annuity(rate, table.lifetime.to_numpy(float))
    return table.assign(
        annuity=(annualised + table.annual_cost) * index("investment_cost_index"),
        cost=table.cost * index("variable_cost_index"),
        fixed_cost=table.fixed_cost * index("fixed_cost_index"),
    )


def _defaults(grid: Grid, fleet: Fleet, demand: Demand, rate: float) -> pd.DataFrame:
    nodal = demand.nodal_demand(grid)
    at_home = nodal.series @ nodal.weights[:, grid.in_focus()].sum(axis=1)
    peak = max(at_home.max(), 0)
    sites = _strongest_buses(grid, fleet, nodal.mean())
    technologies = _gas_plants(grid, fleet) | _wind_and_pv(grid, fleet)
    technologies["Battery"] = _battery(fleet.year, rate)

    gas = natural_gas(grid, fleet) or f"gas at {_GAS_PRICE:g} EUR/MWh"
    profiles = [
        values["availability"] for values in technologies.values() if "availability" in values
    ]
    warn(
        "the scenario has no table candidates, so the defaults apply: "
        f"{listing(technologies)} at {listing(sites)}. They burn {gas}"
        + (f", and follow the profiles {listing(profiles)}" if profiles else "")
    )
    rows = {}
    for name, values in technologies.items():
        potential = _SHARE_OF_PEAK[name] * peak / len(sites)
        for bus in sites:
            place = {"technology": name, "unit_bus": bus, "potential": potential}
            rows[f"new {name} {bus}"] = _BLANK | values | place
    table = pd.DataFrame.from_dict(rows, "index", columns=_COLUMNS).sort_index()
    table[_MONEY] *= euro_rate(fleet, "the candidates' costs")
    return table


def _strongest_buses(grid: Grid, fleet: Fleet, mean_demand: np.ndarray) -> pd.Index:
    """By the ratings that meet there, in the zone's own synchronous area."""
    buses = grid.labels("bus")
    ends = np.concatenate([grid.buses_of(grid.from_bus), grid.buses_of(grid.to_bus)])
    strength = pd.Series(np.bincount(ends, np.tile(grid.rating.values, 2), len(buses)), buses)
    strength += 1e-9 * mean_demand  # so that no name decides between equally strong ones
    active = (mean_demand != 0) | buses.isin(fleet.unit_bus.values)
    area = zone_islands(grid, active)[grid.labels("zone").get_loc(grid.focus_zone)][0]
    return strength[grid.in_focus() & (islands(grid) == area)].nlargest(_SITES).index


def _default_costs(technology: str, year: int) -> dict[str, Any]:
    cost = COSTS[technology]
    return {
        "overnight_cost": cost.investment(year),
        "fixed_cost": cost.fixed(year),
        "lifetime": cost.lifetime,
    }


def _gas_plants(grid: Grid, fleet: Fleet) -> dict[str, dict[str, Any]]:
    gas = natural_gas(grid, fleet)
    plants = {}
    for name, efficiency in _GAS_EFFICIENCY.items():
        fuel_cost = 0 if gas else _GAS_PRICE / efficiency
        plants[name] = _default_costs(name, fleet.year) | {
            "kind": "thermal",
            "unit_fuel": gas,
            "efficiency": efficiency,
            "co2": _GAS_CO2 / efficiency,
            "hedge_ratio": _GAS_HEDGE_RATIO,
            "cost": _GAS_PLANT_COST[name] + fuel_cost,
        }
    return plants


def _wind_and_pv(grid: Grid, fleet: Fleet) -> dict[str, dict[str, Any]]:
    """Those for which the scenario has a profile."""
    plants = {}
    for name, weather in (("WindOn", "wind"), ("PV", "pv")):
        if profile := usual_profile(grid, fleet, weather):
            costs = _default_costs(name, fleet.year)
            plants[name] = costs | {"kind": "variable", "availability": profile}
    return plants


def _battery(year: int, rate: float) -> dict[str, Any]:
    """Its inverter lasts shorter than its cells, so that comes annualised."""
    cells = COSTS["battery"]
    inverter = COSTS["inverter"]
    return {
        "kind": "storage",
        "overnight_cost": _BATTERY_HOURS * cells.investment(year),
        "lifetime": cells.lifetime,
        "annual_cost": inverter.investment(year) * float(annuity(rate, inverter.lifetime)),
        "fixed_cost": inverter.fixed(year),
        "storage_hours": _BATTERY_HOURS,
        "charge_efficiency": _BATTERY_EFFICIENCY,
        "discharge_efficiency": _BATTERY_EFFICIENCY,
    }
