"""Reads observed data: a folder in our layout, or price files as SMARD gives them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.errors import suggest
from nexus_tables.reading import read_table
from nexus_tables.records import Column, read_records
from nexus_tables.series import Notation, read_series
from nexus_tables.table import Table, keyword
from nexus_tables.times import DATE_NAMES, TIME_NAMES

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
    """A single file holds prices."""
    if not path.is_dir():
        return {"day_ahead_price": _series(path, timezone)}
    found = {}
    for file in sorted(file for file in path.iterdir() if file.suffix.lower() in (".csv", ".xlsx")):
        if (name := keyword(file.stem)) in _FILES:
            found[name] = _generation(file) if name == "generation_gwh" else _series(file, timezone)
        else:
            warn(f"{file} is not used. {suggest(name, _FILES)}")
    if not found:
        raise InputError(f"{path}: holds none of {', '.join(f'{name}.csv' for name in _FILES)}")
    return found


def _series(path: Path, timezone: str) -> pd.DataFrame:
    table, problems = read_table(path, (*DATE_NAMES, *TIME_NAMES)), list[str]()
    is_smard = any("/MWh]" in name for name in table.header)
    if is_smard:
        kept = [position for position, name in enumerate(table.header) if keyword(name) not in _END_COLUMNS]
        table = Table(table.place, [table.header[at] for at in kept], [table.columns[at] for at in kept], table.rows)
    series = read_series(table, Notation("Europe/Berlin" if is_smard else timezone), problems, blanks=("-",))
    if problems or series is None:
        raise InputError(*problems)
    frame = pd.DataFrame(series.values, series.times, series.names)
    if len(frame) > 1 and (np.diff(series.times) < np.timedelta64(1, "h")).any():
        frame = frame.groupby(frame.index.floor("h")).mean()
    return _by_zone(frame) if is_smard else frame


def _by_zone(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.rename(columns=lambda name: re.split(r"\s*\[", name)[0].casefold())
    return pd.DataFrame(
        {zone: frame.reindex(columns=list(names)).bfill(axis=1).iloc[:, 0] for zone, names in _SMARD.items()}
    ).dropna(axis=1, how="all")


def _generation(path: Path) -> pd.DataFrame:
    table, problems = read_table(path, ("zone", "month")), list[str]()
    columns = {keyword(name): Column(default=np.nan) for name in table.header}
    records = read_records(
        table, columns | {"zone": Column("text"), "month": Column("integer", low=1, high=12)}, None, problems
    )
    if records is None or (problems := problems + records.repeated("zone", "month")):
        raise InputError(*problems)
    return records.frame.set_index(["zone", "month"]).rename(columns={keyword(name): name for name in table.header})
