"""DC power flow, from sparse factors of pandapower's susceptance matrix. No full PTDF matrix is ever formed."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
from pandapower.converter.pypower import to_ppc
from pandapower.pypower.makeBdc import makeBdc
from scipy import sparse
from scipy.sparse.linalg import splu

from nexus import InputError, ModuleError
from nexus.identity import dataset_digest
from nexus_grid.net import to_pandapower
from nexus_grid.topology import islands
from nexus_interfaces import Dispatch, Grid
from nexus_interfaces.arrays import membership
from nexus_interfaces.grid import BASE_MVA

_GRIDS_KEPT = 8
_BLOCK_HOURS = 365
_CHUNK_VALUES = 250_000  # keeps the solver's right-hand sides in the processor's cache


class Network:
    """The linear model of one grid. Buses and branches are in the grid's own order."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.island = grid, islands(grid)
        self.starts, self.ends = grid.buses_of(grid.from_bus), grid.buses_of(grid.to_bus)
        buses = len(self.island)
        self.incidence = membership(self.starts, buses) - membership(self.ends, buses)  # (branch, bus)
        self.susceptance, self.shift_flow = _electrical(grid)
        self._free = np.delete(np.arange(buses), np.unique(self.island, return_index=True)[1])
        self._bf = (sparse.diags_array(self.susceptance) @ self.incidence).tocsr()[:, self._free]
        try:
            matrix = (self.incidence[:, self._free].T @ self._bf).tocsc()
            self._factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
        except RuntimeError:
            raise InputError("the grid has no DC solution: its positive and negative reactances cancel") from None

    def response(self, injections: np.ndarray) -> np.ndarray:
        """PTDF · injections (4), from (case, bus) to (case, branch). An island's first bus takes any imbalance."""
        return (self._bf @ self._factors.solve(injections[:, self._free].T)).T

    @cached_property
    def loop_flow(self) -> np.ndarray:
        """What the phase shifters drive with no injection at all."""
        return self.shift_flow - self.response((self.shift_flow @ self.incidence)[None])[0]

    def flows(self, injections: np.ndarray) -> np.ndarray:
        return self.response(injections) + self.loop_flow

    def ptdf(self, branches: np.ndarray) -> np.ndarray:
        """Some rows of the PTDF matrix: (branch, bus)."""
        rows = np.zeros((len(branches), len(self.island)))
        for part in self.chunks(len(branches)):
            rows[part, self._free] = self._factors.solve(self._bf[branches[part]].toarray().T, "T").T
        return rows

    def transfer(self, branches: np.ndarray) -> np.ndarray:
        """(given branch, any branch): the flow that one MW from the first one's start to its end causes."""
        return self.response(self.incidence[branches].toarray())

    def chunks(self, count: int) -> Iterator[slice]:
        size = max(8, _CHUNK_VALUES // len(self.island))
        return (slice(start, min(start + size, count)) for start in range(0, count, size))

    def flows_of(self, dispatch: Dispatch, branches: np.ndarray | None = None) -> np.ndarray:
        """A schedule's flows (time, branch), on all branches or some."""
        hours, chosen = dispatch.labels("time"), slice(None) if branches is None else branches
        flows = np.empty((len(hours), len(self.starts[chosen])), "float32")

        def fill(block: slice) -> None:
            injections = dispatch.injections(self.grid, block)
            self._check_balance(injections, hours[block])
            for part in self.chunks(len(injections)):
                flows[block][part] = self.flows(injections[part])[:, chosen]

        with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:  # the sparse solver releases the GIL
            list(pool.map(fill, (slice(start, start + _BLOCK_HOURS) for start in range(0, len(hours), _BLOCK_HOURS))))
        return flows

    def _check_balance(self, injections: np.ndarray, hours: np.ndarray) -> None:
        """The slack would absorb an imbalance in silence, and every flow would be wrong."""
        imbalance = injections @ membership(self.island, self.island.max() + 1)
        hour, island = np.unravel_index(np.abs(imbalance).argmax(), imbalance.shape)
        if abs(imbalance[hour, island]) > 0.1 + 1e-6 * np.abs(injections[hour]).sum():
            bus = self.grid.labels("bus")[np.argmax(self.island == island)]
            raise ModuleError(
                f"the dispatch does not balance: at {hours[hour]} UTC, output less load is "
                f"{imbalance[hour, island]:,.1f} MW in the synchronous area of bus {bus}"
            )


_known: dict[str, tuple[np.ndarray, np.ndarray]] = {}


def _electrical(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """pandapower takes far longer than the factorisation, and a loop asks for the same few grids again and again."""
    key = dataset_digest(grid.data)
    if (found := _known.get(key)) is None:
        if len(_known) >= _GRIDS_KEPT:
            _known.clear()
        found = _known[key] = _from_pandapower(grid)
    return found


def _from_pandapower(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Each branch's susceptance in MW per radian, and its phase shifter's flow at equal angles."""
    count = len(grid.labels("branch"))
    susceptance, shift_flow = np.zeros(count), np.zeros(count)
    if count:
        net = to_pandapower(grid)
        case = to_ppc(net, calculate_voltage_angles=True, init="flat", check_connectivity=False, mode="pf")
        _, bf, _, shift, incidence = makeBdc(case["bus"], case["branch"])
        order = np.concatenate([net.line.index, net.trafo.index]).astype(int)  # pandapower puts lines first
        susceptance[order] = np.asarray(bf.multiply(incidence).sum(axis=1)).real.ravel() / 2 * BASE_MVA
        shift_flow[order] = shift.real * BASE_MVA
    return susceptance, shift_flow
