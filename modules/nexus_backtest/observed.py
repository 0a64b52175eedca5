"""Reads observed data: a folder in our layout, or price files as SMARD gives them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.messages import suggest
from nexus_kit.tables import (
    TIME_COLUMNS,
    Column,
    Notation,
    Table,
    keyword,
    read_records,
    read_series,
    read_table,
)

_FILES = ("day_ahead_price", "border_flow", "reservoir_mwh", "generation_gwh")
_END_COLUMNS = ("ende", "end", "end_date", "datum_bis")
# Until October 2018, Germany and Austria had one price.
_JOINT = ("germany/austria/luxembourg", "de/at/lu")
_SMARD = {
    "DE": ("germany/luxembourg", "deutschland/luxemburg", *_JOINT),
    "AT": ("austria", "österreich", *_JOINT),
    "CH": ("switzerland", "schweiz"),
    "FR": ("france", "frankreich"),
    "IT": ("northern italy", "italien (nord)"),
    "BE": ("belgium", "belgien"),
    "NL": ("netherlands", "niederlande"),
    "PL": ("poland", "polen"),
    "CZ": ("czech republic", "tschechien"),
    "SI": ("slovenia", "slowenien"),
    "HU": ("hungary", "ungarn"),
    "DK1": ("denmark 1", "dänemark 1"),
    "DK2": ("denmark 2", "dänemark 2"),
    "NO2": ("norway 2", "norwegen 2"),
    "SE4": ("sweden 4", "schweden 4"),
}


def read_observed(path: Path, timezone: str) -> dict[str, pd.DataFrame]:
    """Each quantity's table, by the name of its file. A single file holds prices."""
    if not path.is_dir():
        return {"day_ahead_price": _series(path, timezone)}
    found = {}
    for file in sorted(file for file in path.iterdir() if file.suffix.lower() in (".csv", ".xlsx")):
        name = keyword(file.stem)
        if name == "generation_gwh":
            found[name] = _generation(file)
        elif name in _FILES:
            found[name] = _series(file, timezone)
        else:
            warn(f"{file} is not used. {suggest(name, _FILES)}")
    if not found:
        raise InputError(f"{path}: holds none of {', '.join(f'{name}.csv' for name in _FILES)}")
    return found


def _series(path: Path, timezone: str) -> pd.DataFrame:
    table = read_table(path, TIME_COLUMNS)
    problems = list[str]()
    is_smard = any("/MWh]" in name for name in table.header)
    if is_smard:
        kept = [
            position
            for position, name in enumerate(table.header)
            if keyword(name) not in _END_COLUMNS
        ]
        header = [table.header[position] for position in kept]
        columns = [table.columns[position] for position in kept]
        table = Table(table.place, header, columns, table.rows)
        timezone = "Europe/Berlin"
    series = read_series(table, Notation(timezone), problems, blanks=("-",))
    if problems or series is None:
        raise InputError(*problems)
    frame = pd.DataFrame(series.values, series.times, series.names)
    if len(frame) > 1 and (np.diff(series.times) < np.timedelta64(1, "h")).any():
        frame = frame.groupby(frame.index.floor("h")).mean()
    return _by_zone(frame) if is_smard else frame


def _by_zone(frame: pd.DataFrame) -> pd.DataFrame:
    """From SMARD's columns. In each hour, a zone takes the first of its names that has a price."""
    frame = frame.rename(columns=lambda name: re.split(r"\s*\[", name)[0].casefold())
    prices = {
        zone: frame.reindex(columns=list(names)).bfill(axis=1).iloc[:, 0]
        for zone, names in _SMARD.items()
    }
    return pd.DataFrame(prices).dropna(axis=1, how="all")


def _generation(path: Path) -> pd.DataFrame:
    """GWh by (zone, month) and technology."""
    table = read_table(path, ("zone", "month"))
    spelling = {keyword(name): name for name in table.header}
    columns = dict.fromkeys(spelling, Column(default=np.nan))
    columns |= {"zone": Column("text"), "month": Column("integer", low=1, high=12)}
    problems: list[str] = []
    records = read_records(table, columns, None, problems)
    if records is not None:
        problems += records.repeated("zone", "month")
    if records is None or problems:
        raise InputError(*problems)
    return records.frame.set_index(["zone", "month"]).rename(columns=spelling)
