"""One span's problem, stated once and solved under any bounds."""

from collections.abc import Sequence

import numpy as np

from nexus import ModuleError, warn
from nexus_interfaces.arrays import membership
from nexus_interfaces.water import turned_over
from nexus_kit.components import SectorModel, SectorSpan, add_generators, add_ramps
from nexus_kit.lp import Branching, NotOptimalError, axis, link_ways, strict_linopy
from nexus_kit.markets.operation.pools import Pools
from nexus_kit.markets.operation.system import MarketProblem, Span, System
from nexus_kit.markets.operation.transport import add_transport, one_way_links
from nexus_kit.markets.operation.water import Water
from nexus_kit.markets.schedule import Schedule, Transfers
from nexus_kit.markets.standby import Standby
from nexus_kit.problem.plugins import Added

_NOISE = 1e-6  # a smaller amount is the solver's rounding
_PRICE_DECIMALS = 5  # the tie-breaks lie beyond them
_FEW_STEPS = 200  # in so short a span, a pair that runs both ways once is held to one way in all
_GAP = 1e-6  # of the search among those ways
_NODES = 200  # after which it gives up, with a warning


class Operation:
    """min the cost of output, shedding and dumping, so that each place balances in each step.

    A market with more to decide, such as which units are on, overrides `_add_units`.

    Attributes:
        solver: It holds the bounds, and the last solution.
        open_bounds: By (2, column), as they were stated.
        available: MW by (time, unit), in the first case.
        balance: Its rows, by (case, time, place).
    """

    def __init__(
        self, system: System, span: Span, probability: Sequence[float] | np.ndarray = (1.0,)
    ) -> None:
        self.system = system
        self.span = span
        self.water: Water | None = None
        self._rare_rows: list[str] = []  # that are likely to hold by themselves
        with strict_linopy():
            problem = self.problem = MarketProblem(system, span.time, np.asarray(probability))
            self._add_units()
            self._add_standby()
            self.sectors = self._add_sectors()
            lazy = add_transport(problem)
            self._add_the_rest()
            system.plugins.add_to(problem, span.allowances)
            rules = (one_way_links(problem), self.water and self.water.one_way)
            self._one_way = [rule for rule in rules if rule]
            problem.balance(self.pools.remaining_load(problem.available))
            problem.minimise_cost()
            self._rare_rows += [name for rule in self._one_way for name in rule.row_names]
            self.solver = Branching(problem.model, lazy, self._rare_rows, system.options.solver)
        self.available = problem.available
        self.balance = self.rows("balance")
        self.open_bounds = self.solver.lp.bounds.copy()

    def _add_units(self) -> None:
        problem = self.problem
        fleet = problem.fleet
        self.pools = Pools(problem, fleet.generators())
        if len(ramped := np.flatnonzero(fleet.is_ramped())):
            ramps = np.array([fleet.ramp_limits(), fleet.fall_limits()])[:, ramped]
            limits = np.array([problem.must_run[:, ramped], problem.available[:, ramped]])
            output = self.pools.output_of(ramped)
            add_ramps(problem, output, ramps, limits, self.span.output[ramped])
        if len(fleet.reservoirs()):
            self.water = Water(problem, self.span)
            self.water.keep_above_must_run()

    def _add_standby(self) -> None:
        system = self.system
        standby = self._standby = Standby(system.fleet, system.places, system.options.price_cap)
        if not standby:
            return
        time = self.span.time
        output = add_generators(
            self.problem,
            "standby",
            axis("reserve_plant", len(standby.units)),
            standby.place,
            upper=time.mean(standby.volumes(time.hours)),
            price=time.mean(standby.prices(time.hours)),
        )
        self.problem.count_as_output(output, membership(standby.units, len(system.fleet.capacity)))

    def _add_sectors(self) -> SectorModel | None:
        system = self.system
        if (sectors := system.load.sectors) is None:
            return None
        prices = self.problem.scarcity.for_sectors(system.fleet, system.options.price_cap)
        span = self.span.sectors or SectorSpan.of_horizon(sectors)
        return SectorModel(self.problem, sectors, span, prices)

    def _add_the_rest(self) -> None:
        """What needs the trade or the grid to be there."""

    def columns(self, name: str) -> np.ndarray:
        """Where a variable is. For one that the problem lacks, there are no items."""
        if name not in self.solver.model.variables:
            return np.zeros((*self.balance.shape[:2], 0), int)
        return self.solver.columns(name)

    def rows(self, name: str) -> np.ndarray:
        """Where a constraint is, by (case, time, item)."""
        return self.solver.rows(name, ("case", "time", ...))

    def amounts(self, name: str) -> np.ndarray:
        """By (time, item), in the first case of the last solution, and without its rounding."""
        values = self.solver.lp.values[self.columns(name)[0]]
        return np.where(np.abs(values) > _NOISE, values, 0.0)

    def duals(self, rows: np.ndarray) -> np.ndarray:
        """For an hour, by (time, item), in the first case."""
        per_hour = self.solver.lp.duals[rows[0]] / self.span.time.weight[:, None]
        return per_hour.round(_PRICE_DECIMALS) + 0.0  # turns −0 into 0

    def solve(self) -> None:
        """With the prices settled. Raises ModuleError."""
        self.solver.lp.goes_far = False
        try:
            bound = self.solve_within(self.open_bounds, _GAP)
            self.settle_prices()
        except NotOptimalError as error:
            raise self.failure(error) from None
        gap = self.solver.gap_between(self.solver.objective, bound)
        if gap > 2 * _GAP:  # beyond the solver's rounding
            warn(
                f"the search for whole numbers gave up in {self._in_words()}, "
                f"so their cost may lie up to {gap:.3%} above the least"
            )

    def _in_words(self) -> str:
        start = self.system.fleet.labels("time")[self.span.time.hours.start]
        return f"the hours from {start:%Y-%m-%d %H:%M} UTC on"

    def solve_within(self, bounds: np.ndarray, gap: float) -> float:
        """`bounds` are by (2, column). Gives the least cost that there can be.

        Raises NotOptimalError.
        """
        while True:
            self._relax(bounds)
            bound = self._make_whole(gap)
            if not self._enforce_one_way():
                return bound

    def _relax(self, bounds: np.ndarray) -> None:
        solver = self.solver
        solver.lp.bounds[:] = bounds
        while True:
            for rule in self._one_way:
                rule.free_the_ways(solver)
            solver.solve()
            if not self._enforce_one_way():
                break

    def _make_whole(self, gap: float) -> float:
        return self.solver.solve_whole(gap, _NODES)

    def _enforce_one_way(self) -> bool:
        """Tells whether the last solution has run anything both ways."""
        is_tempting = (self.duals(self.balance).min(axis=1) < 0) | (
            len(self.span.time) <= _FEW_STEPS
        )
        broken = [rule.enforce_where_broken(self.solver, is_tempting) for rule in self._one_way]
        return any(broken)

    def settle_prices(self) -> None:
        """Set the prices that the last solution leaves open by the rule of all markets."""
        self.solver.settle_duals(np.concatenate(list(map(self.rows, self._priced())), axis=None))

    def _priced(self) -> list[str]:
        """The constraints whose duals are prices."""
        stated = self.solver.model.constraints
        return [name for name in ("balance", "carrier_balance") if name in stated]

    def failure(self, error: NotOptimalError) -> ModuleError:
        """To raise in its place."""
        message = f"the problem of {self._in_words()} ended {error}"
        zonal = self.system.transmission
        if "infeasible" in str(error) and self.system.plugins:
            message += ". Can the components' constraints be met beside the must-run output?"
        elif "infeasible" in str(error) and zonal and zonal.domain:
            message += ". If the flow-based domain is empty, set min_ram, or lower frm"
        return ModuleError(message)

    def added(self) -> Added:
        """What the plugins came to in the last solution."""
        return self.system.plugins.read(self.problem, self.solver)

    def schedule(self) -> Schedule:
        """Of the last solution's first case. The prices are the duals."""
        amounts = self.amounts
        output = np.zeros(self.available.shape)
        if len(self.pools.units):
            output[:, self.pools.units] = self.pools.output(self.available, amounts("accepted"))
        output[:, self._standby.units] = amounts("standby")
        if water := self.water:
            discharge = self.solver.value_of(water.discharge)[0]
            output[:, water.units] = (discharge - amounts("charge")).round(9)
        added = self.added()
        return Schedule(
            output=output,
            price=self._standby.raised_to_cap(self.duals(self.balance)),
            shed=amounts("shed"),
            surplus=amounts("surplus"),
            unbought=amounts("unbought") @ self.system.demand_bids.to_places,
            level=amounts("level").clip(0),
            spill=self._spill(output),
            transfers=self._transfers(),
            component_supply=added.supply if added.supply.size else None,
            component_cost=added.cost.sum(axis=1) if self.problem.added_costs else None,
            sectors=self.sectors.schedule(self.solver) if self.sectors else None,
        )

    def _spill(self, output: np.ndarray) -> np.ndarray:
        """With any water that is lost by using a poor turbine segment before a better one."""
        if self.water is None:
            return self.amounts("spill")
        fleet = self.system.fleet
        units = self.water.units
        outflow = self.solver.value_of(self.water.outflow)[0] / self.span.time.duration[:, None]
        stored = self.amounts("charge") * fleet.charge_efficiency.values[units]
        released, charged = turned_over(fleet, output[:, units])
        return np.maximum((outflow - stored - released + charged).round(6), 0)

    def _transfers(self) -> Transfers:
        zonal = self.system.transmission
        if zonal is None:
            return Transfers(self.amounts("link") @ link_ways(self.system.network.grid))
        paths = zonal.paths
        trade = self.amounts("trade")
        netted = paths.borders.netted(trade @ paths.to_borders)
        return Transfers(trade @ paths.to_links, netted, path_trade=trade)
