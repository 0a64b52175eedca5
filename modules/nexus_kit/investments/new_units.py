"""The dataset `investments`, from nothing but a list of new units."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from nexus import ModuleError
from nexus.messages import suggest
from nexus_interfaces import Demand, Distributed, Economy, Fleet, Grid, Investments, MarketDesign
from nexus_kit.investments.reserve_growth import ReserveGrowth


class NewUnit(BaseModel):
    """A unit to add to the fleet. Its fields are named as the columns of a scenario's tables.

    Attributes:
        unit: A name that no other unit has.
        bus: Where it feeds in.
        technology: Any name. The mix sums units by it.
        kind: How it bids.
        capacity_mw: Its installed capacity.
        annual_cost: The annualised investment, for each MW and year.
        fixed_cost: For each MW and year.
        cost: For each MWh, less fuel and CO2.
        fuel: One of the scenario's fuels. It needs an `efficiency`.
        efficiency: Electricity for each MWh of fuel.
        co2_t_per_mwh: Its emissions.
        availability: One of the scenario's profiles. A `variable` unit needs one.
        hedge_ratio: The share of its mean spot output that it offers as futures.
        storage_mwh: The reservoir of a `storage` unit, which starts half full.
        charge_mw: Its largest charging power.
        charge_efficiency: Stored energy for each MWh charged.
        discharge_efficiency: Electricity for each MWh stored.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    unit: str = Field(min_length=1)
    bus: str
    technology: str = Field(min_length=1)
    kind: Literal["thermal", "variable", "storage"]
    capacity_mw: float = Field(ge=0)
    annual_cost: float = Field(ge=0)
    fixed_cost: float = Field(default=0, ge=0)
    cost: float = 0
    fuel: str = ""
    efficiency: float = Field(default=1, gt=0, le=1)
    co2_t_per_mwh: float = 0
    availability: str = ""
    hedge_ratio: float = Field(default=0, ge=0, le=1)
    storage_mwh: float = Field(default=0, ge=0)
    charge_mw: float = Field(default=0, ge=0)
    charge_efficiency: float = Field(default=1, gt=0, le=1)
    discharge_efficiency: float = Field(default=1, gt=0, le=1)


# The variable of `investments` that each field goes to as it is.
_VARIABLES = {
    "bus": "unit_bus",
    "technology": "technology",
    "kind": "kind",
    "capacity_mw": "capacity",
    "fuel": "unit_fuel",
    "efficiency": "efficiency",
    "co2_t_per_mwh": "co2",
    "availability": "availability",
    "hedge_ratio": "hedge_ratio",
    "storage_mwh": "storage_capacity",
    "charge_mw": "charge_capacity",
    "charge_efficiency": "charge_efficiency",
    "discharge_efficiency": "discharge_efficiency",
}


def investment_results(
    new_units: Sequence[NewUnit],
    grid: Grid,
    fleet: Fleet,
    demand: Demand,
    design: MarketDesign,
    economy: Economy | None,
    distributed: Distributed | None,
    reserves: ReserveGrowth | None = None,
) -> Investments:
    """The scenario's fleet with these units added, ready for the market.

    In the focus zone, the economy scales demand and all costs, the new units' too. Consumers' own
    supply comes off the demand. FRR grows with added wind and PV, as `reserves` says.

    Raises:
        ModuleError: A unit's name is taken, it refers to something that the scenario lacks, or it
            lacks what its kind needs.
    """
    investments = Investments.from_scenario(grid, fleet, demand, design, economy)
    investments = investments.with_distributed(grid, distributed)
    if new_units:
        _check(new_units, grid, fleet)
        values = _as_variables(new_units, grid, economy)
        investments = investments.with_units(values, [new.unit for new in new_units])
    rooftop_pv = float(distributed.pv_capacity.sum()) if distributed else 0.0
    return (reserves or ReserveGrowth()).grown(investments, grid, rooftop_pv)


def _as_variables(
    new_units: Sequence[NewUnit], grid: Grid, economy: Economy | None
) -> dict[str, np.ndarray]:
    def column(field: str) -> np.ndarray:
        return np.array([getattr(new, field) for new in new_units])

    def index(name: str) -> np.ndarray:
        value = economy.data[name].item() if economy else 1.0
        return np.where(grid.in_focus(column("bus")), value, 1.0)

    values = {variable: column(field) for field, variable in _VARIABLES.items()}
    values["cost"] = column("cost") * index("variable_cost_index")
    values["fixed_cost"] = column("fixed_cost") * index("fixed_cost_index")
    investment = column("annual_cost") * column("capacity_mw")
    values["investment_cost"] = investment * index("investment_cost_index")
    return values


def _check(new_units: Sequence[NewUnit], grid: Grid, fleet: Fleet) -> None:
    names = Counter([*fleet.labels("unit"), *(new.unit for new in new_units)])
    problems = [f"two units are called {name!r}" for name, count in names.items() if count > 1]
    for new in new_units:
        problems += [f"the new unit {new.unit!r} {fault}" for fault in _faults(new, grid, fleet)]
    if problems:
        raise ModuleError(*problems)


def _faults(new: NewUnit, grid: Grid, fleet: Fleet) -> Iterator[str]:
    if new.bus not in grid.labels("bus"):
        yield f"has the unknown bus {new.bus!r}. {suggest(new.bus, grid.labels('bus'))}"
    for name, dim in ((new.fuel, "fuel"), (new.availability, "profile")):
        if name and name not in fleet.labels(dim):
            yield f"has the unknown {dim} {name!r}. {suggest(name, fleet.labels(dim))}"
    if new.kind == "variable" and not new.availability:
        yield "is variable, so it needs an availability"
    if bool(new.fuel) != ("efficiency" in new.model_fields_set):
        yield "needs both a fuel and an efficiency, or neither"
    if new.kind == "storage":
        if new.capacity_mw and not (new.storage_mwh and new.charge_mw):
            yield "is storage, so it needs storage_mwh and charge_mw"
    elif new.storage_mwh or new.charge_mw:
        yield "has storage_mwh or charge_mw, so its kind must be storage"
