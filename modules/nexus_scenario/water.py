"""What a scenario says of water beyond its reservoirs' sizes: turbines, samples and cuts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import suggest
from nexus_interfaces.arrays import share
from nexus_scenario.scenario import Scenario
from nexus_scenario.timed import further_columns, samples_of


def faults(scenario: Scenario) -> Iterator[str]:
    """Of the units' further water, of their turbine segments, and of the samples."""
    units = scenario.records["units"]
    is_dam = np.isin(units["kind"], ("dam", ""))
    has_more = (units["min_release_mw"] > 0) | (units["unregulated_inflow"] != "")
    message = "unit {} has min_release_mw or unregulated_inflow, so its kind must be dam"
    yield from units.at(has_more & ~is_dam, message, "unit")

    segments = scenario.records["turbine_segments"]
    yield from segments.unknown("unit", set(units["unit"][is_dam]), "the table units, as a dam")
    yield from segments.repeated("unit", "up_to")
    curves = segments.frame.sort_values("up_to").groupby("unit")
    rise = curves.efficiency.diff().reindex(segments.frame.index).to_numpy()
    yield from segments.at(rise > 0, "the efficiency of {} rises, but must fall", "unit")
    end = curves.up_to.transform("max").reindex(segments.frame.index).to_numpy()
    is_last = segments["up_to"] == end
    yield from segments.at(is_last & (end < 1), "the last segment of {} must end at 1", "unit")
    has_both = np.isin(units["unit"], segments["unit"]) & (units["discharge_efficiency"] < 1)
    yield from units.at(has_both, "{} has both discharge_efficiency and turbine_segments", "unit")

    if samples := scenario.records.get("inflow_samples"):
        yield from samples.repeated("sample", "time")
        known = scenario.named_in("inflow", "unregulated_inflow") - {""}
        for name in set(further_columns(samples, "inflow_samples")) - known:
            yield f"{samples.place}: {name!r} is no unit's inflow. {suggest(name, known)}"
        changes = scenario.records.get("by_year")
        if changes and set(changes.frame.query("table == 'profiles'").name) & set(samples.frame):
            warn(f"{samples.place}: by_year changes a profile, but not its samples")


def water_of(scenario: Scenario, units: pd.DataFrame) -> tuple[dict[str, Any], dict[str, Any]]:
    """The labels and the variables that these add to the fleet."""
    labels: dict[str, Any] = {}
    values: dict[str, Any] = {"discharge_efficiency": units.discharge_efficiency}
    if units.min_release_mw.any():
        values["min_release"] = units.min_release_mw
    if (units.unregulated_inflow != "").any():
        values["unregulated_inflow"] = units.unregulated_inflow
    segments = scenario.records["turbine_segments"].frame
    if segments.unit.isin(units.index).any():
        values |= _turbines(units, segments)
        labels["segment"] = np.arange(values["turbine_up_to"].shape[1]) + 1

    if "inflow_samples" in scenario.records:
        sampled = samples_of(scenario, "inflow_samples")
        labels["sample"], labels["sampled_profile"], values["inflow_samples"] = sampled
    if cuts := scenario.records.get("cuts"):
        names = labels["reservoir_class"] = further_columns(cuts, "cuts")
        table = cuts.frame.sort_values(["time", "constant", *names])
        labels["cut"] = np.arange(len(table)) + 1
        values |= {
            "cut_time": table.time,
            "cut_constant": table.constant,
            "cut_slope": table[names],
        }
    return labels, values


def _turbines(units: pd.DataFrame, segments: pd.DataFrame) -> dict[str, np.ndarray]:
    """Shorter curves end in segments of no width. The unit's efficiency is that at full load."""
    rows = segments.sort_values("up_to")
    rows["segment"] = rows.groupby("unit").cumcount()
    up_to, efficiency = (
        rows.pivot(index="unit", columns="segment", values=name)
        .ffill(axis=1)
        .reindex(units.index, fill_value=0)
        .to_numpy()
        for name in ("up_to", "efficiency")
    )
    water = share(np.diff(up_to, prepend=0), efficiency).sum(axis=1)
    at_full_load = np.where(water > 0, share(np.ones(1), water), units.discharge_efficiency)
    return {
        "turbine_up_to": up_to,
        "turbine_efficiency": efficiency,
        "discharge_efficiency": np.minimum(at_full_load, 1),
    }
