"""Units as the model sees them, on the representative days.

Those that it cannot tell apart are pooled.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus_centiv.days import Days
from nexus_centiv.nodes import Nodes
from nexus_centiv.options import Options
from nexus_centiv.targets import counted_as_renewable
from nexus_centiv.zones import planned_zones
from nexus_interfaces import Grid, Investments
from nexus_interfaces.arrays import membership, share

_COST_TERMS = ["cost", "unit_fuel", "efficiency", "co2", "unit_balance"]
_SEASONAL_HOURS = 48  # of full output, from which a reservoir is more than a store for the day


@dataclass(frozen=True)
class Plants:
    """`table` has a row for each pool. `candidate` is its position among the candidates, or −1."""

    table: pd.DataFrame
    lower: np.ndarray  # (snapshot, pool), MW
    upper: np.ndarray  # for a candidate, the share of what is built
    cost: np.ndarray


@dataclass(frozen=True)
class Generators(Plants):
    """Pools of offer steps, and the way between them and the `units` of the whole fleet."""

    fleet: Investments
    units: pd.DataFrame
    available: np.ndarray  # MW by (snapshot, unit)
    steps: pd.DataFrame  # each one's `unit` and `pool`, and the MW of its `start` and `end`

    def in_pools(self, output: np.ndarray) -> np.ndarray:
        """The MW of each pool that lie below this output by (snapshot, unit)."""
        return _below(self.steps, output) @ membership(self.steps.pool, len(self.table))

    def unit_output(self, output: np.ndarray, built: np.ndarray) -> np.ndarray:
        """MW by (snapshot, unit), pro rata from those by pool. A candidate's are for each MW built.

        `built` is by candidate, with a 1 at the end for the units that stand.
        """
        for_each_mw = share(output, built[self.table.candidate])
        used = share(for_each_mw - self.lower, self.upper - self.lower).clip(0, 1)
        least = _below(self.steps, np.minimum(self.available, self.units.min_output.to_numpy()))
        most = _below(self.steps, self.available)
        by_step = least + used[:, self.steps.pool] * (most - least)
        return by_step @ membership(self.steps.unit, len(self.units))


def _below(steps: pd.DataFrame, output: np.ndarray) -> np.ndarray:
    """The MW of each step that lie below this output by (snapshot, unit)."""
    start = steps.start.to_numpy()
    return np.clip(output[:, steps.unit], start, steps.end.to_numpy()) - start


@dataclass(frozen=True)
class Reservoirs(Plants):
    """Dams and storage. Water is in MWh stored."""

    inflow: np.ndarray  # (snapshot, pool)
    true_inflow: np.ndarray  # (hour, pool)
    target: np.ndarray  # (month, pool), MWh
    pool_of: pd.Series  # by unit


class Sampled:
    """The fleet on the snapshots. `choice` is by unit: the size that multiplies it, or −1."""

    def __init__(
        self,
        fleet: Investments,
        choice: np.ndarray,
        grid: Grid,
        nodes: Nodes,
        days: Days,
        options: Options,
    ) -> None:
        self._fleet = fleet
        self._days = days
        by_unit = [name for name, array in fleet.data.items() if array.dims == ("unit",)]
        units = fleet.data[by_unit].to_dataframe()
        node = nodes.of_bus[grid.buses_of(fleet.unit_bus)]
        home = nodes.is_home(node)
        is_committed = options.start_costs & np.isin(fleet.commitments(), ("slow", "fast", "fixed"))
        self._units = units.assign(
            node=node,
            home=home,
            candidate=choice,
            planned=planned_zones(grid, options)[grid.zones_of(fleet.unit_bus)],
            unit_balance=units.get("unit_balance", ""),
            firm=units.kind.isin(["thermal", "dam", *["storage"] * options.storage_reserves]),
            renewable=counted_as_renewable(fleet, grid, options),
            zone=grid.zones_of(fleet.unit_bus),
            position=np.arange(len(units)),
            final=fleet.final_water(),
            cyclic=fleet.by_unit("cyclic") > 0,
            committed=is_committed,
            apart=np.where(is_committed | bool(options.components), np.arange(len(units)), -1),
        )

        typical = Investments(fleet.data.isel(time=days.hours)).replace(
            profiles=days.sample_profiles(fleet.profiles.values),
            fuel_price=days.mean(fleet.fuel_price.values),
            co2_price=days.mean(fleet.co2_price.values),
        )
        # These are by (snapshot, unit).
        self._available = typical.available()
        self._inflow = typical.inflows()
        self._cost = typical.marginal_cost()

    def generators(self) -> Generators:
        """The offer steps of thermal and variable units."""
        steps = self._fleet.offer_steps()
        steps = steps[self._units.kind.isin(["thermal", "variable"]).to_numpy()[steps.unit]]
        unit = steps.unit.to_numpy()
        markup = steps.markup.to_numpy()
        owners = self._units.iloc[unit]
        owners = owners.assign(cost=owners.cost.to_numpy() + markup)
        table, pool = _pooled(
            owners, ["node", "candidate", "firm", "renewable", *_COST_TERMS, "apart"]
        )

        capacity = owners.capacity.to_numpy()
        steps = steps.assign(start=steps.start * capacity, end=steps.end * capacity, pool=pool)
        to_pools = membership(pool, len(table))
        must_run = np.minimum(self._available, self._units.min_output.to_numpy())
        _, first_step = np.unique(pool, return_index=True)
        return Generators(
            table,
            lower=_below(steps, must_run) @ to_pools,
            upper=_below(steps, self._available) @ to_pools,
            cost=(self._cost[:, unit] + markup)[:, first_step],
            fleet=self._fleet,
            units=self._units.assign(
                mean_cost=self._days.weights @ self._cost / self._days.weights.sum()
            ),
            available=self._available,
            steps=steps,
        )

    def reservoirs(self) -> Reservoirs:
        """Each of the focus zone's on its own, and the neighbours' pooled by kind."""
        units = self._units[self._units.kind.isin(["dam", "storage"])]
        units = units.assign(
            own=units.position.where(units.home, -1),
            initial=units.initial_level * units.storage_capacity,
            has_final=units.final.notna(),
            final=units.final.fillna(0),
        )
        keys = ["node", "own", "kind", "has_final", "charge_efficiency", "discharge_efficiency"]
        keys += [*_COST_TERMS, "apart", "candidate", "cyclic"]
        if not self._days.reduced:  # a pool could do more than storage of unlike sizes can
            for name in ("storage_capacity", "charge_capacity", "initial"):
                per_mw = share(units[name].to_numpy(), units.capacity.to_numpy()).round(6)
                units[f"{name}_per_mw"] = per_mw * (units.kind == "storage")
                keys.append(f"{name}_per_mw")
        table, pool = _pooled(units, keys)
        to_pools = membership(pool, len(table))
        for name in ("capacity", "storage_capacity", "initial", "final", "charge_capacity"):
            table[name] = units[name].to_numpy() @ to_pools
        table["charge_capacity"] *= table.kind == "storage"
        is_large = table.storage_capacity > _SEASONAL_HOURS * table.capacity
        table["seasonal"] = self._days.reduced & is_large

        unit = units.position.to_numpy()
        inflow = self._inflow[:, unit] @ to_pools
        must_run = np.minimum(self._available[:, unit], units.min_output.to_numpy()) @ to_pools
        target = self._fleet.reservoir_target.values[:, unit] * units.storage_capacity.to_numpy()
        return Reservoirs(
            table,
            lower=self._within_inflow(must_run, inflow, table),
            upper=self._available[:, unit] @ to_pools,
            cost=self._cost[:, table.position],
            inflow=inflow,
            true_inflow=self._fleet.inflows(units=unit) @ to_pools,
            target=target @ to_pools,
            pool_of=pd.Series(pool, units.index),
        )

    def _within_inflow(
        self, must_run: np.ndarray, inflow: np.ndarray, pools: pd.DataFrame
    ) -> np.ndarray:
        """Must-run output, as far as the inflow carries it: over the year, or else in each hour."""
        weights = self._days.weights
        efficiency = pools.discharge_efficiency.to_numpy()
        sustainable = np.minimum(share(weights @ inflow * efficiency, weights @ must_run), 1)
        hourly = np.minimum(must_run, inflow * efficiency)
        return np.where(pools.seasonal, must_run * sustainable, hourly)


def _pooled(units: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, np.ndarray]:
    """The first row of each pool, and each row's pool."""
    pool = units.groupby(keys).ngroup().to_numpy(int)
    _, first = np.unique(pool, return_index=True)
    return units.iloc[first].reset_index(drop=True), pool
