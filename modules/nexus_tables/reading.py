"""Reads CSV files and Excel workbooks into tables."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.yamlfile import decode
from nexus_tables.table import TITLE_ROWS, Table, cell_text, clean, header_position

MAX_FILE_BYTES = 8_000_000_000
MAX_WORKBOOK_BYTES = 2_000_000_000  # unpacked
MAX_WORKBOOK_CELLS = 50_000_000
_SEPARATORS = ",;\t|"
_HEAD_CHARACTERS = 2_000_000


def check_file(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    if not path.is_file():
        raise InputError(f"{path}: " + ("is not a file" if path.exists() else "there is no such file"))
    if path.stat().st_size > limit:
        raise InputError(f"{path}: larger than the limit of {limit:,} bytes")


def read_table(path: Path, known: Collection[str], series: bool = False) -> Table:
    """`known` holds column names, by which the header is found. A `series` has numbers in all but its first column."""
    if path.suffix.lower() != ".xlsx":
        return _read_csv(path, known, series)
    sheets = list(read_workbook(path, lambda _: known).values())
    if len(sheets) != 1:
        raise InputError(f"{path}: has {len(sheets)} sheets with content, and one table needs exactly one")
    sheets[0].place = str(path)
    return sheets[0]


def read_text(path: Path) -> str:
    check_file(path)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    text = decode(raw, str(path))
    if len(text) == len(raw) and not text.isascii() and (odd := re.search(r"\w*[^\0-\x7f]{2,}\w*", text)):
        warn(f"{path} is not UTF-8, and was read as Windows-1252. If {odd[0][:40]!r} is garbled, save it as UTF-8.")
    return text


def _read_csv(path: Path, known: Collection[str], series: bool) -> Table:
    text, place = read_text(path), str(path)
    separator = max(_SEPARATORS, key=lambda candidate: _fit(text[:_HEAD_CHARACTERS], candidate, known))
    if series and separator == "," and (table := _plain_series(text, place, known)):
        return table
    table = Table.from_rows(csv_rows(text, separator, place), place, known)
    table.point_is_decimal = separator == "," and len(table.header) > 1
    return table


def csv_rows(text: str, separator: str, place: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(("\n", "\r")) and reader.line_num > line:  # it ran to the file's end
                raise InputError(f"{place} row {line}: a quotation mark is not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{place} row {line}: not valid CSV, perhaps for an open quotation mark: {error}") from None


def _fit(head: str, separator: str, known: Collection[str]) -> tuple[int, int]:
    """How many known columns the header has with this separator, and how many in all."""
    try:
        filled = (row for _, row in csv_rows(head, separator, "") if any(row))
        rows = list(islice(filled, TITLE_ROWS))
    except InputError:
        return 0, 0
    if not rows:
        return 0, 0
    position, named = header_position(rows, known)
    return named, len(rows[position])


def _plain_series(text: str, place: str, known: Collection[str]) -> Table | None:
    """A clean file, read without a Python string for each number. Anything unusual takes the careful way."""
    header = [clean(cell) for cell in text.partition("\n")[0].split(",")]
    if '"' in text or not all(header) or not header_position([header], known)[1]:
        return None
    kinds = {position: float if position else object for position in range(len(header))}
    exact: dict[str, Any] = {"na_filter": False, "skip_blank_lines": False, "float_precision": "round_trip"}
    try:
        frame = pd.read_csv(io.StringIO(text), header=None, skiprows=1, dtype=kinds, **exact)
    except ValueError:
        return None
    if frame.shape[1] != len(header) or not np.isfinite(frame.iloc[:, 1:].to_numpy()).all():
        return None
    table = Table.from_frame(frame, place)
    table.header, table.rows = header, table.rows + 1
    return table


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
        raise InputError(f"{path}: not a readable .xlsx workbook ({type(error).__name__}: {error})") from None
    return {
        name: Table.from_rows(enumerate(rows, start=1), f"{path} sheet {name}", known(name))
        for name, rows in sheets.items()
        if any(map(any, rows))
    }


def _inspect_archive(path: Path) -> bool:
    """Refuses a workbook that unpacks to too much. Tells whether it has formulas."""
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_WORKBOOK_BYTES:,} bytes")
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
                if (cells := cells + len(row) + 1) > MAX_WORKBOOK_CELLS:
                    raise InputError(f"{path}: has more than the limit of {MAX_WORKBOOK_CELLS:,} cells")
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
