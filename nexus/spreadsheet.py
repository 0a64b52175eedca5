"""Datasets as tables, written so that a spreadsheet never takes text for a formula."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from nexus.errors import InputError
from nexus.netcdf import atomically

_RISKY = re.compile(r"'*[=+\-@\t\r]")
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def guarded(value: Any) -> Any:
    """CSV has no types, so such text gets an apostrophe in front. Our reader takes it off again."""
    return f"'{value}" if isinstance(value, str) and _RISKY.match(value) else value


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, frame.iloc[:, position].map(guarded))
    with atomically(path) as partial:
        header = [guarded(str(name)) for name in frame.columns]
        safe.to_csv(partial, index=False, header=header, date_format="%Y-%m-%dT%H:%MZ", lineterminator="\n")


def write_workbook(frames: Mapping[str, pd.DataFrame], path: Path) -> None:
    import openpyxl

    for name, frame in frames.items():
        if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
            size = f"{len(frame):,} rows and {frame.shape[1]:,} columns"
            raise InputError(f"{name} has {size}, more than an Excel sheet holds. Select less, or use CSV or Parquet.")
    book = openpyxl.Workbook(write_only=True)
    for name, frame in frames.items():
        sheet = book.create_sheet(name[:31])
        sheet.append([_cell(sheet, str(title)) for title in frame.columns])
        for row in frame.itertuples(index=False, name=None):
            sheet.append([_cell(sheet, value) for value in row])
    with atomically(path) as partial:
        book.save(partial)


def _cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return None if pd.isna(value) else value
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if ILLEGAL_CHARACTERS_RE.search(value):
        raise InputError(f"Excel cannot hold the control character in {value!r}. Use CSV or Parquet.")
    cell = WriteOnlyCell(sheet, value)
    cell.data_type = "s"
    return cell


def as_tables(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """A wide table for each variable of several dimensions, and one table for all those of the same single one."""
    tables = {}
    for name, array in data.items():
        if array.ndim > 1:
            frame = array.to_pandas() if array.ndim == 2 else array.to_series().unstack()
            tables[str(name)] = frame.rename(columns=str).rename_axis(columns=None).reset_index(allow_duplicates=True)
        elif array.ndim == 1:
            tables.setdefault(f"by_{array.dims[0]}", array[array.dims[0]].to_index().to_frame(index=False))[name] = (
                array.values
            )
        else:
            tables.setdefault("scalars", pd.DataFrame(index=[0]))[name] = array.item()
    return tables
