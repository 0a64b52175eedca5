"""Flexible loads, converters and stores, the balances of their carriers, and the CO2 cap."""

from dataclasses import dataclass, replace
from typing import Any

import linopy
import numpy as np
import pandas as pd

from nexus_interfaces.arrays import membership
from nexus_interfaces.sectors import Sectors
from nexus_kit.components.flexible_load import FlexibleLoads
from nexus_kit.components.linked_days import linked_levels
from nexus_kit.components.sector_schedule import SectorSchedule, SectorSpan
from nexus_kit.components.store import Levels, Stores
from nexus_kit.lp import IncrementalLP, axis, table, total, weighted_sums
from nexus_kit.problem import Problem

_BREACH = 2  # times the price cap, so that load is shed before a flexible one breaks its limits
_NOISE = 1e-9


@dataclass(frozen=True)
class LastResorts:
    """The prices of what gives way in scarcity.

    Attributes:
        shed: Of a MWh of a carrier that is lacking.
        level: Of a MWh that is missing to a target for later hours.
        emission: Of a tonne beyond the CO2 cap.
    """

    shed: float
    level: float
    emission: float


class SectorModel:
    """imports + shed − surplus = what loads, converters, stores and plants draw of a carrier

    Add it once the units are there. `candidates` gives the position among the problem's candidates
    of each converter, and of each store; −1 is for none.
    """

    def __init__(
        self,
        problem: Problem,
        sectors: Sectors,
        span: SectorSpan,
        prices: LastResorts,
        candidates: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        self._problem = problem
        self._sectors = sectors
        self._span = span
        self._prices = prices
        self._draws: list[tuple[Any, np.ndarray]] = []  # MW by item, and (item, account)
        self._to_places = membership(problem.place_of_bus.to_numpy(), len(problem.place))
        none = (np.full(len(sectors.converters), -1), np.full(len(sectors.stores), -1))
        of_converter, of_store = candidates or none

        self._loads = None
        if len(own := sectors.shifts.flexible):
            self._loads = FlexibleLoads(problem, sectors, span, prices.level, _BREACH * prices.shed)
            problem.feed(self._loads.shift, -sectors.load_buses[own] @ self._to_places)
            self._draws.append((self._loads.shift, sectors.load_accounts[own]))
        if len(sectors.converters):
            self._add_converters(of_converter)
        if len(sectors.stores):
            self._add_stores(of_store)
        if len(sectors.balances):
            self._add_balances()
        self._emissions: linopy.LinearExpression | None = None
        if sectors.allowance is not None:
            self._add_cap(sectors.allowance)

    def _add_converters(self, candidate: np.ndarray) -> None:
        """min_load · capacity ≤ input ≤ availability · capacity"""
        problem = self._problem
        sectors = self._sectors
        time = problem.time
        least, most = map(time.mean, sectors.converter_range(time.hours))
        capacity = sectors.converters.capacity.to_numpy()
        converted = problem.variable(
            "converted",
            axis("converter", len(capacity)),
            np.where(candidate >= 0, np.inf, most * capacity),
            lower=least * capacity,
            per_hour=time.mean(sectors.converter_offer(time.hours)),
        )
        problem.within_built(converted, candidate, most, most * capacity)
        must_run = np.where(least.any(axis=0), candidate, -1)
        problem.within_built(converted, must_run, least, least * capacity, ">=")
        problem.feed(converted, -sectors.converter_buses @ self._to_places)
        self._draws.append((converted, sectors.converter_accounts))

    def _add_stores(self, candidate: np.ndarray) -> None:
        """The kit's `Levels`, with a standing loss and with the least times to fill and empty."""
        problem = self._problem
        sectors = self._sectors
        time = problem.time
        data = sectors.stores
        store = axis("store", len(data))
        flows = []
        ways = zip(("fill", "empty"), sectors.store_rates(), strict=True)
        for way, rate in ways:
            hours = data[f"{way}_hours"].to_numpy()
            flow = problem.variable(f"store_{way}", store, np.where(candidate >= 0, np.inf, rate))
            problem.within_built(flow, np.where(hours > 1, candidate, -1), 1 / hours.clip(1), rate)
            flows.append(flow)
        self._draws.append((flows[0] - flows[1], sectors.store_accounts))

        duration = time.duration[:, None]
        stored, released = (flow * problem.table(duration, store) for flow in flows)
        is_open = ~data.is_cyclic.to_numpy()
        stores = Stores(
            size=data.capacity.to_numpy(),
            initial=self._span.start.level,
            inflow=np.zeros((len(time), len(store))),
            previous=time.previous,
            candidate=candidate,
            size_per_mw=1,
            initial_per_mw=data.initial_level.to_numpy() * is_open,
            retention=(1 - data.standing_loss.to_numpy()) ** duration,
        )
        if time.calendar is None:
            levels = Levels(problem, stores, stored, released, prefix="store_")
        else:
            levels = linked_levels(problem, stores, stored - released, prefix="store_")
        final = data.final_level.to_numpy() * is_open
        levels.aim_at([-1], self._span.target.level, self._prices.level, per_mw=final)

    def _drawn(self, accounts: slice, index: pd.Index) -> list[linopy.LinearExpression]:
        own = [(flow, draws[:, accounts]) for flow, draws in self._draws]
        terms = [weighted_sums(flow, draws, index) for flow, draws in own if draws.any()]
        return terms + self._problem.drawn(self._sectors.fleet.draws()[:, accounts], index)

    def _add_balances(self) -> None:
        problem = self._problem
        sectors = self._sectors
        data = sectors.balances
        balance = axis("balance", len(data))
        accounts = slice(len(data))
        most, price = data[["import_capacity", "import_price"]].to_numpy().T
        imported = problem.variable("carrier_import", balance, most, per_hour=price)
        shed = problem.variable("carrier_shed", balance, per_hour=self._prices.shed)
        surplus = problem.variable("carrier_surplus", balance)
        used = total([1 * surplus, *self._drawn(accounts, balance)])
        unmanaged = problem.time.mean(sectors.fleet.unmanaged_demand(problem.time.hours))
        demand = unmanaged @ sectors.load_accounts[:, accounts]
        problem.require("carrier_balance", imported + shed - used, "=", demand)

    def _add_cap(self, allowance: float) -> None:
        """Σ emissions − what is taken from later hours − what exceeds the cap ≤ its part of it"""
        problem = self._problem
        span = self._span
        account = axis("account", 1)
        for_later = max(allowance - span.target.emitted, 0)
        price = min(self._prices.level, self._prices.emission * (1 - 1e-3))
        borrowed = problem.model.add_variables(0, for_later, name="co2_borrowed")
        problem.charge_for(borrowed, price)
        excess = problem.model.add_variables(0, name="co2_excess")
        problem.charge_for(excess, self._prices.emission)
        counted = -borrowed - excess
        if terms := self._drawn(slice(-1, None), account):
            self._emissions = total(terms)
            weight = table(problem.time.weight, problem.steps)
            counted += (self._emissions * weight).sum()
        most = span.target.emitted - span.start.emitted
        problem.model.add_constraints(counted <= most, name="co2_cap")

    # What follows is for after a solve.

    def amounts(self, solver: IncrementalLP, name: str, items: int) -> np.ndarray:
        """A variable by (time, item). If the problem lacks it, it is 0."""
        if name not in solver.model.variables:
            return np.zeros((len(self._problem.time), items))
        values = solver.values(name).values.reshape(-1, items)
        return np.where(values > _NOISE, values, 0.0)

    def _duals(self, solver: IncrementalLP, name: str) -> np.ndarray:
        """By (time, item)."""
        if name not in solver.model.constraints:
            return np.zeros((len(self._problem.time), 0))
        duals = solver.duals(name).transpose("time", ...).values
        return duals.reshape(len(duals), -1)

    def _of_all_loads(self, values: np.ndarray) -> np.ndarray:
        """From values by (time, flexible load)."""
        sectors = self._sectors
        return values @ membership(sectors.shifts.flexible, len(sectors.loads))

    def emissions(self, solver: IncrementalLP) -> np.ndarray:
        """The tonnes an hour that count toward the cap, by step."""
        if self._emissions is None:
            return np.zeros(len(self._problem.time))
        return solver.value_of(self._emissions).ravel()

    def account_prices(self, solver: IncrementalLP) -> np.ndarray:
        """By (time, account)."""
        prices = self._duals(solver, "carrier_balance") / self._problem.time.weight[:, None]
        if self._sectors.allowance is not None:
            of_cap = np.full(len(prices), -solver.duals("co2_cap").item())
            prices = np.column_stack([prices, of_cap])
        return np.maximum(prices, 0) + 0.0

    def shift(self, solver: IncrementalLP) -> np.ndarray:
        """MW by (time, load)."""
        if self._loads is None:
            return np.zeros((len(self._problem.time), len(self._sectors.loads)))
        shift = solver.value_of(self._loads.shift)
        return self._of_all_loads(shift.reshape(shift.shape[-2:]))

    def worth(self, solver: IncrementalLP) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What a MWh is worth that is used ahead, that need not be moved, and that is stored.

        The first two are by (hour, load), and the last by (hour, store).
        """
        moving = self._duals(solver, "postponed")
        ahead = self._of_all_loads(-self._duals(solver, "lead"))
        unmoved = self._of_all_loads(moving[self._loads.day] if self._loads else moving)
        hourly = self._problem.time.hourly
        return hourly(ahead), hourly(unmoved), hourly(-self._duals(solver, "store_water"))

    def schedule(self, solver: IncrementalLP) -> SectorSchedule:
        """Hour by hour, from steps that follow one another."""
        sectors = self._sectors
        time = self._problem.time
        ends = self.amounts(solver, "store_level", len(sectors.stores))
        start = self._span.start
        start = replace(start, level=np.where(np.isnan(start.level), ends[-1], start.level))
        of_balances = {
            field: time.hourly(self.amounts(solver, f"carrier_{name}", len(sectors.balances)))
            for field, name in (("imported", "import"), ("shed", "shed"), ("surplus", "surplus"))
        }
        return SectorSchedule.of(
            sectors,
            time.hours,
            start,
            shift=time.hourly(self.shift(solver)),
            level=np.maximum(time.hourly_levels(start.level, ends), 0),
            emissions=time.hourly(self.emissions(solver)),
            converted=time.hourly(self.amounts(solver, "converted", len(sectors.converters))),
            price=time.hourly(self.account_prices(solver)),
            **of_balances,
        )
