"""The candidates as one table, the defaults for a scenario without any, and what earlier years have built."""

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.errors import listing
from nexus_interfaces import Candidates, Demand, Economy, Expansion, Fleet, Grid, Investments
from nexus_interfaces.technologies import COSTS, annuity, usual_profile

_SITES = 3
_SHARE_OF_PEAK = {"GasCC": 0.5, "GasSC": 0.5, "WindOn": 0.2, "PV": 0.4, "Battery": 0.2}
_GAS = {"GasCC": (0.58, 2.0), "GasSC": (0.40, 4.0)}  # efficiency, and cost for each MWh
_GAS_PRICE, _GAS_CO2, _BATTERY_HOURS = 20.0, 0.2, 4
_COLUMNS = [name for name, spec in Candidates.variables.items() if spec.dimensions]
_PLAIN = {"unit_fuel": "", "availability": "", "efficiency": 1.0, "charge_efficiency": 1.0, "discharge_efficiency": 1.0}
_UNIT_COLUMNS = [*Fleet.variables.keys() & _COLUMNS]


def candidate_table(
    given: Candidates | None, grid: Grid, fleet: Fleet, demand: Demand, economy: Economy | None, rate: float
) -> pd.DataFrame:
    """With the economy's indices applied, and `annuity`: the annualised investment for each MW."""
    table = given.data[_COLUMNS].to_dataframe() if given and given.given else _defaults(grid, fleet, demand, rate)
    table = table[grid.in_focus(table.unit_bus.to_numpy(str))]
    for column, dim in (("unit_fuel", "fuel"), ("availability", "profile")):
        if unknown := set(table[column]) - {"", *fleet.labels(dim)}:
            raise InputError(f"candidates name a {dim} that the fleet does not have: {listing(sorted(unknown))}")

    def index(name: str) -> float:
        return economy.data[f"{name}_cost_index"].item() if economy else 1.0

    return table.assign(
        annuity=(table.overnight_cost * annuity(rate, table.lifetime.to_numpy(float)) + table.annual_cost)
        * index("investment"),
        cost=table.cost * index("variable"),
        fixed_cost=table.fixed_cost * index("fixed"),
    )


def _defaults(grid: Grid, fleet: Fleet, demand: Demand, rate: float) -> pd.DataFrame:
    nodal, focus = demand.nodal_demand(grid), grid.in_focus()
    peak = max((nodal.series @ nodal.weights[:, focus].sum(axis=1)).max(), 0)
    sites = _strongest_buses(grid, fleet, nodal.mean() != 0)
    kinds = _default_kinds(grid, fleet, rate)
    unit = "" if fleet.currency == "EUR" else f", with costs in EUR that count as {fleet.currency}"
    warn(f"the scenario has no table candidates, so the defaults apply: {listing(kinds)} at {listing(sites)}{unit}")
    blank = dict.fromkeys(_COLUMNS, 0.0) | _PLAIN
    rows = {
        f"new {name} {bus}": blank
        | own
        | {"technology": name, "unit_bus": bus, "potential": _SHARE_OF_PEAK[name] * peak / len(sites)}
        for name, own in kinds.items()
        for bus in sites
    }
    return pd.DataFrame.from_dict(rows, "index", columns=_COLUMNS).sort_index()


def _strongest_buses(grid: Grid, fleet: Fleet, has_demand: np.ndarray) -> pd.Index:
    """By the ratings that meet there, in the zone's own synchronous area."""
    from nexus_grid.topology import islands, zone_islands

    ends = np.concatenate([grid.buses_of(grid.from_bus), grid.buses_of(grid.to_bus)])
    strength = pd.Series(np.bincount(ends, np.tile(grid.rating.values, 2), len(has_demand)), grid.labels("bus"))
    active = has_demand | grid.labels("bus").isin(fleet.unit_bus.values)
    home = zone_islands(grid, active)[grid.labels("zone").get_loc(grid.focus_zone)][0]
    return strength[grid.in_focus() & (islands(grid) == home)].nlargest(_SITES).index


def _default_kinds(grid: Grid, fleet: Fleet, rate: float) -> dict[str, dict[str, object]]:
    def costs(name: str) -> dict[str, object]:
        cost = COSTS[name]
        return {
            "overnight_cost": cost.investment(fleet.year),
            "fixed_cost": cost.fixed(fleet.year),
            "lifetime": cost.lifetime,
        }

    gas = min((fuel for fuel in fleet.labels("fuel") if "gas" in fuel.lower()), key=len, default="")
    kinds = {
        name: costs(name)
        | {
            "kind": "thermal",
            "unit_fuel": gas,
            "efficiency": efficiency,
            "co2": _GAS_CO2 / efficiency,
            "hedge_ratio": 0.6,
        }
        | {"cost": cost + (0 if gas else _GAS_PRICE / efficiency)}
        for name, (efficiency, cost) in _GAS.items()
    }
    for name, weather in (("WindOn", "wind"), ("PV", "pv")):
        if profile := usual_profile(grid, fleet, weather):
            kinds[name] = costs(name) | {"kind": "variable", "availability": profile}
    cells, inverter = COSTS["battery"], COSTS["inverter"]
    kinds["Battery"] = {
        "kind": "storage",
        "overnight_cost": _BATTERY_HOURS * cells.investment(fleet.year),
        "lifetime": cells.lifetime,
        "annual_cost": inverter.investment(fleet.year) * float(annuity(rate, inverter.lifetime)),
        "fixed_cost": inverter.fixed(fleet.year),
    } | {"storage_hours": _BATTERY_HOURS, "charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    return kinds


BUILT_COLUMNS = ["candidate", "technology", "capacity", "built_in", "last_year", "investment_cost"]


def still_standing(earlier: Expansion | None, table: pd.DataFrame, year: int) -> pd.DataFrame:
    built = earlier.data[BUILT_COLUMNS].to_dataframe() if earlier else pd.DataFrame(columns=BUILT_COLUMNS)
    built = built[built.last_year >= year]
    if len(lost := built.index[~built.candidate.isin(table.index)]):
        raise InputError(f"{listing(lost)} still stand in {year}, but their candidates are gone from the scenario")
    return built


def vintage(table: pd.DataFrame, capacity: pd.Series, year: int) -> pd.DataFrame:
    chosen = table.loc[capacity.index]
    built = {"candidate": chosen.index, "technology": chosen.technology, "capacity": capacity, "built_in": year}
    built |= {
        "last_year": year + np.ceil(chosen.lifetime.astype(float)) - 1,
        "investment_cost": chosen.annuity * capacity,
    }
    return pd.DataFrame(built, chosen.index).rename(index=lambda name: f"{name} {year}")


def with_built(investments: Investments, table: pd.DataFrame, built: pd.DataFrame) -> Investments:
    if built.empty:
        return investments
    if len(taken := built.index.intersection(investments.labels("unit"))):
        raise InputError(f"a new unit would be called {taken[0]!r}, like one of the scenario. Rename the candidate.")
    own, capacity = table.loc[built.candidate], built.capacity.to_numpy(float)
    units = {name: own[name].to_numpy(Candidates.variables[name].dtype) for name in _UNIT_COLUMNS}
    units |= {"capacity": capacity, "investment_cost": built.investment_cost.to_numpy(float)}
    units["storage_capacity"] = capacity * own.storage_hours.to_numpy(float)
    units["charge_capacity"] = capacity * (own.kind.to_numpy() == "storage")
    return investments.with_units(units, list(built.index))
