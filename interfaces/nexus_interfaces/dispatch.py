"""The hourly schedule (the eMark report's table 11)."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from nexus import InputError, Interface, Variable, derived
from nexus_interfaces.arrays import ALL, membership, share
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.laws import (
    energy_balances,
    least_times_hold,
    links_within_ratings,
    within_capacity,
)
from nexus_interfaces.market_design import PRODUCTS
from nexus_interfaces.targets import Verdict, cap_judged, judged
from nexus_interfaces.water import Rivers, Water
from nexus_interfaces.water_laws import only_inflow_is_spilled, water_is_used_once


class Dispatch(
    Interface,
    name="dispatch",
    same_labels={
        "time": "demand.time",
        "unit": "investments.unit",
        "bus": "grid.bus",
        "link": "grid.link",
        "sector_load": "investments.sector_load",
        "converter": "investments.converter",
    },
    some_labels={"committed_unit": "investments.unit"},
):
    """What every unit and bus does in every hour. With the grid, it gives the branch flows."""

    unit_bus = Variable("unit", "1", "Bus", dtype="str", refers="grid.bus")
    output = Variable("time unit", "MW", "Output; charging is negative", dtype="float32")
    load = Variable(
        "time bus", "MW", "Served demand, conversion, exchange and surplus", dtype="float32"
    )
    fcr = Variable(
        "reserve_period unit", "MW", "Containment reserve held, each way", low=0, optional=True
    )
    frr_up = Variable(
        "reserve_period unit", "MW", "Upward restoration reserve held", low=0, optional=True
    )
    frr_down = Variable(
        "reserve_period unit", "MW", "Downward restoration reserve held", low=0, optional=True
    )
    secondary_up = Variable(
        "reserve_period unit", "MW", "The part of frr_up that is secondary", low=0, optional=True
    )
    secondary_down = Variable(
        "reserve_period unit", "MW", "The same, of frr_down", low=0, optional=True
    )
    spinning = Variable("reserve_period unit", "MW", "Spinning reserve held", low=0, optional=True)
    link_flow = Variable("time link", "MW", "Sent over HVDC, from → to", optional=True)

    managed_demand = Variable(
        "time sector_load", "MW", "After shifting, and before any shedding", low=0, optional=True
    )
    converted = Variable("time converter", "MW", "Each converter's input", low=0, optional=True)

    on = Variable(
        "time committed_unit", "1", "Its sets that are on", dtype="float32", low=0, optional=True
    )
    sets = Variable("committed_unit", "1", "Equal sets that it is made of", low=1, optional=True)
    stable_output = Variable(
        "committed_unit", "MW", "With all sets on and available", low=0, optional=True
    )
    min_up = Variable("committed_unit", "h", "Least time on", low=1, optional=True)
    min_down = Variable("committed_unit", "h", "Least time off", low=1, optional=True)
    cycling_cost = Variable(
        "time committed_unit", "{currency}", "Of starts, stops, no load and ramps", optional=True
    )

    def injections(self, grid: Grid, hours: slice | np.ndarray = ALL) -> np.ndarray:
        """Net injection into the AC grid in MW, by time and bus."""
        to_buses = membership(grid.buses_of(self.unit_bus), len(grid.labels("bus")))
        net = self.output[hours].values @ to_buses - self.load[hours].values
        if "link_flow" in self:
            net += grid.over_links(self.link_flow[hours].values)
        return net

    def sector_use(self, fleet: Investments) -> tuple[np.ndarray, np.ndarray]:
        """MW by (time, sector_load), and by (time, converter).

        A market that knows no sectors has served the unmanaged demand, and converted nothing.
        """
        idle = np.zeros((len(self.labels("time")), fleet.data.sizes.get("converter", 0)))
        managed = self.managed_demand.values if "managed_demand" in self else None
        return (
            fleet.unmanaged_demand() if managed is None else managed,
            self.converted.values if "converted" in self else idle,
        )

    def verdicts(self, grid: Grid, fleet: Investments) -> dict[str, Verdict]:
        """How each target fares in this schedule."""
        found = judged(self.output.values, self.load.values, grid, fleet)
        if "co2_cap" in fleet:
            found["co2_cap"] = cap_judged(
                self.output.values, self.sector_use(fleet)[1], grid, fleet
            )
        return found

    def committed(self, fleet: Investments) -> np.ndarray:
        """Where each `committed_unit` is in the fleet."""
        if "on" not in self:
            return np.zeros(0, int)
        return fleet.labels("unit").get_indexer(self.labels("committed_unit"))

    def output_range(self, fleet: Investments, hours: slice = ALL) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most MW by (time, unit), with no start or stop, and before reserves."""
        most = fleet.available(hours)
        least = fleet.must_run(hours, most)
        if "on" in self:
            units = self.committed(fleet)
            most[:, units] *= self.on.values[hours] / self.sets.values
            stable = most[:, units] * share(self.stable_output.values, fleet.capacity.values[units])
            least[:, units] = np.maximum(least[:, units], stable)
        standby = fleet.reserve_plants()
        least[:, standby] = most[:, standby] = self.output.values[hours][:, standby]
        return least, most

    def figures(self) -> dict[str, xr.DataArray]:
        """All generation, and all charging."""
        generation = np.maximum(self.output.values, 0).sum(dtype=float)
        charging = np.maximum(-self.output.values, 0).sum(dtype=float)
        return {
            "generation": xr.DataArray(generation, attrs={"units": "MWh"}),
            "charging": xr.DataArray(charging, attrs={"units": "MWh"}),
        }

    def _table(self, values: np.ndarray, units: str) -> xr.DataArray:
        return xr.DataArray(values, self.output.coords, self.output.dims, attrs={"units": units})

    @derived
    def hourly_reserves(self) -> xr.Dataset:
        """FCR and FRR held, by time and unit."""
        return xr.Dataset({name: hourly(self.data.get(name), self.output) for name in PRODUCTS})

    @derived
    def charging(self) -> xr.DataArray:
        """Electricity drawn by pumps and batteries."""
        return self._table(np.maximum(-self.output.values, 0), "MW")

    @derived
    def operating_cost(self, investments: Investments) -> xr.DataArray:
        """Each unit's variable cost in each hour, with any starts and no load."""
        cost = investments.cost_of(self.output.values.astype(float))
        if "cycling_cost" in self:
            cost[:, self.committed(investments)] += self.cycling_cost.values
        return self._table(cost, investments.currency)

    @derived
    def curtailment(self, investments: Investments) -> xr.DataArray:
        """Available output of variable units that was not used."""
        unused = self._table(np.maximum(investments.available() - self.output.values, 0), "MW")
        return unused.isel(unit=investments.kind.values == "variable")

    @derived
    def capacity_allocation(self, investments: Investments) -> xr.Dataset:
        """Capacity as unavailable, used, reserved and unused; `available` is the last three."""
        available = investments.available(with_reserve=True).astype("float32")
        used = np.maximum(self.output.values, 0)
        held = self.hourly_reserves()
        spinning = hourly(self.data.get("spinning"), self.output)
        reserved = (held.fcr.values + held.frr_up.values + spinning.values).astype("float32")
        parts = {
            "available": available,
            "unavailable": investments.capacity.values.astype("float32") - available,
            "used": used,
            "reserved": reserved,
            "unused": np.maximum(available - used - reserved, 0),
        }
        return xr.Dataset({name: self._table(values, "MW") for name, values in parts.items()})

    @derived
    def targets(self, grid: Grid, investments: Investments) -> xr.Dataset:
        """For each target: what is `wanted`, what is `reached`, and the `shortfall`."""
        verdicts = self.verdicts(grid, investments)
        units = " and ".join(dict.fromkeys(f"{one.unit}/year" for one in verdicts.values()))
        columns = {
            name: (
                "target",
                [getattr(one, name) for one in verdicts.values()],
                {"units": units or "MWh/year"},
            )
            for name in ("wanted", "reached", "shortfall")
        }
        return xr.Dataset(columns, {"target": np.array(list(verdicts), str)})

    def broken_laws(self, investments: Investments, grid: Grid | None = None) -> Iterator[str]:
        """Output is within capacity and meets the load, and no unit is switched too soon."""
        yield from self._broken_in_any_hour(investments, grid)
        if self.dataset_name != "dispatch" and len(investments.reservoirs()):
            # A later stage's, with no market at hand to tell what has come down the valleys.
            is_alone = Rivers(investments).to_below.sum(axis=0) == 0
            water = Water.of(investments, self.output.values, least_outflow=None)
            yield from water_is_used_once(self.output.values, water, investments, is_alone)
            is_closed = is_alone & (investments.inflow.values[investments.reservoirs()] == "")
            yield from only_inflow_is_spilled(
                self.output.values, water.spill, investments, is_closed
            )

    def _broken_in_any_hour(self, investments: Investments, grid: Grid | None) -> Iterator[str]:
        if "on" in self:
            limits = (self.sets.values, self.min_up.values, self.min_down.values)
            committed = Investments(investments.data.isel(unit=self.committed(investments)))
            yield from least_times_hold(self.on.to_pandas(), *limits, committed.available() == 0)
        yield from within_capacity(self.output.values, investments)
        lost = np.zeros(len(self.labels("time")))
        if grid and "link_flow" in self:
            lost = np.abs(self.link_flow.values) @ grid.link_losses()
            yield from links_within_ratings(
                self.link_flow.to_pandas(), investments.grid_as_built(grid)
            )
        is_lossy = bool(grid and grid.link_losses().any())
        time = self.labels("time")
        yield from energy_balances(self.output.values, self.load.values, lost, time, is_lossy)

    def final_headlines(self, grid: Grid, investments: Investments) -> dict[str, str]:
        """Whether this schedule meets each target."""
        found = {}
        for name, one in self.verdicts(grid, investments).items():
            verdict = "MISSED" if one.shortfall else "met"
            amounts = f"{one.reached:,.0f} {one.unit} a year, against {one.wanted:,.0f}"
            found[f"Target {name}"] = f"{verdict} in the {self.dataset_name}: {amounts}"
        return found

    def final_warnings(self, grid: Grid, investments: Investments) -> Iterator[str]:
        """The targets that this schedule misses."""
        for name, one in self.verdicts(grid, investments).items():
            if one.shortfall:
                amount = f"{one.shortfall:,.0f} {one.unit} a year"
                yield f"{name} is missed by {amount} in the final {self.dataset_name}"


def hourly(by_period: xr.DataArray | None, like: xr.DataArray) -> xr.DataArray:
    """Positions by period, repeated for each hour of `like` (time, unit). None stands for 0."""
    values = np.zeros(like.shape, "float32")
    if by_period is not None:
        first_hours = by_period.indexes[by_period.dims[0]]
        period = first_hours.get_indexer(like.indexes["time"], method="ffill")
        if (period < 0).any():
            raise InputError(f"{by_period.name}: its first period starts after the first hour")
        values = by_period.values.astype("float32")[period]
    return xr.DataArray(values, like.coords, like.dims, attrs={"units": "MW"})
