"""Reads and writes Excel workbooks."""

import math
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from nexus import InputError
from nexus.files import atomically
from nexus_kit.tables.files import check_file
from nexus_kit.tables.table import Table, cell_text

MAX_WORKBOOK_BYTES = 2_000_000_000  # unpacked
MAX_WORKBOOK_CELLS = 50_000_000
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384
_WIDEST_COLUMN = 150  # letters
_TITLE_LETTERS = 31


def read_workbook(path: Path, known: Callable[[str], Collection[str]]) -> dict[str, Table]:
    """Every sheet that has content. `known` gives the column names of a sheet."""
    check_file(path)
    try:
        has_formulas = _inspect_archive(path)
        sheets = _sheets(path, computed=True)
        if has_formulas:
            _check_formulas(path, sheets)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own checks through
        raise InputError(
            f"{path}: not a readable .xlsx workbook ({type(error).__name__}: {error})"
        ) from None
    return {
        name: Table.from_rows(enumerate(rows, start=1), f"{path} sheet {name}", known(name))
        for name, rows in sheets.items()
        if any(map(any, rows))
    }


def _inspect_archive(path: Path) -> bool:
    """Refuses a workbook that unpacks to too much. Tells whether it has formulas."""
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of {MAX_WORKBOOK_BYTES:,} bytes"
            )
        sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        return any(re.search(rb"<(\w+:)?f[ >]", sheet) for sheet in sheets)


def _sheets(path: Path, computed: bool) -> dict[str, list[list[str]]]:
    import openpyxl

    with warnings.catch_warnings(), path.open("rb") as stream:
        warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
        book = openpyxl.load_workbook(stream, read_only=True, data_only=computed)
        sheets: dict[str, list[list[str]]] = {}
        cells = 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs record a wrong size
            sheets[sheet.title] = []
            for row in sheet.iter_rows():
                sheets[sheet.title].append([_workbook_cell(cell, computed) for cell in row])
                cells += len(row) + 1
                if cells > MAX_WORKBOOK_CELLS:
                    raise InputError(
                        f"{path}: has more than the limit of {MAX_WORKBOOK_CELLS:,} cells"
                    )
        return sheets


def _workbook_cell(cell: Any, computed: bool) -> str:
    if not computed:
        return "formula" if cell.data_type == "f" else ""
    if cell.value is None and cell.data_type == "str":  # a formula whose result is empty text
        return " "
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):  # shown as 007
        return str(cell.value).zfill(len(cell.number_format))
    return cell_text(cell.value)


def _check_formulas(path: Path, sheets: dict[str, list[list[str]]]) -> None:
    """A formula that was never calculated would read as an empty cell, and so as a default."""
    for name, rows in _sheets(path, computed=False).items():
        for number, (marks, cells) in enumerate(zip(rows, sheets[name], strict=True), start=1):
            if any(mark and not cell for mark, cell in zip(marks, cells, strict=True)):
                raise InputError(
                    f"{path} sheet {name} row {number}: a formula has no stored result. "
                    "Open and save the workbook in a spreadsheet program."
                )


def write_workbook(
    frames: Mapping[str, pd.DataFrame], path: Path, for_reading: bool = False
) -> None:
    """Write a sheet for each frame. Text stays text, and is never taken for a formula.

    `for_reading` gives the columns their widths, and keeps the header in view.
    """
    import openpyxl

    for name, frame in frames.items():
        if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
            size = f"{len(frame):,} rows and {frame.shape[1]:,} columns"
            raise InputError(
                f"{name} has {size}, more than an Excel sheet holds. "
                "Select less, or use CSV or Parquet."
            )
    book = openpyxl.Workbook(write_only=True)
    for name, frame in _by_title(frames).items():
        sheet = book.create_sheet(name)
        if for_reading:
            _lay_out(sheet, frame)
        sheet.append([_cell(sheet, str(title)) for title in frame.columns])
        for row in frame.itertuples(index=False, name=None):
            sheet.append([_cell(sheet, value) for value in row])
    with atomically(path) as partial:
        book.save(partial)


def _lay_out(sheet: Any, frame: pd.DataFrame) -> None:
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    for number, (title, values) in enumerate(frame.items(), start=1):
        texts = [] if values.dtype.kind == "f" else values.head(1000).map(str)
        widest = max(map(len, [str(title), *texts]))
        sheet.column_dimensions[get_column_letter(number)].width = min(widest + 3, _WIDEST_COLUMN)


def _by_title(frames: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Names that Excel cannot take are cut and numbered, and a last sheet has them in full."""
    titled: dict[str, pd.DataFrame] = {}
    changed = {}
    for number, (name, frame) in enumerate(frames.items(), start=1):
        title = re.sub(r"[][*?:/\\]|^'|'$", "_", name)[:_TITLE_LETTERS]
        if title != name or title.casefold() in map(str.casefold, titled):
            mark = f"~{number}"
            title = title[: _TITLE_LETTERS - len(mark)] + mark
            changed[title] = name
        titled[title] = frame
    if changed:
        titled["~sheets"] = pd.DataFrame(changed.items(), columns=["sheet", "name"])
    return titled


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, float) and math.isinf(value):
        value = str(value)  # Excel has no such number
    if not isinstance(value, str):
        return None if pd.isna(value) else value
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if ILLEGAL_CHARACTERS_RE.search(value):
        raise InputError(
            f"Excel cannot hold the control character in {value!r}. Use CSV or Parquet."
        )
    cell = WriteOnlyCell(sheet, value)
    cell.data_type = "s"
    return cell
