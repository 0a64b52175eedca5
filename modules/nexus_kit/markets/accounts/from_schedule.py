"""The market's datasets, from nothing but a schedule and its prices."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nexus import ModuleError
from nexus.messages import listing
from nexus_interfaces import Dispatch, GenerationMix, Grid, Investments, Market
from nexus_interfaces.arrays import blocks, membership, share
from nexus_interfaces.water import Water, turned_over
from nexus_kit.grid import Network
from nexus_kit.markets.accounts.results import Results
from nexus_kit.markets.accounts.settlement import NodalSettlement, Settlement, ZonalSettlement
from nexus_kit.markets.calendar import in_words
from nexus_kit.markets.load import Load
from nexus_kit.markets.network.borders import Borders
from nexus_kit.markets.places import Places
from nexus_kit.markets.schedule import Schedule, Transfers

_BLOCK_HOURS = 730
# A solver's rounding, or single precision: so many MW or MWh, plus this share of the amount.
_NOISE = 1e-4
_NOISE_SHARE = 1e-6


def market_results(
    grid: Grid,
    investments: Investments,
    output: Any,
    price: Any = None,
    *,
    nodal_price: Any = None,
    shed: Any = 0.0,
    surplus: Any = 0.0,
    link_flow: Any = 0.0,
) -> tuple[Market, Dispatch, GenerationMix]:
    """Work out flows, trade, reservoir levels, welfare and the mix from a schedule and its prices.

    Each table is a `DataArray` or a `DataFrame`, which is matched by its labels, or a plain array
    in the order of the datasets' labels. Load that the schedule leaves unserved in a synchronous
    area counts as shed, and output beyond the load as surplus; the run warns of both. Trade is the
    physical flow over each border.

    Args:
        grid: The grid that the schedule runs on, with any upgrades applied.
        investments: The fleet and the demand.
        output: MW by (time, unit). Charging is negative.
        price: By (time, zone), or by time for one price everywhere.
        nodal_price: By (time, bus), in place of `price`.
        shed: MW by time and zone, or by time and bus with `nodal_price`, if the market knows
            where load is shed.
        surplus: Likewise, for energy that is dumped.
        link_flow: MW sent by (time, link), from → to.

    Raises:
        ModuleError: A table has the wrong shape or labels, or the schedule needs capacity or water
            that is not there.
    """
    if (price is None) == (nodal_price is None):
        raise ModuleError("market_results needs either price or nodal_price")
    network = Network(grid)
    load = Load(grid, investments)
    time = investments.labels("time")
    settlement: Settlement
    if nodal_price is None:
        place = grid.labels("zone")
        places = load.zones
        settlement = ZonalSettlement(network, investments, load, Borders(grid))
        prices = _table("price", price, time, place, repeats=True)
    else:
        place = grid.labels("bus")
        places = Places.buses(grid, investments)
        settlement = NodalSettlement(network, investments, load)
        prices = _table("nodal_price", nodal_price, time, place)
    output = _table("output", output, time, investments.labels("unit"))
    shed = _table("shed", shed, time, place)
    surplus = _table("surplus", surplus, time, place)
    link_flow = _table("link_flow", link_flow, time, grid.labels("link"))
    _check_capacity(investments, output)
    level, spill = _water(investments, output)

    results = Results(network, investments, settlement)
    for hours in blocks(len(time), _BLOCK_HOURS):
        supply = output[hours] @ places.from_units + shed[hours] - surplus[hours]
        supply += grid.over_links(link_flow[hours]) @ places.from_buses
        unserved, excess = _imbalance(network, load, places, hours, supply, shed[hours])
        schedule = Schedule(
            output=output[hours],
            price=prices[hours],
            shed=shed[hours] + unserved,
            surplus=surplus[hours] + excess,
            unbought=np.zeros(supply.shape),
            level=level[hours],
            spill=spill[hours],
            transfers=Transfers(link_flow[hours]),
        )
        results.add(hours, schedule)
    return results.datasets()


def _table(
    name: str, values: Any, time: pd.Index, columns: pd.Index, repeats: bool = False
) -> np.ndarray:
    """As a plain array by (time, column). With `repeats`, a series in time fills every column."""
    wanted = f"(time, {columns.name})"
    if isinstance(values, xr.DataArray) and values.ndim:
        if "time" not in values.dims or not set(values.dims) <= {"time", columns.name}:
            raise ModuleError(f"{name} has the dimensions {values.dims}, and needs {wanted}")
        values = values.transpose("time", ...).to_pandas()
    if isinstance(values, pd.Series | pd.DataFrame):
        for found, labels in zip(values.axes, (time, columns), strict=False):
            if found.has_duplicates or set(found) != set(labels):
                odd = set(found) ^ set(labels) or found[found.duplicated()]
                raise ModuleError(
                    f"{name} needs each {labels.name} once, and no other: see {listing(odd)}"
                )
        values = values.loc[time] if values.ndim == 1 else values.loc[time, columns]

    array = np.asarray(values, float)
    shape = (len(time), len(columns))
    if repeats and array.shape == (len(time),):
        array = array[:, None]
    elif array.ndim and array.shape != shape:
        raise ModuleError(f"{name} has the shape {array.shape}, and needs {wanted}: {shape}")
    array = np.broadcast_to(array, shape)
    _refuse(~np.isfinite(array), array, time, columns, f"{name} of {{}} is {{}}")
    return array


def _refuse(
    wrong: np.ndarray, values: np.ndarray, time: pd.Index, labels: pd.Index, message: str
) -> None:
    """Raise the message for the first wrong cell, with its label and its value in place of {}."""
    if wrong.any():
        hour, column = np.argwhere(wrong)[0]
        fault = message.format(labels[column], f"{values[hour, column]:,.6g}")
        raise ModuleError(f"at {in_words(time.values[hour])}, {fault}")


def _check_capacity(fleet: Investments, output: np.ndarray) -> None:
    time = fleet.labels("time")
    units = fleet.labels("unit")
    noise = _NOISE + _NOISE_SHARE * fleet.capacity.values
    above = output - fleet.available(with_reserve=True)
    _refuse(above > noise, above, time, units, "{} gives {} MW more than it has available")
    below = -output - fleet.charge_capacity.values
    _refuse(below > noise, below, time, units, "{} takes {} MW more than it can charge")


def _water(fleet: Investments, output: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level at each hour's end, and the spill, in MWh by (time, reservoir)."""
    units = fleet.reservoirs()
    water = Water.of(fleet, output, fleet.least_outflow(units=units))
    released = np.cumsum(turned_over(fleet, output[:, units])[0], axis=0)
    noise = _NOISE + _NOISE_SHARE * (fleet.storage_capacity.values[units] + released)
    labels = fleet.labels("unit")[units]
    message = "{} has used {} MWh more than its reservoir held"
    _refuse(water.level < -noise, -water.level, fleet.labels("time"), labels, message)
    return np.maximum(water.level, 0), water.spill


def _imbalance(
    network: Network, load: Load, places: Places, hours: slice, supply: np.ndarray, shed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What each synchronous area lacks, and what it has too much, in MW by (time, place).

    Both are spread over the area's places by the load that is still served there.
    """
    area = np.zeros(len(places), int)
    area[places.of_bus] = network.island
    area[places.of_bus[load.live]] = network.island[load.live]  # a zone may have dead buses
    to_areas = membership(area, network.island.max() + 1)
    own_load = load.total.through(places.from_buses).at(hours)
    lack = (own_load - supply) @ to_areas
    lack[np.abs(lack) < _NOISE + _NOISE_SHARE * (np.abs(own_load) @ to_areas)] = 0

    weights = np.maximum(own_load - shed, 0)
    weights = np.where((weights @ to_areas)[:, area] > 0, weights, 1.0)
    spread = lack[:, area] * share(weights, (weights @ to_areas)[:, area])
    return np.maximum(spread, 0), np.maximum(-spread, 0)
