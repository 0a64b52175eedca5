"""Checks some hours of a schedule with pandapower's AC power flow."""

import warnings

import numpy as np
import pandapower as pp
import pandas as pd

from nexus import InputError
from nexus.messages import listing
from nexus_cascades.options import Options
from nexus_interfaces import Dispatch, Grid
from nexus_kit.grid import focus_branches, to_pandapower


def chosen_hours(dispatch: Dispatch, stressed: np.ndarray, options: Options) -> np.ndarray:
    """The positions of `ac_hours`; or else of the stressed hours; or else of the first."""
    if not options.ac_hours:
        return np.unique(stressed if len(stressed) else [0])
    times = pd.to_datetime(options.ac_hours, errors="coerce", utc=True, format="ISO8601")
    hours = dispatch.labels("time").get_indexer(times.tz_localize(None))
    if (hours < 0).any():
        unknown = np.array(options.ac_hours)[hours < 0]
        raise InputError(f"ac_hours: not hours of the horizon: {listing(unknown)}")
    return np.unique(hours)


def ac_check(
    grid: Grid, dispatch: Dispatch, hours: np.ndarray, power_factor: float
) -> dict[str, list[float]]:
    """Every bus with a unit holds 1 per unit of voltage, and shares the losses by its output."""
    net = to_pandapower(grid)
    buses = np.arange(len(grid.labels("bus")))
    held = np.setdiff1d(grid.buses_of(dispatch.unit_bus), net.ext_grid.bus)
    pp.create_loads(net, buses, 0.0)
    pp.create_gens(net, held, 0.0)
    found: dict[str, list[float]] = {"ac_converged": [], "ac_loading": [], "ac_lowest_voltage": []}
    for hour, injection in zip(hours, dispatch.injections(grid, hours), strict=True):
        net.load["p_mw"] = -injection
        demand = np.maximum(dispatch.load.values[hour], 0).astype(float)
        net.load["q_mvar"] = demand * np.tan(np.arccos(power_factor))
        net.gen["slack_weight"] = np.maximum(injection[held], 0)
        net.ext_grid["slack_weight"] = 1.0
        for name, value in zip(found, _solve(net, grid), strict=True):
            found[name].append(value)
    return found


def _solve(net: pp.pandapowerNet, grid: Grid) -> tuple[bool, float, float]:
    """Whether it converged, and the focus zone's highest loading and lowest voltage."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            one_island = len(net.ext_grid) == 1
            pp.runpp(net, init="dc", numba=False, max_iteration=30, distributed_slack=one_island)
    except pp.LoadflowNotConverged:
        return False, 0.0, 0.0
    percent = pd.concat([net.res_line.loading_percent, net.res_trafo.loading_percent])
    highest = np.max(percent[focus_branches(grid)].to_numpy(float), initial=0) / 100
    return True, highest, net.res_bus.vm_pu[grid.in_focus()].min()
