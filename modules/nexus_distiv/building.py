"""How a building runs its PV, its battery, its car and its heat pump for the least bill."""

from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd

from nexus_distiv.choice import Meter
from nexus_distiv.loads import Loads
from nexus_interfaces import Fleet
from nexus_interfaces.arrays import membership
from nexus_kit.components import FlexibleLoads, Levels, SectorSpan, Stores, add_charging
from nexus_kit.lp import Resolver, axis, resolver, strict_linopy, weighted_sums
from nexus_kit.problem import TIE_BREAK, Problem, TimeAxis

_OF_LOADS = ("shift_up", "shift_down", "lead", "postponed")  # their limits grow with their size


@dataclass(frozen=True)
class Equipment:
    """That of all buildings of a group."""

    pv: np.ndarray  # MW by time
    battery_mwh: float
    battery_mw: float
    load_parts: np.ndarray  # of each load behind the meter


@dataclass(frozen=True)
class Operation:
    """Arrays are MW by time."""

    bill: float  # over the horizon, with the bother of shifting
    bought: np.ndarray
    sold: np.ndarray
    pv_output: np.ndarray
    battery_output: np.ndarray
    general_shift: np.ndarray
    load_shift: np.ndarray


class Building:
    """min Σ buy · bought − sell · sold + the cost of shifting

        bought − sold + PV + discharge − charge = demand + loads + what is shifted

    The programme is stated once. Each solve starts from the last with the same kind of equipment.
    """

    def __init__(self, fleet: Fleet, loads: Loads, round_trip: float, can_shift: bool) -> None:
        self._loads = loads
        self._flexible = np.zeros(0, int)  # the positions of the loads that can shift
        with strict_linopy():
            self._model = self._stated(fleet, np.sqrt(round_trip), can_shift)
        self._solvers: dict[tuple[bool, bool], Resolver] = {}
        self._load_limits: dict[str, np.ndarray] = {}  # by (2, period, load), for whole loads

    def _stated(self, fleet: Fleet, efficiency: float, can_shift: bool) -> linopy.Model:
        hours = len(self._loads.unmanaged)
        problem = Problem(TimeAxis.in_order(slice(0, hours)), fleet, pd.Series([0]))
        one = axis("store", 1)
        into_the_house = np.ones((1, 1))
        for name, sign in (("bought", 1), ("sold", -1), ("pv", 1)):
            problem.feed(problem.variable(name, one, per_hour=1), sign * into_the_house)

        discharge = problem.variable("discharge", one)
        problem.feed(discharge, into_the_house)
        charge = add_charging(problem, one, np.zeros(1, int), np.inf)
        cyclic = Stores(np.ones(1), np.full(1, np.nan), np.zeros((hours, 1)), problem.time.previous)
        Levels(problem, cyclic, stored=efficiency * charge, released=discharge * (1 / efficiency))

        if can_shift:
            shift = problem.variable("earlier", one) - problem.variable("later", one)
            problem.feed(shift, -into_the_house)
            day = np.arange(hours) // 24
            days = axis("time", day[-1] + 1)
            by_day = weighted_sums(shift, membership(day, len(days)), days, over="time")
            problem.require("same_day", by_day, "=", 0)
        sectors = self._loads.behind_meter
        if sectors and len(sectors.shifts.flexible):
            loads = FlexibleLoads(problem, sectors, SectorSpan.of_horizon(sectors), 0, 0)
            problem.feed(loads.shift, -np.ones((len(loads.own), 1)))
            self._flexible = loads.own
        problem.balance(np.zeros((hours, 1)))
        problem.minimise_cost()
        return problem.model

    def run(self, meter: Meter, equipment: Equipment) -> Operation:
        """With foresight of the whole horizon."""
        demand = meter.demand + self._loads.unmanaged @ equipment.load_parts
        size = np.abs(demand).mean() + equipment.pv.mean() or 1  # so that tolerances fit any group
        solver = self._solver_for(equipment)
        solver.rhs["balance"][:] = demand / size
        self._set_limits(solver, meter, equipment, size)
        self._set_costs(solver, meter)
        solution = solver.solve()

        def megawatts(name: str) -> np.ndarray:
            return size * solver.values_of(name, solution).reshape(len(demand), -1).clip(0)

        def total(name: str) -> np.ndarray:
            return megawatts(name).sum(axis=1)

        bill = meter.buy @ total("bought") - meter.sell @ total("sold")
        bill += meter.shift_cost * total("later").sum()
        bill += (megawatts("shift_down").ravel() * solver.cost.get("shift_down", 0)).sum()
        return Operation(
            bill=float(bill),
            bought=total("bought"),
            sold=total("sold"),
            pv_output=total("pv"),
            battery_output=total("discharge") - total("charge"),
            general_shift=total("earlier") - total("later"),
            load_shift=total("shift_up") - total("shift_down"),
        )

    def _solver_for(self, equipment: Equipment) -> Resolver:
        kind = (bool(equipment.pv.any()), equipment.battery_mwh > 0)
        if kind not in self._solvers:
            solver = self._solvers[kind] = resolver(self._model, "highs", warm=True)
            for name in _OF_LOADS if len(self._flexible) else ():
                limits = np.array([solver.lower[name], solver.upper[name]])
                self._load_limits[name] = limits.reshape(2, -1, len(self._flexible))
        return self._solvers[kind]

    def _set_limits(
        self, solver: Resolver, meter: Meter, equipment: Equipment, size: float
    ) -> None:
        solver.upper["pv"][:] = equipment.pv / size
        solver.upper["level"][:] = equipment.battery_mwh / size
        solver.upper["charge"][:] = equipment.battery_mw / size
        # Where buying is paid for, a battery would burn energy by running both ways at once.
        solver.upper["discharge"][:] = equipment.battery_mw / size * (meter.buy >= 0)
        for name in solver.upper.keys() & {"earlier", "later"}:
            solver.upper[name][:] = meter.flexible_share * np.maximum(meter.demand, 0) / size
        for name, limits in self._load_limits.items():
            own = limits * equipment.load_parts[self._flexible] / size
            solver.lower[name][:], solver.upper[name][:] = own.reshape(2, -1)

    def _set_costs(self, solver: Resolver, meter: Meter) -> None:
        """Among equal bills, a battery acts as early as it can, as a real one does.

        Then no PV is curtailed for nothing, and no battery cycles for nothing.
        """
        earliness = TIE_BREAK * np.arange(len(meter.buy), 0, -1)
        solver.cost["bought"][:] = meter.buy + earliness
        solver.cost["sold"][:] = earliness - meter.sell
        solver.cost["pv"][:] = -2 * earliness[0]
        solver.cost["charge"][:] = 3 * earliness[0]
        if "later" in solver.cost:
            solver.cost["later"][:] = meter.shift_cost + 3 * earliness[0]
