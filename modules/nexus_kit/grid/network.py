"""DC power flow, from sparse factors of pandapower's matrices. No full PTDF matrix is formed."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import splu

from nexus import InputError, ModuleError
from nexus_interfaces import Dispatch, Grid
from nexus_interfaces.arrays import ALL, blocks, membership
from nexus_kit.cores import on_all_cores
from nexus_kit.grid.dc_model import dc_model
from nexus_kit.grid.topology import islands

_BLOCK_HOURS = 365
_CHUNK_VALUES = 250_000  # keeps the solver's right-hand sides in the processor's cache
# A schedule in single precision balances only to this many MW, plus this share of its injections.
_IMBALANCE_MW = 0.1
_IMBALANCE_SHARE = 1e-6


class Network:
    """The linear model of one grid. Buses and branches are in the grid's own order.

    Attributes:
        grid: The grid that it models.
        island: Each bus's synchronous area.
        starts: Each branch's from bus.
        ends: Each branch's to bus.
        incidence: (branch, bus): 1 at the start, and −1 at the end.
        flow_per_angle: (branch, bus), in MW per radian.
        susceptance: Of each branch, likewise.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.island = islands(grid)
        self.starts = grid.buses_of(grid.from_bus)
        self.ends = grid.buses_of(grid.to_bus)
        model = dc_model(grid)
        self.incidence = model.incidence
        self.flow_per_angle = model.flow_per_angle
        self.susceptance = self.flow_per_angle.multiply(self.incidence).sum(axis=1) / 2
        self._shift_flow = model.shift_flow

        # Each island's first bus is its slack, at the angle 0. The other angles are unknown.
        _, slacks = np.unique(self.island, return_index=True)
        self._unknown = np.delete(np.arange(len(self.island)), slacks)
        self._flow_per_angle = self.flow_per_angle[:, self._unknown]
        admittance = (self.incidence[:, self._unknown].T @ self._flow_per_angle).tocsc()
        try:
            self._factors = splu(
                admittance, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}
            )
        except RuntimeError:
            raise InputError(
                "the grid has no DC solution: its positive and negative reactances cancel"
            ) from None

    def response(self, injections: np.ndarray) -> np.ndarray:
        """PTDF · injections, from (case, bus) to (case, branch): the eMark report's (4).

        An island's first bus takes any imbalance.
        """
        angles = self._factors.solve(injections[:, self._unknown].T)
        return (self._flow_per_angle @ angles).T

    def angles(self, injections: np.ndarray) -> np.ndarray:
        """Radians by (case, bus), from MW by (case, bus), with the phase shifters."""
        without_shifts = injections - self._shift_flow @ self.incidence
        angles = np.zeros(injections.shape)
        angles[:, self._unknown] = self._factors.solve(without_shifts[:, self._unknown].T).T
        return angles

    @cached_property
    def loop_flow(self) -> np.ndarray:
        """The MW that the phase shifters drive through each branch, with no injection at all."""
        as_injections = self._shift_flow @ self.incidence
        return self._shift_flow - self.response(as_injections[None])[0]

    def flows(self, injections: np.ndarray) -> np.ndarray:
        """MW by (case, branch), from MW by (case, bus), with the phase shifters."""
        return self.response(injections) + self.loop_flow

    def ptdf(self, branches: np.ndarray) -> np.ndarray:
        """Some rows of the PTDF matrix: (branch, bus)."""
        rows = np.zeros((len(branches), len(self.island)))
        for part in self.chunks(len(branches)):
            flow_per_angle = self._flow_per_angle[branches[part]].toarray()
            rows[part, self._unknown] = self._factors.solve(flow_per_angle.T, "T").T
        return rows

    def transfer(self, branches: np.ndarray) -> np.ndarray:
        """(given branch, any branch): the flow of one MW from the first one's start to its end."""
        return self.response(self.incidence[branches].toarray())

    def chunks(self, count: int) -> Iterator[slice]:
        """Cuts `count` cases into the portions that are solved fastest."""
        return iter(blocks(count, max(8, _CHUNK_VALUES // len(self.island))))

    def flows_of(self, dispatch: Dispatch, branches: np.ndarray | None = None) -> np.ndarray:
        """A dispatch's MW by (time, branch), on all branches or some.

        Raises ModuleError if a synchronous area does not balance.
        """
        time = dispatch.labels("time")
        chosen = ALL if branches is None else branches
        flows = np.empty((len(time), len(self.starts[chosen])), "float32")

        def fill(hours: slice) -> None:
            injections = dispatch.injections(self.grid, hours)
            self.write_flows(injections, time[hours], flows[hours], chosen)

        on_all_cores(fill, blocks(len(time), _BLOCK_HOURS))
        return flows

    def write_flows(
        self,
        injections: np.ndarray,
        time: np.ndarray,
        into: np.ndarray,
        branches: np.ndarray | slice = ALL,
    ) -> None:
        """Fill a table by (time, branch) from the MW of a schedule by (time, bus).

        Raises ModuleError if a synchronous area does not balance.
        """
        self._check_balance(injections, time)
        for part in self.chunks(len(injections)):
            into[part] = self.flows(injections[part])[:, branches]

    def _check_balance(self, injections: np.ndarray, time: np.ndarray) -> None:
        """The slack would absorb an imbalance in silence, and every flow would be wrong."""
        imbalance = injections @ membership(self.island, self.island.max() + 1)
        hour, island = np.unravel_index(np.abs(imbalance).argmax(), imbalance.shape)
        allowed = _IMBALANCE_MW + _IMBALANCE_SHARE * np.abs(injections[hour]).sum()
        if abs(imbalance[hour, island]) > allowed:
            bus = self.grid.labels("bus")[np.argmax(self.island == island)]
            raise ModuleError(
                f"the dispatch does not balance: at {time[hour]} UTC, output less load is "
                f"{imbalance[hour, island]:,.1f} MW in the synchronous area of bus {bus}"
            )
