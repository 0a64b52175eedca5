"""Checks some hours of a schedule with pandapower's AC power flow."""

import warnings

import numpy as np
import pandapower as pp
import pandas as pd

from nexus import InputError
from nexus.errors import listing
from nexus_cascades.options import Options
from nexus_grid.net import to_pandapower
from nexus_grid.topology import focus_branches
from nexus_interfaces import Dispatch, Grid


def chosen_hours(dispatch: Dispatch, stressed: np.ndarray, options: Options) -> np.ndarray:
    times = pd.to_datetime(options.ac_hours, errors="coerce", utc=True, format="ISO8601").tz_localize(None)
    hours = dispatch.labels("time").get_indexer(times)
    if (hours < 0).any():
        raise InputError(f"ac_hours: not hours of the horizon: {listing(np.array(options.ac_hours)[hours < 0])}")
    return np.unique(hours if len(hours) else stressed if len(stressed) else [0])


def ac_check(grid: Grid, dispatch: Dispatch, hours: np.ndarray, power_factor: float) -> dict[str, list[float]]:
    """Every bus with a unit holds 1 per unit of voltage, and shares the losses by its output."""
    net, buses = to_pandapower(grid), np.arange(len(grid.labels("bus")))
    held = np.setdiff1d(grid.buses_of(dispatch.unit_bus), net.ext_grid.bus)
    pp.create_loads(net, buses, 0.0)
    pp.create_gens(net, held, 0.0)
    found: dict[str, list[float]] = {"ac_converged": [], "ac_loading": [], "ac_lowest_voltage": []}
    for hour, injection in zip(hours, dispatch.injections(grid, hours), strict=True):
        net.load["p_mw"] = -injection
        net.load["q_mvar"] = np.maximum(dispatch.load.values[hour], 0).astype(float) * np.tan(np.arccos(power_factor))
        net.gen["slack_weight"], net.ext_grid["slack_weight"] = np.maximum(injection[held], 0), 1.0
        for name, value in zip(found, _solve(net, grid), strict=True):
            found[name].append(value)
    return found


def _solve(net: pp.pandapowerNet, grid: Grid) -> tuple[bool, float, float]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pp.runpp(net, init="dc", numba=False, max_iteration=30, distributed_slack=len(net.ext_grid) == 1)
    except pp.LoadflowNotConverged:
        return False, 0.0, 0.0
    loading = pd.concat([net.res_line.loading_percent, net.res_trafo.loading_percent])[focus_branches(grid)]
    return True, np.max(loading.to_numpy(float), initial=0) / 100, net.res_bus.vm_pu[grid.in_focus()].min()
