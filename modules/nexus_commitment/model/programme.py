"""One window's problem: the kit's `Operation`, with commitment, reserves and block bids."""

from collections.abc import Sequence

import numpy as np

from nexus_commitment.model.blocks import Blocks
from nexus_commitment.model.positions import add_positions
from nexus_commitment.model.reserves import Reserves
from nexus_commitment.model.running import Running
from nexus_commitment.model.switching import Switching
from nexus_commitment.setting import Setting, Window
from nexus_kit.lp import NotOptimalError
from nexus_kit.markets import Operation, Pools, Span, Water
from nexus_kit.problem import TimeAxis

_NOISE_MW = 1e-6


class Programme(Operation):
    """min  the costs of output, no load and starts (28), so that each place balances.

    Args:
        setting: The system.
        window: The hours.
        probability: Of each case.
        reserves: Whether the zones' requirements hold.
        position_charge: If given, the grid's net positions can be held, at this price for a MWh.

    Attributes:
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
        self._wants_reserves = reserves
        self._position_charge = position_charge
        self._serves_all = False
        time = TimeAxis.in_order(window.hours, window.steps)
        unknown = np.full(len(setting.fleet.labels("unit")), np.nan)  # the history has the plants'
        span = Span(time, window.level, window.target, unknown, window.allowances, window.sectors)
        super().__init__(setting, span, probability)

    def _add_units(self) -> None:
        problem = self.problem
        setting = self.setting
        window = self.window
        self.reserves = Reserves(problem, setting, wanted=self._wants_reserves)
        self.pools = Pools(problem, np.setdiff1d(setting.fleet.generators(), setting.plants.units))
        self.blocks = Blocks(problem, window)
        self.switching: Switching | None = None
        self.running: Running | None = None
        if len(setting.plants):
            self.switching = Switching(problem, setting.plants, window)
            self.running = Running(problem, setting, window, self.switching, self.reserves)
            # Start costs alone keep most plants from short runs and stops.
            self._rare_rows += ["min_up", "min_down"]
        if len(setting.fleet.reservoirs()):
            self.water = Water(problem, self.span)
            self.reserves.leave_room_in(self.water)

    def _add_the_rest(self) -> None:
        if self._position_charge is not None:
            add_positions(self.problem, self.window, self._position_charge)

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
        self._serves_all = serve_all
        return self.solve_within(bounds, gap)

    def _priced(self) -> list[str]:
        return [*super()._priced(), *(f"{name}_requirement" for name in self.reserves.required)]

    def _make_whole(self, gap: float) -> float:
        solver = self.solver
        self.relaxed = solver.relaxed()
        search = (gap, self.setting.options.nodes, self.setting.options.heuristics)
        bounds = solver.lp.bounds.copy()
        names = [
            "shed",
            "surplus",
            "carrier_shed",
            *(f"{name}_shortfall" for name in self.reserves.required),
        ]
        last_resort = np.concatenate([self.columns(name) for name in names], axis=None)
        if not self._serves_all or (solver.lp.values[last_resort] > _NOISE_MW).any():
            return solver.solve_whole(*search)

        solver.lp.bounds[1, last_resort] = 0
        try:
            bound = solver.solve_whole(*search)
        except NotOptimalError:
            self._relax(bounds)
            return solver.solve_whole(*search)
        solver.lp.bounds[1, last_resort] = bounds[1, last_resort]  # they still limit the prices
        solver.solve()
        return bound
