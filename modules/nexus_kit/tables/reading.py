"""Reads one table from a CSV file, a workbook or a Parquet file."""

import csv
import io
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from pyarrow import csv as arrow_csv

from nexus import InputError
from nexus_kit.tables.files import check_file, read_text
from nexus_kit.tables.table import TITLE_ROWS, Table, clean, header_position
from nexus_kit.tables.workbooks import read_workbook

_SEPARATORS = ",;\t|"
_HEAD_CHARACTERS = 2_000_000


def read_table(path: Path, known: Collection[str], series: bool = False) -> Table:
    """The cells of a CSV or Parquet file, or of a workbook with one sheet.

    `known` holds column names, by which the header is found. A `series` has numbers in all but its
    first column.
    """
    if path.suffix.lower() == ".parquet":
        return _read_parquet(path)
    if path.suffix.lower() != ".xlsx":
        return _read_csv(path, known, series)
    sheets = list(read_workbook(path, lambda _: known).values())
    if len(sheets) != 1:
        raise InputError(
            f"{path}: has {len(sheets)} sheets with content, and one table needs exactly one"
        )
    sheets[0].place = str(path)
    return sheets[0]


def _read_parquet(path: Path) -> Table:
    check_file(path)
    try:
        frame = pd.read_parquet(path)
    except (ValueError, OSError) as error:
        raise InputError(f"{path}: is no Parquet file that can be read: {error}") from None
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis(frame.index.name or "time")
    return Table.from_frame(frame.reset_index(drop=not any(frame.index.names)), str(path))


def _read_csv(path: Path, known: Collection[str], series: bool) -> Table:
    text = read_text(path)
    place = str(path)
    separator = max(
        _SEPARATORS, key=lambda candidate: _fit(text[:_HEAD_CHARACTERS], candidate, known)
    )
    if series and separator == "," and (table := _plain_series(text, place, known)):
        return table
    table = Table.from_rows(csv_rows(text, separator, place), place, known)
    table.point_is_decimal = separator == "," and len(table.header) > 1
    return table


def csv_rows(text: str, separator: str, place: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, with the number of the line on which it starts."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            ran_to_the_end = cells and cells[-1].endswith(("\n", "\r")) and reader.line_num > line
            if ran_to_the_end:
                raise InputError(f"{place} row {line}: a quotation mark is not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{place} row {line}: not valid CSV, perhaps for an open quotation mark: {error}"
        ) from None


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
    """A clean file, read without a Python string for each number; or None."""
    header = [clean(cell) for cell in text.partition("\n")[0].split(",")]
    if '"' in text or not all(header) or not header_position([header], known)[1]:
        return None
    names = [str(position) for position in range(len(header))]
    kinds = dict.fromkeys(names, "float64") | {names[0]: "string"}
    try:
        # pyarrow reads each number to its last digit, several times faster than pandas.
        frame = arrow_csv.read_csv(
            io.BytesIO(text.encode()),
            arrow_csv.ReadOptions(skip_rows=1, column_names=names, use_threads=False),
            arrow_csv.ParseOptions(ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=kinds, null_values=[]),
        ).to_pandas(use_threads=False)
    except ValueError:
        return None
    frame.columns = range(len(header))
    if frame.empty or not np.isfinite(frame.iloc[:, 1:].to_numpy()).all():
        return None
    table = Table.from_frame(frame, place)
    table.header = header
    table.rows = table.rows + 1
    return table
