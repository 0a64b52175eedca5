"""What a scenario says of water beyond its reservoirs' sizes: turbines, samples and cuts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import suggest
from nexus_interfaces.arrays import share
from nexus_kit.tables import (
    Column,
    Notation,
    Records,
    Series,
    Table,
    hourly,
    keyword,
    read_records,
    split_times,
)
from nexus_scenario.scenario import Scenario

# The columns that each has beside `time`, and what all its further ones hold.
TIMED_TABLES = {
    "inflow_samples": ({"sample": Column("text")}, Column(low=0)),
    "cuts": ({"cut": Column("text", ""), "constant": Column()}, Column()),
}


def add_timed_table(scenario: Scenario, name: str, table: Table) -> None:
    """Its further columns keep their spelling, and its times become text in UTC."""
    settings = scenario.settings
    notation = Notation(settings.timezone, settings.decimal, settings.day_first)
    table, time = split_times(table, notation, scenario.problems)
    fixed, further = TIMED_TABLES[name]
    titles = {keyword(title): title for title in table.header if keyword(title) not in fixed}
    columns = fixed | dict.fromkeys(titles, further)
    records = read_records(table, columns, settings.decimal, scenario.problems)
    if records is None or np.isnat(time).any():
        return
    if not len(records) or not titles:
        scenario.problems.append(f"{table.place}: has no values")
        return
    records.frame = records.frame.rename(columns=titles)
    records.frame.insert(0, "time", np.datetime_as_string(time, "m", "UTC").astype(object))
    scenario.records[name] = records


def _further(records: Records, name: str) -> list[str]:
    return sorted(set(records.frame) - {"time", *TIMED_TABLES[name][0]})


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
        for name in set(_further(samples, "inflow_samples")) - known:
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

    if samples := scenario.records.get("inflow_samples"):
        names = labels["sampled_profile"] = _further(samples, "inflow_samples")
        by_sample = dict(list(samples.frame.groupby("sample")))
        labels["sample"] = list(by_sample)
        values["inflow_samples"] = np.array(
            [_hourly(samples.place, rows, names, scenario.hours) for rows in by_sample.values()]
        )
    if cuts := scenario.records.get("cuts"):
        names = labels["reservoir_class"] = _further(cuts, "cuts")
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


def _hourly(
    place: str, rows: pd.DataFrame, names: list[str], hours: pd.DatetimeIndex
) -> np.ndarray:
    """One sample, as any series: a value holds until the next row."""
    rows = rows.sort_values("time")
    times = pd.to_datetime(rows.time).dt.tz_convert(None).to_numpy()
    return hourly(Series(place, times, rows.index.to_numpy(), names, rows[names].to_numpy()), hours)
