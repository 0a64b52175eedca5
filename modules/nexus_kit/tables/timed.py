"""Tables of records in which each row has a time, and a time may have many rows."""

import numpy as np
import pandas as pd

from nexus import InputError
from nexus_kit.tables.intervals import end_columns, read_stamps
from nexus_kit.tables.series import Notation
from nexus_kit.tables.table import Table
from nexus_kit.tables.times import time_columns


def split_times(
    table: Table, notation: Notation, problems: list[str], required: bool = True
) -> tuple[Table, np.ndarray]:
    """The other columns, and each row's time in UTC, or NaT. Faults are added to `problems`."""
    return split_intervals(table, notation, problems, required)[:2]


def split_intervals(
    table: Table,
    notation: Notation,
    problems: list[str],
    required: bool = True,
    may_be_series: bool = True,
) -> tuple[Table, np.ndarray, np.ndarray]:
    """As `split_times`, and each row's length, or NaT where it states no end.

    The hour that comes twice in autumn needs a UTC offset, unless the table is a series.
    """
    time = np.full(len(table.rows), np.datetime64("NaT", "ns"))
    length = time - time
    try:
        positions = time_columns(table)
    except InputError as error:
        problems += error.problems if required else []
        return table, time, length

    is_timed = np.any([table.text(position) != "" for position in positions], axis=0)
    if required:
        problems += table.at(~is_timed, "time is empty")
    if is_timed.any():
        timed = table.only(is_timed)
        in_order = may_be_series and _is_a_series(timed, positions)
        try:
            stamps = read_stamps(timed, notation.timezone, notation.day_first, in_order=in_order)
            time[is_timed] = stamps.times
            length[is_timed] = stamps.lengths
        except InputError as error:
            problems += error.problems
    return table.without([*positions, *end_columns(table)]), time, length


def _is_a_series(table: Table, positions: list[int]) -> bool:
    """Whether its times mostly have one row. With two rows for each, half would be repeats."""
    times = pd.MultiIndex.from_arrays([table.text(position) for position in positions])
    return times.duplicated().mean() < 0.5
