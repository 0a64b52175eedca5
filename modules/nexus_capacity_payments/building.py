"""Adds gas until a zone is flexible enough, and then coal until it is firm enough."""

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.messages import listing, suggest
from nexus_capacity_payments.options import Options
from nexus_capacity_payments.rules import adequacy, roles_of
from nexus_capacity_payments.running_costs import running_costs
from nexus_interfaces import CapacityPlan, Demand, Fleet, Grid, MarketDesign
from nexus_interfaces.arrays import membership
from nexus_kit.investments import NewUnit, annuity
from nexus_kit.options import euro_rate

_BLOCK_MW = {"gas": 500, "coal": 600}
_KW = 1e3  # in a MW
_NOISE_MW = 1e-6
COLUMNS = [name for name, spec in CapacityPlan.variables.items() if spec.dimensions == ("plant",)]


def planned_zones(grid: Grid, options: Options) -> list[str]:
    """In the grid's order."""
    zones = list(grid.labels("zone"))
    if isinstance(options.zones, str):
        return zones if options.zones == "all" else [grid.focus_zone]
    for name in set(options.zones) - set(zones):
        raise InputError(f"zones: {name!r} is not a zone. {suggest(name, zones)}")
    return [zone for zone in zones if zone in options.zones]


def without_the_aged(fleet: Fleet, grid: Grid, zones: list[str], lifetime: int) -> Fleet:
    """These zones' fossil units retire at that age, unless the scenario gives them an end."""
    is_planned = np.isin(grid.labels("zone")[grid.zones_of(fleet.unit_bus)], zones)
    age = fleet.year - fleet.where_set("first_year")
    retired = is_planned & (fleet.co2.values > 0) & (age >= lifetime)
    if not retired.any():
        return fleet
    names = listing(fleet.labels("unit")[retired])
    mw = fleet.capacity.values[retired].sum()
    warn(f"{mw:,.0f} MW of fossil units have retired at {lifetime} years: {names}")
    return fleet.replace(capacity=fleet.capacity * ~retired, min_output=fleet.min_output * ~retired)


class Builder:
    """`fleet` has the units that stand without any of ours."""

    def __init__(
        self, grid: Grid, fleet: Fleet, demand: Demand, design: MarketDesign, options: Options
    ) -> None:
        self._grid = grid
        self._fleet = fleet
        self._design = design
        self._options = options
        self._roles = roles_of(fleet)
        self._unit_zone = grid.labels("zone")[grid.zones_of(fleet.unit_bus)]
        self._demand = demand.nodal_demand(grid)

    def built(
        self, zone: str, standing: pd.DataFrame, rooftop_pv: float
    ) -> tuple[pd.DataFrame, dict[str, float]]:
        """One zone's new plants, beside those `standing` anywhere; and its adequacy with them."""
        grid = self._grid
        at_home = grid.bus_zone.values == zone
        standing = standing[at_home[grid.buses_of(standing.plant_bus)]]
        demand = self._demand.through(membership(1 * at_home, 2)).at()[:, 1]
        own = self._unit_zone == zone
        roles = np.concatenate([self._roles[own], standing.plant_type.to_numpy(str), ["solar"]])
        offered = self._fleet.capacity.values * (self._fleet.by_unit("strategic_reserve") == 0)
        capacity = np.concatenate([offered[own], standing.capacity, [rooftop_pv]])
        found = vars(adequacy(demand, roles, capacity.astype(float))).copy()

        gas = _blocks(found["flexible_needed"] - found["flexible"], "gas")
        found["flexible"] += gas * _BLOCK_MW["gas"]
        found["firm"] += gas * _BLOCK_MW["gas"]
        coal = _blocks(found["firm_needed"] - found["firm"], "coal")
        found["firm"] += coal * _BLOCK_MW["coal"]

        sites = list(standing.plant_bus)
        rows = {}
        for plant_type, count in (("gas", gas), ("coal", coal)):
            for number in range(1, count + 1):
                sites.append(self._next_site(at_home, sites))
                name = f"{zone} {plant_type} {self._fleet.year} #{number}"
                rows[name] = self._plant(zone, plant_type) | {"plant_bus": sites[-1]}
        return pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS), found

    def _next_site(self, at_home: np.ndarray, sites: list[str]) -> str:
        """Plants follow the demand: the bus that has most of it for each of its plants."""
        plants = np.bincount(self._grid.buses_of(sites), minlength=len(at_home))
        demand = np.where(at_home, self._demand.mean() / (plants + 1), -np.inf)
        return str(self._grid.labels("bus")[demand.argmax()])

    def _plant(self, zone: str, plant_type: str) -> dict[str, object]:
        """Its row of the dataset `capacity_plan`, but for its bus."""
        fleet = self._fleet
        options = self._options
        kw = _BLOCK_MW[plant_type] * _KW
        per_usd = options.eur_per_usd * euro_rate(fleet, "the costs of new plants")
        premium = (
            self._design.risk_premium.sel(zone=zone).item() if "risk_premium" in self._design else 0
        )
        return {
            "plant_type": plant_type,
            "capacity": _BLOCK_MW[plant_type],
            "built_in": fleet.year,
            **running_costs(self._grid, fleet, self._roles, zone, plant_type),
            "investment": getattr(options, f"{plant_type}_investment") * kw * per_usd,
            "fixed_cost": getattr(options, f"{plant_type}_fixed_cost") * kw * per_usd,
            "rate": options.discount_rate + premium / 100,
        }


def _blocks(lacking: float, plant_type: str) -> int:
    return max(int(np.ceil((lacking - _NOISE_MW) / _BLOCK_MW[plant_type])), 0)


def as_units(plants: pd.DataFrame, payback: int) -> list[NewUnit]:
    """For the market."""
    return [
        NewUnit(
            unit=str(name),
            bus=plant.plant_bus,
            technology=plant.technology,
            kind="thermal",
            capacity_mw=plant.capacity,
            annual_cost=plant.investment * float(annuity(plant.rate, payback)) / plant.capacity,
            fixed_cost=plant.fixed_cost / plant.capacity,
            cost=plant.cost,
            co2_t_per_mwh=plant.co2,
            **({"fuel": plant.fuel, "efficiency": plant.efficiency} if plant.fuel else {}),
        )
        for name, plant in plants.iterrows()
    ]
