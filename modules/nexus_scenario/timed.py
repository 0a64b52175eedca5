"""Tables in which each row has a time, and a time may have many rows."""

import numpy as np
import pandas as pd

from nexus_formats.limits import MAX_HOURS
from nexus_kit.tables import (
    Notation,
    Records,
    Series,
    Table,
    hourly,
    keyword,
    read_records,
    split_intervals,
)
from nexus_scenario.hourly import in_own_currency
from nexus_scenario.scenario import Scenario
from nexus_scenario.schema import TIMED_TABLES

# The tables that have a row for each step, in minutes. In the others, a row holds until the next.
_STEPS = {"block_bids": 60, "imbalances": 15}


def add_timed_table(scenario: Scenario, name: str, table: Table) -> None:
    """Its further columns keep their spelling, and its times become text in UTC."""
    settings = scenario.settings
    notation = Notation(settings.timezone, settings.decimal, settings.day_first)
    table, time, length = split_intervals(
        table, notation, scenario.problems, may_be_series=name != "block_bids"
    )
    if name in _STEPS:
        table, time = _by_step(table, time, length, _STEPS[name], scenario.problems)
    columns, further = TIMED_TABLES[name]
    titles = {}
    if further:
        titles = {keyword(title): title for title in table.header if keyword(title) not in columns}
        columns = columns | dict.fromkeys(titles, further)
    records = read_records(table, columns, settings.decimal, scenario.problems)
    if records is None or np.isnat(time).any():
        return
    if not len(records) or (further and not titles):
        scenario.problems.append(f"{table.place}: has no values")
        return
    in_own_currency(scenario, records)
    records.frame = records.frame.rename(columns=titles)
    records.frame.insert(0, "time", np.datetime_as_string(time, "m", "UTC").astype(object))
    scenario.records[name] = records


def _by_step(
    table: Table, time: np.ndarray, length: np.ndarray, minutes: int, problems: list[str]
) -> tuple[Table, np.ndarray]:
    """A row whose interval has several steps comes once for each."""
    steps = np.nan_to_num(length / np.timedelta64(minutes, "m"), nan=1)
    is_wrong = (steps % 1 > 0) | (steps > MAX_HOURS)
    problems += table.at(is_wrong, f"its interval is not made of steps of {minutes} minutes")
    row = np.repeat(np.arange(len(time)), np.where(is_wrong, 1, steps).astype(int))
    position = pd.Series(row).groupby(row).cumcount().to_numpy()
    return table.only(row), time[row] + position * np.timedelta64(minutes, "m")


def further_columns(records: Records, name: str) -> list[str]:
    """Those that the user has named, in order."""
    return sorted(set(records.frame) - {"time", *TIMED_TABLES[name][0]})


def times_of(rows: pd.DataFrame) -> np.ndarray:
    """Naive, in UTC."""
    return pd.to_datetime(rows.time).dt.tz_convert(None).to_numpy()


def samples_of(scenario: Scenario, name: str) -> tuple[list[str], list[str], np.ndarray]:
    """A table's samples, its profiles, and the values by (sample, hour, profile).

    Each sample is as any series: a value holds until the next row.
    """
    records = scenario.records[name]
    profiles = further_columns(records, name)
    by_sample = dict(list(records.frame.sort_values("time").groupby("sample")))
    series = [
        Series(
            records.place,
            times_of(rows),
            rows.index.to_numpy(),
            profiles,
            rows[profiles].to_numpy(),
        )
        for rows in by_sample.values()
    ]
    return list(by_sample), profiles, np.array([hourly(one, scenario.hours) for one in series])
