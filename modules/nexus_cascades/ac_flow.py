"""The AC power flow of an island: pandapower's admittances, in lightsim2grid's Newton method."""

from dataclasses import dataclass

import numpy as np
from lightsim2grid.algorithm import NR_KLU
from pandapower.pypower.idx_brch import BR_B, branch_cols
from pandapower.pypower.makeYbus import makeYbus
from scipy import sparse

from nexus_interfaces import Grid
from nexus_interfaces.grid import BASE_MVA
from nexus_kit.grid import pandapower_case

_ITERATIONS = 20
_TOLERANCE = 1e-7  # per unit
_LIMIT_SLACK_MVAR = 1e-3
_MOST_RETURNS = 2  # from a limit, so that no bus switches back and forth for ever
_LEAST_VOLTAGE = 0.5  # a solution below it lies on the unstable side of the nose curve


class Admittances:
    """Of each branch's π-model, in the grid's order, with a share of each `left` in service.

    A grid abroad is often a coarse equivalent, whose angles no AC flow could reach. So a branch
    between two buses abroad is lossless, and carries only the change from its DC flow.
    """

    def __init__(self, grid: Grid, shunt_mvar: np.ndarray) -> None:
        is_abroad = ~grid.in_focus(grid.from_bus) & ~grid.in_focus(grid.to_bus)
        grid = grid.replace(
            x_pu=grid.x_pu.values * np.where(is_abroad, grid.tap, 1),
            tap=np.where(is_abroad, 1, grid.tap),
            **{
                name: grid.data[name].values * ~is_abroad
                for name in ("r_pu", "b_pu", "phase_shift")
            },
        )
        case, row = pandapower_case(grid)
        lacking = branch_cols - case["branch"].shape[1]  # the case has only PYPOWER's columns
        branches = np.pad(case["branch"], ((0, 0), (0, lacking)))
        branches[row, BR_B] = grid.b_pu.values  # a transformer of pandapower's has none
        _, at_start, at_end = makeYbus(BASE_MVA, case["bus"], branches)
        self.starts = grid.buses_of(grid.from_bus)
        self.ends = grid.buses_of(grid.to_bus)
        self._currents = [sparse.csr_array(own)[row] for own in (at_start, at_end)]
        self._shunt = 1j * shunt_mvar / BASE_MVA

        # The matrix keeps its pattern, so its entries are a linear function of the shares left.
        count = len(shunt_mvar)
        parts = [own.tocoo() for own in self._currents]
        branch = np.concatenate([part.row for part in parts])
        rows = np.append(self.starts[parts[0].row], self.ends[parts[1].row])
        columns = np.concatenate([part.col for part in parts]).astype(int)
        places = np.append(columns * count + rows, np.arange(count) * (count + 1))
        pattern, entry = np.unique(places, return_inverse=True)
        values = np.concatenate([part.data for part in parts])
        shape = (len(pattern), len(row))
        self._entries = sparse.csr_array((values, (entry[: len(branch)], branch)), shape)
        self._diagonal = entry[len(branch) :]
        self._rows = (pattern % count).astype(np.int32)
        self._columns = pattern // count
        self._starts = np.searchsorted(self._columns, np.arange(count + 1)).astype(np.int32)
        self._is_abroad = ~grid.in_focus()[self._rows] & ~grid.in_focus()[self._columns]

    def matrix(
        self, left: np.ndarray, dc_angles: np.ndarray, buses: np.ndarray
    ) -> sparse.csc_matrix:
        """The bus admittance matrix among these buses, which no branch in service may leave."""
        across = dc_angles[self._rows] - dc_angles[self._columns]
        entries = self._entries @ left * np.exp(1j * across * self._is_abroad)
        entries[self._diagonal] += self._shunt
        count = len(self._shunt)
        whole = sparse.csc_matrix((entries, self._rows, self._starts), (count, count))
        return whole if len(buses) == count else whole[buses][:, buses]

    def apparent_power(self, voltage: np.ndarray) -> np.ndarray:
        """MVA by branch at its more loaded end, if it were whole."""
        at_start = np.abs(voltage[self.starts] * (self._currents[0] @ voltage))
        at_end = np.abs(voltage[self.ends] * (self._currents[1] @ voltage))
        return BASE_MVA * np.maximum(at_start, at_end)


@dataclass(frozen=True)
class Buses:
    """Those of one island.

    Attributes:
        power: MW + j Mvar into the grid, without what holds the voltage.
        set_point: The voltage that a bus holds while it is within its reactive limits.
        least_mvar: Those limits. Where they are equal, it holds no voltage.
        most_mvar: Likewise.
        loss_weight: The losses are made up in this proportion, by those that hold their voltage.
    """

    power: np.ndarray
    set_point: np.ndarray
    least_mvar: np.ndarray
    most_mvar: np.ndarray
    loss_weight: np.ndarray


def voltages(admittance: sparse.csc_matrix, buses: Buses, start: np.ndarray) -> np.ndarray | None:
    """The complex voltages per unit, or None if the flow does not converge.

    A bus that passes a reactive limit stays at that limit, and lets go of its voltage. It takes
    hold again if the voltage comes to lie where it could hold it.
    """
    can_hold = buses.least_mvar < buses.most_mvar
    at_limit = np.zeros(len(start), int)  # 1 at the upper one, and −1 at the lower
    returns = np.zeros(len(start), int)
    voltage = start
    solver = NR_KLU()
    while (holds := can_hold & (at_limit == 0)).any():
        voltage = np.where(holds, buses.set_point * np.exp(1j * np.angle(voltage)), voltage)
        given_mvar = np.where(holds, 0, np.where(at_limit < 0, buses.least_mvar, buses.most_mvar))
        power = (buses.power + 1j * given_mvar) / BASE_MVA
        found = _newton(solver, admittance, voltage, power, holds, buses.loss_weight)
        if found is None:
            return None
        voltage = found
        needed = BASE_MVA * (voltage * np.conj(admittance @ voltage)).imag - buses.power.imag
        excess = holds * (needed - np.clip(needed, buses.least_mvar, buses.most_mvar))
        passes = np.abs(excess) > _LIMIT_SLACK_MVAR
        could_hold = at_limit * (np.abs(voltage) - buses.set_point) > _TOLERANCE
        could_hold &= returns < _MOST_RETURNS
        if not passes.any() and not could_hold.any():
            return voltage
        if passes.sum() == holds.sum() > 1:  # they may only be pulling against each other
            passes = np.arange(len(holds)) == np.argmax(np.abs(excess))
        at_limit[passes] = np.sign(excess[passes])
        at_limit[could_hold] = 0
        returns += could_hold
    return None


def _newton(
    solver: NR_KLU,
    admittance: sparse.csc_matrix,
    start: np.ndarray,
    power: np.ndarray,
    holds: np.ndarray,
    loss_weight: np.ndarray,
) -> np.ndarray | None:
    if len(start) == 1:
        return start
    weight = holds * (loss_weight + 1e-9)
    slacks = np.flatnonzero(holds).astype(np.int32)
    loads = np.flatnonzero(~holds).astype(np.int32)
    solver.reset()
    arguments = (slacks, weight / weight.sum(), slacks[:0], loads, _ITERATIONS, _TOLERANCE)
    if not solver.solve(admittance, start.copy(), power, *arguments):
        return None
    voltage = np.array(solver.get_V())
    return voltage if np.abs(voltage).min() > _LEAST_VOLTAGE else None
