"""Datasets as tables, written so that a spreadsheet never takes text for a formula."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from nexus.storage.atomic import atomically

_RISKY = re.compile(r"'*[=+\-@\t\r]")


def guarded(value: Any) -> Any:
    """CSV has no types, so such text gets an apostrophe in front. Our reader takes it off."""
    return f"'{value}" if isinstance(value, str) and _RISKY.match(value) else value


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table without its index. Text that could pass for a formula is guarded."""
    with atomically(path) as partial:
        _to_csv(frame, partial)


def csv_text(frame: pd.DataFrame) -> str:
    """What `write_csv` would write."""
    return _to_csv(frame, None)


def _to_csv(frame: pd.DataFrame, path: Path | None) -> Any:
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, frame.iloc[:, position].map(guarded))
    header = [guarded(str(name)) for name in frame.columns]
    return safe.to_csv(
        path, index=False, header=header, date_format="%Y-%m-%dT%H:%MZ", lineterminator="\n"
    )


def as_tables(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """A dataset as tables, by name.

    A variable of several dimensions gets a wide table of its own. Those of the same single
    dimension share one, and so do the scalars.
    """
    tables = {}
    for name, array in data.items():
        if array.ndim > 1:
            wide = array.to_pandas() if array.ndim == 2 else array.to_series().unstack()
            wide = wide.rename(columns=str).rename_axis(columns=None)
            tables[str(name)] = wide.reset_index(allow_duplicates=True)
        elif array.ndim == 1:
            dim = array.dims[0]
            labels = array[dim].to_index().to_frame(index=False)
            shared = tables.setdefault(f"by_{dim}", labels)
            shared[name] = array.values
        else:
            scalars = tables.setdefault("scalars", pd.DataFrame(index=[0]))
            scalars[name] = array.item()
    return tables
