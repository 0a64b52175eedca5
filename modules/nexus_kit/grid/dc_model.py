"""pandapower's matrices of a grid's DC power flow."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import sparse

from nexus import InputError
from nexus.messages import listing
from nexus_interfaces import Grid
from nexus_interfaces.grid import BASE_MVA
from nexus_kit.grid.pandapower_net import pandapower_case


@dataclass(frozen=True)
class DcModel:
    """flow = angles @ flow_per_angle.T + shift_flow, in the grid's order of branches and buses

    Attributes:
        incidence: (branch, bus): 1 at the start, and −1 at the end.
        flow_per_angle: (branch, bus), in MW per radian.
        shift_flow: The MW that each branch's phase shift drives between equal angles.
    """

    incidence: sparse.csr_array
    flow_per_angle: sparse.csr_array
    shift_flow: np.ndarray


@dataclass(frozen=True)
class _Electrics:
    """A grid that equals any other with the same branches and voltages."""

    grid: Grid = field(compare=False)
    content: tuple[bytes, ...]


def dc_model(grid: Grid) -> DcModel:
    """Each step of a loop asks for it again, so the last few are kept. Do not change its arrays."""
    ends = (grid.buses_of(grid.from_bus), grid.buses_of(grid.to_bus))
    numbers = (grid.kv, grid.x_pu, grid.r_pu, grid.tap, grid.phase_shift, grid.rating, grid.length)
    content = tuple(np.asarray(array).tobytes() for array in (*ends, *numbers))
    return _from_pandapower(_Electrics(grid, content))


@lru_cache(maxsize=8)
def _from_pandapower(electrics: _Electrics) -> DcModel:
    """From the grid as a pandapower net, by the function that pandapower's `rundcpp` uses."""
    grid = electrics.grid
    branches = grid.labels("branch")
    if branches.empty:  # which spares a copper plate the import
        nothing = sparse.csr_array((0, len(grid.labels("bus"))))
        return DcModel(nothing, nothing, np.zeros(0))
    if (is_short_circuit := grid.x_pu.values * grid.tap.values == 0).any():
        names = listing(branches[is_short_circuit])
        raise InputError(f"the grid has no DC solution: x_pu or tap is 0 for {names}")

    from pandapower.pypower.makeBdc import makeBdc

    case, row = pandapower_case(grid)
    _, flow_per_angle, _, shift_flow, incidence = makeBdc(case["bus"], case["branch"])
    return DcModel(
        incidence=sparse.csr_array(incidence)[row],
        flow_per_angle=BASE_MVA * sparse.csr_array(flow_per_angle)[row],
        shift_flow=BASE_MVA * shift_flow[row],
    )
