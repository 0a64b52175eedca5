"""Builds the pandapower net of a grid."""

from typing import Any

import numpy as np
import pandapower as pp

from nexus_grid.topology import islands
from nexus_interfaces import Grid
from nexus_interfaces.grid import BASE_MVA

UNLIMITED_MW = 1e6  # pandapower has no other way to say it


def is_transformer(grid: Grid) -> np.ndarray:
    """The branches that pandapower can only hold as transformers."""
    kv = grid.kv.values
    steps = kv[grid.buses_of(grid.from_bus)] != kv[grid.buses_of(grid.to_bus)]
    return steps | (grid.tap.values != 1) | (grid.phase_shift.values != 0)


def to_pandapower(grid: Grid) -> Any:
    """Buses, lines and transformers, each indexed by its position in `grid`, with a slack in every island."""
    net = pp.create_empty_network(sn_mva=BASE_MVA, add_stdtypes=False)
    buses = grid.labels("bus")
    pp.create_buses(net, len(buses), grid.kv.values, name=buses.values, zone=grid.bus_zone.values.astype(object))
    for slack in np.unique(islands(grid), return_index=True)[1]:
        pp.create_ext_grid(net, int(slack))
    transformer = is_transformer(grid)
    if not transformer.all():
        _add_lines(net, grid, np.flatnonzero(~transformer))
    if transformer.any():
        _add_transformers(net, grid, np.flatnonzero(transformer))
    return net


def _columns(grid: Grid, where: np.ndarray) -> tuple[np.ndarray, ...]:
    rating = grid.rating.values[where]
    ends = (grid.buses_of(grid.data[name].values[where]) for name in ("from_bus", "to_bus"))
    return *ends, grid.r_pu.values[where], grid.x_pu.values[where], np.where(rating > 0, rating, UNLIMITED_MW)


def _add_lines(net: Any, grid: Grid, where: np.ndarray) -> None:
    start, end, r, x, rating = _columns(grid, where)
    kv, length = grid.kv.values[start], grid.length.values[where]
    length, ohm = np.where(length > 0, length, 1.0), kv**2 / BASE_MVA
    pp.create_lines_from_parameters(
        net,
        start,
        end,
        length_km=length,
        r_ohm_per_km=r * ohm / length,
        x_ohm_per_km=x * ohm / length,
        c_nf_per_km=grid.b_pu.values[where] / ohm / (2 * np.pi * net.f_hz) * 1e9 / length,
        max_i_ka=rating / (np.sqrt(3) * kv),
        name=grid.labels("branch").values[where],
        index=where,
    )


def _add_transformers(net: Any, grid: Grid, where: np.ndarray) -> None:
    """The from bus is the high-voltage side whatever its voltage, as that is where MATPOWER has the tap."""
    start, end, r, x, rating = _columns(grid, where)
    percent = 100 * rating / BASE_MVA
    pp.create_transformers_from_parameters(
        net,
        start,
        end,
        sn_mva=rating,
        vn_hv_kv=grid.kv.values[start] * grid.tap.values[where],
        vn_lv_kv=grid.kv.values[end],
        vkr_percent=r * percent,
        vk_percent=np.sign(x) * np.hypot(r, x) * percent,
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=grid.phase_shift.values[where],
        name=grid.labels("branch").values[where],
        index=where,
    )
