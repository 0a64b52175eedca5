"""One week with foresight, stated once on the kit's components and solved for any outages."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus import ModuleError
from nexus_adequacy.levels import Levels as Aims
from nexus_adequacy.sharing import SOLVER_NOISE_MW, STATING
from nexus_adequacy.system import Supply, System
from nexus_interfaces.arrays import membership
from nexus_interfaces.water import Rivers
from nexus_kit.components import (
    LastResorts,
    Levels,
    SectorModel,
    SectorSpan,
    SectorState,
    Stores,
    add_charging,
    add_generators,
    add_shedding,
    add_trade,
)
from nexus_kit.lp import IncrementalLP, NotOptimalError, axis, strict_linopy, table
from nexus_kit.problem import Problem, TimeAxis

# The order in which things give way, as the weights of a MWh.
_SHED = 1e5
_EARLIER = 1e-3  # a share on top of that in the first hour, which falls to 0 in the last
_OTHER_CARRIER = 1.01 * _SHED  # so that none is shed to run a plant without loss
_SEASONAL = 0.1  # of a level that later weeks do not make up for
_REFILLING = 0.01  # of one that they do
_NOISE_MWH = 1e-5


@dataclass(frozen=True)
class Outcome:
    """Tables are MW by (time, zone).

    Attributes:
        level: At the week's end, and at most the aim.
        shed: Of electricity. It is not yet shared out evenly.
        margin: With what storage and the sectors give or take, and before trade.
        is_safe: Whether all is served, and all levels are at their aims.
    """

    level: np.ndarray
    shed: np.ndarray
    margin: np.ndarray
    is_safe: bool


class Week:
    """min  shedding, the earlier first, and then what the levels lack of their aims

    Plain plants are no variable: each zone may draw up to its margin. Nothing else has a cost, not
    even one that breaks ties: the solver then stops at the first dispatch that will do.
    """

    def __init__(self, system: System, aims: Aims, hours: slice) -> None:
        self._system = system
        self._hours = hours
        # Of equal stores, the first is filled first.
        rank = 1 - np.arange(len(aims.size)) / (2 * len(aims.size) + 1)
        self._level_weights = np.where(aims.refills, _REFILLING, _SEASONAL) * rank
        with STATING, strict_linopy():
            problem = Problem(
                TimeAxis.in_order(hours), system.fleet, pd.Series(system.zones.of_bus)
            )
            self._model = problem.model
            earlier = _EARLIER * np.linspace(1, 0, len(problem.time))[:, None]
            add_shedding(problem, system.sheddable[hours], _SHED * (1 + earlier))
            if len(system.reservoirs):
                self._add_reservoirs(problem)
            if system.sectors:
                self._add_sectors(problem)
            if len(system.trade):
                add_trade(problem, system.trade.exports, np.inf, cost=0)
            self._supply = problem.supply()
            problem.require("balance", self._supply, ">=", 0)
            problem.minimise_cost()
            self._together = IncrementalLP(self._model, "highs", simplex=True)
        self._apart: IncrementalLP | None = None
        self.variable_count = self._model.nvars

    def _add_reservoirs(self, problem: Problem) -> None:
        system = self._system
        fleet = system.fleet
        units = system.reservoirs
        store = axis("store", len(units))
        zone = system.zones.of_unit[units]
        output = add_generators(problem, "discharge", store, zone, upper=np.inf, price=0)
        charge = add_charging(problem, store, zone, np.inf)
        stored = charge * table(fleet.charge_efficiency.values[units], store)
        released = output * table(1 / fleet.discharge_efficiency.values[units], store)
        self._inflow = fleet.inflows(self._hours, units)
        unregulated = fleet.unregulated_inflows(self._hours, units)
        rivers = Rivers(fleet)
        stores = Stores(
            size=fleet.storage_capacity.values[units],
            initial=np.zeros(len(units)),
            inflow=self._inflow,
            previous=problem.time.previous,
            least_outflow=np.asarray(unregulated) if np.any(unregulated) else None,
            to_below=rivers.to_below if rivers else None,
        )
        levels = Levels(problem, stores, stored, released)
        levels.keep_least_outflow(np.full(len(units), 2 * _SHED))  # such water cannot be stored
        levels.aim_at([-1], np.zeros(len(units)), self._level_weights[: len(units)])

    def _add_sectors(self, problem: Problem) -> None:
        system = self._system
        sectors = system.sectors
        assert sectors is not None
        if len(units := system.burners):
            zone = system.zones.of_unit[units]
            burner = axis("burner", len(units))
            output = add_generators(problem, "burnt", burner, zone, upper=np.inf, price=0)
            problem.count_as_output(output, membership(units, len(system.fleet.capacity)))
        nothing = np.zeros(len(sectors.loads))
        empty = SectorState(np.zeros(len(sectors.stores)), nothing, nothing, 0.0)
        prices = LastResorts(shed=_OTHER_CARRIER, level=_SEASONAL, emission=0)
        SectorModel(problem, sectors, SectorSpan(empty, empty), prices)

    def solved(
        self, supply: Supply, start: np.ndarray, aim: np.ndarray, most: np.ndarray | None = None
    ) -> Outcome:
        """For the first draw of `supply`. A zone may shed the `most`, or else all."""
        solver = self._together
        shed = self._solve(solver, supply, start, aim, supply.limits[0], most)
        short = [
            solver.values(name).values[0] for name in ("short", "store_short") if self._has(name)
        ]
        lacking = np.concatenate([np.zeros(0), *short])
        lacking = np.where(lacking > _NOISE_MWH, lacking, 0)
        margin = supply.margin[0] + solver.value_of(self._supply) - solver.values("shed").values
        if self._has("trade"):
            margin += solver.values("trade").values @ self._system.trade.exports
        is_unserved = shed.any() or (
            self._has("carrier_shed") and solver.values("carrier_shed").max() > SOLVER_NOISE_MW
        )
        return Outcome((aim - lacking).clip(0), shed, margin, not (is_unserved or lacking.any()))

    def shed_alone(self, supply: Supply, start: np.ndarray, aim: np.ndarray) -> np.ndarray:
        """The MW by (time, zone) that would be shed without any trade."""
        if self._apart is None:
            with STATING, strict_linopy():
                self._apart = IncrementalLP(self._model, "highs", simplex=True)
        return self._solve(self._apart, supply, start, aim, 0 * supply.limits[0].clip(max=1), None)

    def _has(self, name: str) -> bool:
        return name in self._model.variables

    def _solve(
        self,
        solver: IncrementalLP,
        supply: Supply,
        start: np.ndarray,
        aim: np.ndarray,
        limits: np.ndarray,
        most: np.ndarray | None,
    ) -> np.ndarray:
        """Gives what is shed."""
        system = self._system
        count = len(system.reservoirs)
        upper = {
            "shed": system.sheddable[self._hours] if most is None else most,
            "discharge": supply.power[0, :, :count],
            "charge": supply.charging[0, :, :count],
            "burnt": supply.power[0, :, count:],
            "trade": limits,
        }
        for name in filter(self._has, upper):
            solver.set_bounds(name, upper=upper[name])

        def rows(name: str) -> np.ndarray:
            return solver.rows(name, ("time", ...))

        solver.set_rhs(rows("balance"), -supply.margin[0])
        if count:
            solver.set_rhs(rows("water")[0], start[:count] + self._inflow[0])
            solver.set_rhs(rows("target"), aim[:count])
        if system.sectors and len(stores := system.sectors.stores):
            solver.set_rhs(
                rows("store_water")[0], start[count:] * (1 - stores.standing_loss.values)
            )
            solver.set_rhs(rows("store_target"), aim[count:])
        try:
            solver.solve()
        except NotOptimalError as error:
            first = system.fleet.labels("time")[self._hours.start]
            raise ModuleError(f"the week from {first:%Y-%m-%d} ended {error}") from None
        shed = solver.values("shed").values
        return np.where(shed > SOLVER_NOISE_MW, shed, 0)
