"""Units as the model sees them, on the representative days. Those that it cannot tell apart are pooled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus_centiv.days import Days
from nexus_centiv.nodes import Nodes
from nexus_centiv.options import Options
from nexus_interfaces import Grid, Investments
from nexus_interfaces.arrays import membership, share

_COST_TERMS = ["cost", "unit_fuel", "efficiency", "co2"]
_SEASONAL_HOURS = 48  # of full output, from which a reservoir is more than a store for the day


@dataclass(frozen=True)
class Plants:
    """`table` has a row for each pool. `candidate` is its position among the candidates, or −1."""

    table: pd.DataFrame
    lower: np.ndarray  # (snapshot, pool), MW
    upper: np.ndarray  # for a candidate, the share of what is built
    cost: np.ndarray


@dataclass(frozen=True)
class Reservoirs(Plants):
    inflow: np.ndarray  # (snapshot, pool)
    true_inflow: np.ndarray  # (hour, pool)
    target: np.ndarray  # (month, pool), MWh
    pool_of: pd.Series  # by unit


class Sampled:
    """The fleet, with a unit of 1 MW for each candidate."""

    def __init__(
        self, fleet: Investments, candidates: pd.Index, grid: Grid, nodes: Nodes, days: Days, options: Options
    ) -> None:
        self._fleet, self._days = fleet, days
        units = fleet.data[[name for name, array in fleet.data.items() if array.dims == ("unit",)]].to_dataframe()
        node = nodes.of_bus[grid.buses_of(fleet.unit_bus)]
        self._units = units.assign(
            node=node,
            home=nodes.is_home(node),
            candidate=candidates.get_indexer(units.index),
            firm=nodes.is_home(node) & units.kind.isin(["thermal", "dam"]),
            renewable=nodes.is_home(node) & (units.kind != "storage") & units.technology.map(options.is_renewable),
            position=np.arange(len(units)),
        )
        profiles = fleet.profiles.values
        series = {"profiles": days.sample(profiles, np.maximum(profiles.max(axis=0), 1e-12))}
        series |= {name: days.mean(fleet.data[name].values) for name in ("fuel_price", "co2_price")}
        typical = Investments(fleet.data.isel(time=days.hours)).replace(**series)
        self._available, self._inflow, self._cost = typical.available(), typical.inflows(), typical.marginal_cost()

    def generators(self) -> Plants:
        """A pool for each offer step."""
        units, up_to = self._units, self._fleet.offer_up_to.values
        begins = np.column_stack([np.zeros(len(up_to)), up_to[:, :-1]])
        unit, step = np.nonzero((up_to > begins) & units.kind.isin(["thermal", "variable"]).to_numpy()[:, None])
        markup, capacity = self._fleet.offer_markup.values[unit, step], units.capacity.to_numpy()[unit]
        start, end = begins[unit, step] * capacity, up_to[unit, step] * capacity
        steps = units.iloc[unit].assign(cost=units.cost.to_numpy()[unit] + markup)
        table, pool = _pooled(steps, ["node", "candidate", "firm", "renewable", *_COST_TERMS])
        available = self._available[:, unit]
        must_run = np.minimum(available, steps.min_output.to_numpy())
        lower, upper = (
            (np.clip(limit, start, end) - start) @ membership(pool, len(table)) for limit in (must_run, available)
        )
        first = np.unique(pool, return_index=True)[1]
        return Plants(table, lower, upper, (self._cost[:, unit] + markup)[:, first])

    def reservoirs(self) -> Reservoirs:
        """Each of the focus zone's on its own, and the neighbours' pooled by kind."""
        units = self._units[self._units.kind.isin(["dam", "storage"])]
        units = units.assign(
            own=units.position.where(units.home, -1), initial=units.initial_level * units.storage_capacity
        )
        keys = ["node", "own", "kind", "charge_efficiency", "discharge_efficiency", *_COST_TERMS]
        table, pool = _pooled(units, keys)
        at, to_pools, days = units.position.to_numpy(), membership(pool, len(table)), self._days
        for name in ("storage_capacity", "initial", "charge_capacity"):
            table[name] = units[name].to_numpy() @ to_pools
        table["charge_capacity"] *= table.kind == "storage"
        upper, inflow = self._available[:, at] @ to_pools, self._inflow[:, at] @ to_pools
        true_inflow = self._fleet.inflows(units=at) @ to_pools
        large = table.storage_capacity > _SEASONAL_HOURS * (units.capacity.to_numpy() @ to_pools)
        table["seasonal"] = days.reduced & large & (table.candidate < 0)
        target = (self._fleet.reservoir_target.values[:, at] * units.storage_capacity.to_numpy()) @ to_pools
        must_run = np.minimum(self._available[:, at], units.min_output.to_numpy()) @ to_pools
        sustainable = np.minimum(
            share(days.weights @ inflow * table.discharge_efficiency.to_numpy(), days.weights @ must_run), 1
        )
        lower = np.where(
            table.seasonal, must_run * sustainable, np.minimum(must_run, inflow * table.discharge_efficiency.to_numpy())
        )
        return Reservoirs(
            table,
            lower,
            upper,
            self._cost[:, table.position],
            inflow,
            true_inflow,
            target,
            pd.Series(pool, units.index),
        )


def _pooled(units: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, np.ndarray]:
    """The first row of each pool, and each row's pool."""
    pool = units.groupby(keys).ngroup().to_numpy(int)
    return units.iloc[np.unique(pool, return_index=True)[1]].reset_index(drop=True), pool
