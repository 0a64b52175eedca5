"""The table imbalances: each zone's supply less its demand, by the quarter-hour."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import listing, suggest
from nexus_scenario.scenario import Scenario
from nexus_scenario.timed import further_columns, times_of

_QUARTER = np.timedelta64(15, "m")


def _quarters(scenario: Scenario) -> np.ndarray:
    """Their starts, by (hour, quarter)."""
    return scenario.hours.values[:, None] + np.arange(4) * _QUARTER


def faults(scenario: Scenario) -> Iterator[str]:
    """It needs a row for each quarter-hour of the horizon, and its columns are zones."""
    table = scenario.records["imbalances"]
    yield from table.repeated("time")
    is_inside = pd.DatetimeIndex(times_of(table.frame)).minute % 15 > 0
    yield from table.at(is_inside, "{} is not the start of a quarter-hour", "time")
    zones = set(scenario.records["zones"]["zone"])
    columns = further_columns(table, "imbalances")
    for name in sorted(set(columns) - zones):
        yield f"{table.place}: {name!r} is not a zone. {suggest(name, zones)}"
    if balanced := sorted(zones - set(columns)):
        warn(f"{table.place} has no column for {listing(balanced)}, which have no imbalance")
    missing = pd.DatetimeIndex(_quarters(scenario).ravel()).difference(times_of(table.frame))
    if len(missing):
        yield f"{table.place}: lacks {len(missing):,} quarter-hours, first {missing[0]} UTC"


def imbalances_of(scenario: Scenario, zones: pd.Index) -> np.ndarray | None:
    """MW by (hour, quarter, zone)."""
    if "imbalances" not in scenario.records:
        return None
    rows = scenario.records["imbalances"].frame
    table = rows.set_axis(times_of(rows)).drop(columns="time").reindex(columns=zones, fill_value=0)
    quarters = _quarters(scenario)
    return table.loc[quarters.ravel()].to_numpy(float).reshape(*quarters.shape, -1)
