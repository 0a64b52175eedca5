"""What every schedule must obey, whoever made it. Each function tells what is broken."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nexus_interfaces.arrays import blocks, membership, to_year
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments

_BLOCK_HOURS = 730
# A solver's rounding, or single precision: so many MW or MWh, plus this share of the amounts.
_NOISE = 1e-2
_NOISE_SHARE = 1e-5


def _breach(
    excess: np.ndarray, size: np.ndarray, time: pd.Index, labels: pd.Index, text: str
) -> Iterator[str]:
    """`excess` is by (time, label). `text` gets the worst label, and its amount."""
    is_broken = np.abs(excess) > _NOISE + _NOISE_SHARE * size
    if is_broken.any():
        hour, column = np.unravel_index((np.abs(excess) * is_broken).argmax(), excess.shape)
        worst = text.format(labels[column], f"{excess[hour, column]:,.6g}")
        hours = f"{is_broken.any(axis=1).sum():,} of {len(time):,} hours"
        yield f"{worst} at {time[hour]:%Y-%m-%d %H:%M} UTC; it is broken in {hours}"


def within_capacity(output: np.ndarray, fleet: Investments) -> Iterator[str]:
    """−charging capacity ≤ output ≤ available, for MW by (time, unit)"""
    time = fleet.labels("time")
    excess = np.empty(output.shape, "float32")
    for hours in blocks(len(time), _BLOCK_HOURS):
        allowed = np.clip(output[hours], -fleet.charge_capacity.values, fleet.available(hours))
        excess[hours] = output[hours] - allowed
    size = fleet.capacity.values + fleet.charge_capacity.values
    text = "the output of {} is {} MW beyond its capacity"
    yield from _breach(excess, size, time, fleet.labels("unit"), text)


def energy_balances(output: np.ndarray, load: np.ndarray, time: pd.Index) -> Iterator[str]:
    """Σ output = Σ load, in each hour"""
    served = load.sum(axis=1, dtype=float, keepdims=True)
    excess = output.sum(axis=1, dtype=float, keepdims=True) - served
    size = np.abs(load).sum(axis=1, keepdims=True)
    text = "energy does not balance: over {}, output less load is {} MW"
    yield from _breach(excess, size, time, pd.Index(["all zones"]), text)


def zones_balance(
    output: np.ndarray,
    load: np.ndarray,
    unserved: np.ndarray,
    net_position: np.ndarray,
    grid: Grid,
    fleet: Investments,
) -> Iterator[str]:
    """load = demand + exchange − unserved, and output − net position = the same, in each zone

    `unserved` is what is shed or not bought, less the surplus, in MW by (time, zone).
    """
    zones = grid.labels("zone")
    time = fleet.labels("time")
    from_buses = membership(grid.zones_of(), len(zones))
    from_units = membership(grid.zones_of(fleet.unit_bus), len(zones))
    wanted = (fleet.nodal_market_demand(grid) + fleet.nodal_exchange(grid)).through(from_buses).at()
    parts = blocks(len(time), _BLOCK_HOURS)
    generated = np.vstack([output[hours] @ from_units for hours in parts])
    served = np.vstack([load[hours] @ from_buses for hours in parts])
    size = np.abs(wanted) + np.abs(generated)
    text = "energy does not balance in {}: supply less demand is {} MW"
    yield from _breach(generated - net_position - wanted + unserved, size, time, zones, text)
    text = "the dispatch's load in {} is {} MW off the demand that is served"
    yield from _breach(served - wanted + unserved, size, time, zones, text)


def water_is_conserved(
    output: np.ndarray, level: pd.DataFrame, spill: pd.DataFrame, fleet: Investments
) -> Iterator[str]:
    """level = previous level + inflow + charge × efficiency − discharge / efficiency − spill

    A reservoir whose level the market does not give must at least never run dry.
    """
    units = fleet.reservoirs()
    names = fleet.labels("unit")[units]
    time = fleet.labels("time")
    size = fleet.storage_capacity.values[units]
    start = fleet.initial_level.values[units] * size
    own_output = output[:, units].astype(float)
    released = np.maximum(own_output, 0) / fleet.discharge_efficiency.values[units]
    charged = np.maximum(-own_output, 0) * fleet.charge_efficiency.values[units]
    leaving = released + spill.reindex(columns=names, fill_value=0).to_numpy(float)
    arriving = fleet.inflows(units=units) + charged
    if "downstream" in fleet:
        below = names.get_indexer(fleet.downstream.values[units])
        ratio = np.asarray(fleet.data.get("downstream_ratio", np.ones(output.shape[1])))[units]
        arriving += leaving @ membership(np.maximum(below, 0), len(units), ratio * (below >= 0))

    levels = level.reindex(columns=names).to_numpy(float)
    is_given = names.isin(level.columns)
    unexplained = np.diff(levels, axis=0, prepend=[start]) - arriving + leaving
    overdrawn = np.maximum(-start - np.cumsum(arriving - leaving, axis=0), 0)
    moved = arriving + leaving + _NOISE * size
    text = "water is not conserved: {} gains {} MWh from nowhere"
    excess = np.where(is_given, unexplained, overdrawn)
    yield from _breach(excess, np.where(is_given, moved, moved.cumsum(axis=0)), time, names, text)
    overflow = np.where(is_given, np.maximum(levels - size, 0), 0)
    yield from _breach(overflow, size, time, names, "{} holds {} MWh more than its reservoir can")


def mix_agrees(
    generation: pd.Series, output: np.ndarray, grid: Grid, fleet: Investments
) -> Iterator[str]:
    """Generation by technology is the focus zone's output, scaled to a year."""
    at_home = grid.in_focus(fleet.unit_bus)
    by_unit = np.maximum(output[:, at_home], 0).sum(axis=0, dtype=float)
    by_unit *= to_year(fleet.labels("time"))
    dispatched = pd.Series(by_unit).groupby(fleet.technology.values[at_home]).sum()
    said, found = generation.align(dispatched, fill_value=0)
    for name in said.index[(said - found).abs() > _NOISE_SHARE * found.sum() + 1]:
        yield f"it has {said[name]:,.0f} MWh a year of {name}, and the dispatch {found[name]:,.0f}"
