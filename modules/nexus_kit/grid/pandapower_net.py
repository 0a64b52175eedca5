"""A grid as a pandapower net.

pandapower takes seconds to import, so that waits until a function needs it.
"""

import copy
from functools import cache
from typing import Any

import numpy as np

from nexus_interfaces import Grid
from nexus_interfaces.grid import BASE_MVA
from nexus_kit.grid.topology import islands

_UNLIMITED_MW = 1e6  # pandapower has no other way to say it


def to_pandapower(grid: Grid) -> Any:
    """A pandapower net of the buses, lines and transformers, with a slack in every island.

    Each element's index is its position in `grid`.
    """
    import pandapower as pp

    net = copy.deepcopy(_empty_net())
    buses = grid.labels("bus")
    zones = grid.bus_zone.values.astype(object)
    pp.create_buses(net, len(buses), grid.kv.values, name=buses.values, zone=zones)
    _, first_of_island = np.unique(islands(grid), return_index=True)
    for slack in first_of_island:
        pp.create_ext_grid(net, int(slack))

    transformer = _is_transformer(grid)
    if not transformer.all():
        pp.create_lines_from_parameters(net, **_lines(grid, np.flatnonzero(~transformer), net.f_hz))
    if transformer.any():
        parameters = _transformers(grid, np.flatnonzero(transformer))
        pp.create_transformers_from_parameters(net, **parameters)
    return net


def pandapower_case(grid: Grid) -> tuple[dict[str, Any], np.ndarray]:
    """That net as pandapower's solvers take it, and each branch's row in it."""
    from pandapower.converter.pypower import to_ppc

    net = to_pandapower(grid)
    case = to_ppc(net, init="flat", mode="pf", trafo_model="pi", check_connectivity=False)
    return case, np.argsort(np.append(net.line.index, net.trafo.index))  # it has the lines first


@cache
def _empty_net() -> Any:
    """Copying it is several times faster than making another."""
    import pandapower as pp

    return pp.create_empty_network(sn_mva=BASE_MVA, add_stdtypes=False)


def _is_transformer(grid: Grid) -> np.ndarray:
    """The branches that pandapower can only hold as transformers."""
    kv = grid.kv.values
    changes_voltage = kv[grid.buses_of(grid.from_bus)] != kv[grid.buses_of(grid.to_bus)]
    return changes_voltage | (grid.tap.values != 1) | (grid.phase_shift.values != 0)


def _ratings(grid: Grid, branches: np.ndarray) -> np.ndarray:
    rating = grid.rating.values[branches]
    return np.where(rating > 0, rating, _UNLIMITED_MW)


def _lines(grid: Grid, branches: np.ndarray, hertz: float) -> dict[str, Any]:
    start = grid.buses_of(grid.from_bus)[branches]
    kv = grid.kv.values[start]
    base_ohm = kv**2 / BASE_MVA
    km = np.where(grid.length.values > 0, grid.length.values, 1.0)[branches]
    return {
        "from_buses": start,
        "to_buses": grid.buses_of(grid.to_bus)[branches],
        "length_km": km,
        "r_ohm_per_km": grid.r_pu.values[branches] * base_ohm / km,
        "x_ohm_per_km": grid.x_pu.values[branches] * base_ohm / km,
        "c_nf_per_km": grid.b_pu.values[branches] / base_ohm / (2 * np.pi * hertz) * 1e9 / km,
        "max_i_ka": _ratings(grid, branches) / (np.sqrt(3) * kv),
        "name": grid.labels("branch").values[branches],
        "index": branches,
    }


def _transformers(grid: Grid, branches: np.ndarray) -> dict[str, Any]:
    """The from bus is the high-voltage side whatever its voltage, as MATPOWER has the tap there."""
    start = grid.buses_of(grid.from_bus)[branches]
    end = grid.buses_of(grid.to_bus)[branches]
    resistance = grid.r_pu.values[branches]
    reactance = grid.x_pu.values[branches]
    rating = _ratings(grid, branches)
    to_percent = 100 * rating / BASE_MVA  # from per unit of the base to % of its own rating
    return {
        "hv_buses": start,
        "lv_buses": end,
        "sn_mva": rating,
        "vn_hv_kv": grid.kv.values[start] * grid.tap.values[branches],
        "vn_lv_kv": grid.kv.values[end],
        "vkr_percent": resistance * to_percent,
        "vk_percent": np.sign(reactance) * np.hypot(resistance, reactance) * to_percent,
        "pfe_kw": 0.0,
        "i0_percent": 0.0,
        "shift_degree": grid.phase_shift.values[branches],
        "name": grid.labels("branch").values[branches],
        "index": branches,
    }
