"""Looks at single hours: their AC power flow, and the course of one cascade."""

from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.messages import listing, suggest
from nexus_cascades.assessment import Trials
from nexus_cascades.losses import NO_BRANCH
from nexus_cascades.options import Options
from nexus_interfaces import Dispatch, Grid, Risk


def with_single_hours(
    risk: Risk, grid: Grid, dispatch: Dispatch, trials: Trials, options: Options
) -> Risk:
    """With what the options ask for. An AC assessment always comes with the check."""
    if "ac" not in (options.flow, options.cascade_flow) and not options.trace:
        return risk
    hours = _chosen_hours(dispatch, trials, options)
    labels: dict[str, Any] = {}
    values: dict[str, Any] = {}
    if "ac" in (options.flow, options.cascade_flow):
        labels["ac_hour"] = dispatch.labels("time").values[np.unique(hours)]
        values |= _ac_check(grid, trials, np.unique(hours))
    if options.trace:
        steps, shed = _trace(grid, trials, hours[:1], options)
        labels["traced_branch"] = steps.index.to_numpy(str)
        values |= {"trace_step": steps.to_numpy(), "trace_shed": shed}
    return Risk(risk.data.assign_coords(labels)).replace(**values)


def _chosen_hours(dispatch: Dispatch, trials: Trials, options: Options) -> np.ndarray:
    """The positions of `ac_hours`; or else of the stressed hours; or else of the first."""
    if not options.ac_hours:
        return trials.stressed if len(trials.stressed) else np.zeros(1, int)
    times = pd.to_datetime(options.ac_hours, errors="coerce", utc=True, format="ISO8601")
    hours = dispatch.labels("time").get_indexer(times.tz_localize(None))
    if (hours < 0).any():
        unknown = np.array(options.ac_hours)[hours < 0]
        raise InputError(f"ac_hours: not hours of the horizon: {listing(unknown)}")
    return hours


def _ac_check(grid: Grid, trials: Trials, hours: np.ndarray) -> dict[str, list[float]]:
    """The focus zone's highest loading and lowest voltage, with no outage."""
    ac = trials.ac_area(grid, hours)
    flows = [ac.intact_voltages(hour) for hour in range(len(hours))]
    return {
        "ac_converged": [own is not None for own in flows],
        "ac_loading": [0 if own is None else ac.loading(own).max(initial=0) for own in flows],
        "ac_lowest_voltage": [0 if own is None else np.abs(own[ac.at_home]).min() for own in flows],
    }


def _trace(
    grid: Grid, trials: Trials, hour: np.ndarray, options: Options
) -> tuple[pd.Series, float]:
    """The step in which each branch is lost, which is 0 for the outage; and the MW shed."""
    names = grid.labels("branch")[trials.branches]
    lost = list(dict.fromkeys(options.trace))
    for name in set(lost) - set(names):
        raise InputError(f"trace: {name!r} is no branch of the focus zone. {suggest(name, names)}")
    follow = trials.follower(grid, hour, in_ac=options.cascade_flow == "ac")
    endings = follow(names.get_indexer(lost)[None], np.zeros(1, int))
    has_tripped = endings.tripped[0] != NO_BRANCH
    steps = pd.Series(endings.step[0, has_tripped] + 1, names[endings.tripped[0, has_tripped]])
    return steps.combine_first(pd.Series(0, lost)).sort_index(), endings.shed.item()
