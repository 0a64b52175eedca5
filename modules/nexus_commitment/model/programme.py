"""One window's programme, stated once and solved under any bounds."""

from collections.abc import Sequence

import numpy as np

from nexus import ModuleError
from nexus_commitment.model.blocks import Blocks
from nexus_commitment.model.pools import Pools
from nexus_commitment.model.reserves import Reserves
from nexus_commitment.model.running import Running
from nexus_commitment.model.statement import Statement
from nexus_commitment.model.sums import Sum
from nexus_commitment.model.switching import Switching
from nexus_commitment.model.transport import add_grid, add_trade, one_way_links
from nexus_commitment.model.water import Water
from nexus_commitment.setting import Setting, Window
from nexus_kit.lp import Branching, NotOptimalError, strict_linopy, weighted_total

_NOISE = 1e-6  # a smaller amount is the solver's rounding
_PRICE_DECIMALS = 5  # the tie-breaks lie beyond them


class Programme:
    """min  the costs of output, no load and starts (28), so that each place balances.

    Args:
        setting: The system.
        window: The hours.
        probability: Of each case.
        reserves: Whether the zones' requirements hold.
        position_charge: If given, the grid's net positions can be held, at this price for a MWh.

    Attributes:
        solver: It holds the bounds, and the last solution.
        open_bounds: By (2, column), as they were stated.
        forecast: The scenario's available MW, by (time, unit).
        available: The same, in the first case.
        relaxed: The relaxation of the last `commit`, for the next window to start from.
    """

    def __init__(
        self,
        setting: Setting,
        window: Window,
        probability: Sequence[float] | np.ndarray = (1.0,),
        reserves: bool = True,
        position_charge: float | None = None,
    ) -> None:
        self.setting = setting
        self.window = window
        with strict_linopy():
            stated = Statement(setting, window, np.asarray(probability))
            self.reserves = Reserves(stated, wanted=reserves)
            self.pools = Pools(stated)
            self.blocks = Blocks(stated)
            self.switching = Switching(stated) if len(setting.plants) else None
            self.running = (
                Running(stated, self.switching, self.reserves) if self.switching else None
            )
            self.water = Water(stated, self.reserves) if len(setting.fleet.reservoirs()) else None
            zonal = setting.transmission
            lazy = add_trade(stated, zonal) if zonal else add_grid(stated, position_charge)
            self._one_way = [one_way_links(stated), *([self.water.one_way] if self.water else [])]
            stated.require("balance", stated.supply, "=", 0)
            stated.model.add_objective(weighted_total(list(stated.costs.values())))
            # Start costs alone keep most plants from short runs and stops.
            rare_rows = ["min_up", "min_down"] if self.switching else []
            rare_rows += [name for rule in self._one_way for name in rule.row_names]
            self.solver = Branching(stated.model, lazy, rare_rows)
        self._shape = (len(stated.case), len(stated.time))
        self.balance = self.rows("balance")
        self.forecast = stated.available
        self.open_bounds = self.solver.lp.bounds.copy()
        self.set_outcomes([self.forecast] * len(stated.case))

    def columns(self, name: str) -> np.ndarray:
        """Where a variable is. For one that the programme lacks, there are no items."""
        if name not in self.solver.model.variables:
            return np.zeros((*self._shape, 0), int)
        return self.solver.columns(name)

    def amounts(self, name: str) -> np.ndarray:
        """By (time, item), in the first case of the last solution, and without its rounding."""
        values = self.solver.lp.values[self.columns(name)[0]]
        return np.where(np.abs(values) > _NOISE, values, 0.0)

    def duals(self, rows: np.ndarray) -> np.ndarray:
        """By (time, item), in the first case."""
        return self.solver.lp.duals[rows[0]].round(_PRICE_DECIMALS) + 0.0  # turns −0 into 0

    def rows(self, name: str) -> np.ndarray:
        """Where a constraint is, by (case, time, item)."""
        return self.solver.rows(name, ("case", "time", "item"))

    def value_of(self, terms: Sum) -> np.ndarray:
        """By (time, item), in the first case of the last solution."""
        return terms.at(self.solver.lp.values)[0].round(9)

    def set_outcomes(self, available: Sequence[np.ndarray] | np.ndarray) -> None:
        """For each case, the MW by (time, unit) that the pools' units have."""
        self.available = available[0]
        volumes = [self.pools.volumes(own) for own in available]
        self.open_bounds[1, self.columns("accepted")] = volumes
        remaining = [self.pools.remaining_load(own) for own in available]
        self.solver.set_rhs(self.balance, np.array(remaining))

    def commit(self, bounds: np.ndarray, gap: float, serve_all: bool = False) -> float:
        """Solve within `bounds` by (2, column). Gives the least cost that there can be.

        With `serve_all`, no start is saved by shedding, dumping or lacking reserves, wherever
        the relaxation needs none of these. Raises NotOptimalError.
        """
        while True:
            self._relax(bounds)
            bound = self._make_whole(gap, serve_all)
            if not self._enforce_one_way():
                return bound

    def settle_prices(self) -> None:
        """Set the prices that the last solution leaves open by the rule of all markets."""
        reserves = [self.rows(f"{name}_requirement") for name in self.reserves.required]
        self.solver.settle_duals(np.concatenate([self.balance, *reserves], axis=None))

    def _enforce_one_way(self) -> bool:
        """Tells whether the last solution has run anything both ways."""
        broken = [rule.enforce_where_broken(self.solver) for rule in self._one_way]
        return any(broken)

    def _relax(self, bounds: np.ndarray) -> None:
        solver = self.solver
        solver.lp.bounds[:] = bounds
        while True:
            for rule in self._one_way:
                rule.free_the_ways(solver)
            solver.solve()
            if not self._enforce_one_way():
                break
        self.relaxed = solver.relaxed()

    def _make_whole(self, gap: float, serve_all: bool) -> float:
        solver = self.solver
        nodes = self.setting.options.nodes
        bounds = solver.lp.bounds.copy()
        names = ["shed", "surplus", *(f"{name}_shortfall" for name in self.reserves.required)]
        last_resort = np.concatenate([self.columns(name) for name in names], axis=None)
        if not serve_all or (solver.lp.values[last_resort] > _NOISE).any():
            return solver.solve_whole(gap, nodes)

        solver.lp.bounds[1, last_resort] = 0
        try:
            bound = solver.solve_whole(gap, nodes)
        except NotOptimalError:
            self._relax(bounds)
            return solver.solve_whole(gap, nodes)
        solver.lp.bounds[1, last_resort] = bounds[1, last_resort]  # they still limit the prices
        solver.solve()
        return bound

    def failure(self, error: NotOptimalError) -> ModuleError:
        """To raise in its place."""
        message = f"the commitment from {self.window.time[0]:%Y-%m-%d %H:%M} UTC on ended {error}"
        zonal = self.setting.transmission
        if "infeasible" in str(error) and zonal and zonal.domain:
            message += ". If the flow-based domain is empty, set min_ram, or lower frm"
        return ModuleError(message)
