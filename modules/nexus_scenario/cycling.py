"""What a scenario says of starting and stopping its thermal units."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nexus import warn
from nexus_scenario.scenario import Scenario
from nexus_scenario.schema import CYCLING

_FAST_HOURS = 3  # with a longer least time, a unit must be started a day ahead
# The fleet's variable for each column that goes there as it is.
_VARIABLES = {
    "stable_mw": "stable_output",
    "stop_cost": "stop_cost",
    "no_load_cost": "no_load_cost",
    "ramp_cost": "ramp_cost",
    "min_up_h": "min_up",
    "min_down_h": "min_down",
    "initial_h": "initial_hours",
    "start_mw": "start_limit",
    "stop_mw": "stop_limit",
    "ramp_down_mw": "ramp_down",
}
_WITHOUT_SWITCHING = ["commitment", "ramp_cost", "ramp_down_mw", "initial_mw"]


def _is_set(units: pd.DataFrame) -> pd.DataFrame:
    """By column of `CYCLING`, whether each unit's value says anything."""
    is_set = units[list(CYCLING)].notna() & ~units[list(CYCLING)].isin([0, ""])
    return is_set.assign(min_up_h=units.min_up_h > 1, min_down_h=units.min_down_h > 1)


def _is_switched(scenario: Scenario, units: pd.DataFrame) -> pd.Series:
    """Whether each unit has data that make it matter if it is on."""
    has_start_costs = units.index.isin(scenario.records["start_costs"]["unit"])
    return _is_set(units).drop(columns=_WITHOUT_SWITCHING).any(axis=1) | has_start_costs


def faults(scenario: Scenario) -> Iterator[str]:
    """Of the units' columns, and of the table start_costs."""
    records = scenario.records["units"]
    units = records.frame.set_index("unit")
    is_thermal = units.kind.isin(["thermal", ""])
    says_none = units.commitment == "none"
    has_data = _is_set(units).drop(columns="commitment").any(axis=1)
    has_data |= ~says_none & (units.commitment != "")
    must_run = (units.min_mw > 0) | (units.commitment == "fixed")
    rules = {
        "unit {} has data on starts or ramps, so its kind must be thermal": has_data & ~is_thermal,
        "stable_mw of {} exceeds its capacity_mw": units.stable_mw > units.capacity_mw,
        "initial_mw of {} exceeds its capacity_mw": units.initial_mw > units.capacity_mw,
        "start_mw of {} is below its stable_mw, so it cannot start": (
            units.start_mw < units.stable_mw
        ),
        "stop_mw of {} is below its stable_mw, so it cannot stop": units.stop_mw < units.stable_mw,
        "{} has an initial_mw, but its initial_h says that it is off": (
            (units.initial_mw > 0) & (units.initial_h < 0)
        ),
        "{} must run, but its initial_h and min_down_h keep it off": (
            must_run & (units.initial_h < 0) & (-units.initial_h < units.min_down_h)
        ),
    }
    for message, wrong in rules.items():
        yield from records.at(wrong.to_numpy(), message, "unit")
    idle = (says_none & _is_switched(scenario, units)).to_numpy()
    for text in records.at(idle, "{} has commitment none, so it starts freely after all", "unit"):
        warn(text)

    costs = scenario.records["start_costs"]
    yield from costs.unknown("unit", set(units.index[is_thermal]), "the table units, as thermal")
    yield from costs.repeated("unit", "hours_off")
    warmer = costs.frame.sort_values("hours_off").groupby("unit").cost.shift()
    warmer = warmer.fillna(costs.frame.unit.map(units.start_cost.groupby(level=0).max()))
    falls = costs["cost"] < warmer.reindex(costs.frame.index).to_numpy(float)
    yield from costs.at(falls, "a start of {} costs less here than after a shorter stop", "unit")


def cycling_of(scenario: Scenario, units: pd.DataFrame) -> tuple[dict[str, Any], dict[str, Any]]:
    """The labels and the variables that these add to the fleet."""
    is_set = _is_set(units)
    labels: dict[str, Any] = {}
    values: dict[str, Any] = {
        variable: units[column].fillna(0)
        for column, variable in _VARIABLES.items()
        if is_set[column].any()
    }
    is_slow = units[["min_up_h", "min_down_h"]].max(axis=1) > _FAST_HOURS
    by_data = np.where(is_slow, "slow", "fast")
    is_unsaid = (units.commitment == "") & _is_switched(scenario, units)
    commitment = units.commitment.mask(is_unsaid, by_data)
    if (commitment != "").any():
        values["commitment"] = commitment
    if len(known := units.initial_mw.dropna()):
        labels["running_unit"] = known.index
        values["initial_output"] = known

    start_cost = units.start_cost
    rows = scenario.records["start_costs"].frame.sort_values("hours_off")
    rows = rows[rows.unit.isin(units.index)]
    if len(rows):
        # Without a start_cost, the first row holds for shorter stops too.
        first = rows.groupby("unit").cost.first().reindex(units.index, fill_value=0)
        start_cost = start_cost.mask(start_cost == 0, first)
        warmer = rows.groupby("unit").cost.shift().fillna(rows.unit.map(start_cost))
        rows = rows.assign(more=rows.cost - warmer, cooling=rows.groupby("unit").cumcount())
        wide = rows.pivot(index="unit", columns="cooling").reindex(units.index).fillna(0)
        labels["cooling"] = np.arange(wide.more.shape[1]) + 1
        values["cold_after"] = wide.hours_off.to_numpy(float)
        values["cold_cost"] = wide.more.to_numpy(float).clip(0)
    if start_cost.any():
        values["start_cost"] = start_cost
    return labels, values
