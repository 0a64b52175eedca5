"""Tables of records in which each row has a time, and a time may have many rows."""

from dataclasses import replace

import numpy as np

from nexus import InputError
from nexus_kit.tables.series import Notation
from nexus_kit.tables.table import Table
from nexus_kit.tables.times import read_times, time_columns


def split_times(
    table: Table, notation: Notation, problems: list[str], required: bool = True
) -> tuple[Table, np.ndarray]:
    """The other columns, and each row's time in UTC, or NaT. Faults are added to `problems`."""
    time = np.full(len(table.rows), np.datetime64("NaT", "ns"))
    try:
        positions = time_columns(table)
    except InputError as error:
        problems += error.problems if required else []
        return table, time

    is_timed = np.any([table.text(position) != "" for position in positions], axis=0)
    if required:
        problems += table.at(~is_timed, "time is empty")
    if is_timed.any():
        columns = [column[is_timed] for column in table.columns]
        timed = replace(table, columns=columns, rows=table.rows[is_timed])
        try:
            time[is_timed] = read_times(timed, notation.timezone, notation.day_first)[0]
        except InputError as error:
            problems += error.problems

    kept = [position for position in range(len(table.header)) if position not in positions]
    header = [table.header[position] for position in kept]
    return replace(table, header=header, columns=[table.columns[at] for at in kept]), time
