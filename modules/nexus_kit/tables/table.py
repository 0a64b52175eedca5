"""A table as it stands in a file: a header, and cells that are not yet interpreted."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError

TITLE_ROWS = 30  # how far down a header is looked for
_INVISIBLE = " \t\r\n\u00a0\u200b\u202f\ufeff"
GUARDED = re.compile(r"'+[=+\-@\t\r]")  # see `write_csv`


@dataclass
class Table:
    """A header and its columns. `place` is how messages name the table."""

    place: str
    header: list[str]
    # Text, or numbers where the file says that they are; then NaN is an empty cell.
    columns: list[np.ndarray]
    rows: np.ndarray  # each row's number in the file
    point_is_decimal: bool = True  # whether 1.234 can be trusted not to mean 1234
    preamble: str = ""  # what stands above the header

    def text(self, position: int) -> np.ndarray:
        """A column's cells as text."""
        column = self.columns[position]
        if column.dtype.kind == "f":
            return np.array([cell_text(value) for value in column.tolist()], dtype=object)
        return column

    def at(self, wrong: np.ndarray, message: str, values: np.ndarray | None = None) -> list[str]:
        """The message for the wrong rows, with each one's value in place of {}."""
        return faults_at(self.place, self.rows, wrong, message, values)

    def only(self, rows: np.ndarray) -> "Table":
        """The rows that this mask, or these positions, pick."""
        return replace(self, columns=[cells[rows] for cells in self.columns], rows=self.rows[rows])

    def without(self, positions: Collection[int]) -> "Table":
        """The other columns."""
        kept = [at for at in range(len(self.header)) if at not in positions]
        header = [self.header[at] for at in kept]
        return replace(self, header=header, columns=[self.columns[at] for at in kept])

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, place: str) -> "Table":
        """From a pandas frame, whose index is not used."""
        columns = [_frame_column(frame.iloc[:, position]) for position in range(frame.shape[1])]
        return cls(
            place,
            [clean(str(name)) for name in frame.columns],
            columns,
            np.arange(1, len(frame) + 1),
        )

    @classmethod
    def from_rows(
        cls, rows: Iterable[tuple[int, Sequence[str]]], place: str, known: Collection[str]
    ) -> "Table":
        """From numbered rows of text.

        Empty rows and columns are left out, and so is a title above the header.
        """
        cleaned = ((number, [clean(cell) for cell in raw]) for number, raw in rows)
        filled = [(number, texts) for number, texts in cleaned if any(texts)]
        if not filled:
            raise InputError(f"{place}: is empty")
        start = header_position([cells for _, cells in filled[:TITLE_ROWS]], known)[0]
        header = filled[start][1]
        body = filled[start + 1 :]
        cells = np.full((len(body), len(header)), "", dtype=object)
        for position, (number, row) in enumerate(body):
            if any(row[len(header) :]):
                raise InputError(
                    f"{place} row {number}: has {len(row)} cells, "
                    f"but the header has {len(header)}. "
                    "Is there a comma or another separator inside a value?"
                )
            cells[position, : len(row)] = row[: len(header)]
        used = [
            position for position, name in enumerate(header) if name or cells[:, position].any()
        ]
        numbers = np.array([number for number, _ in body], int)
        return cls(
            place,
            [header[position] for position in used],
            [cells[:, position] for position in used],
            numbers,
            preamble="\n".join(", ".join(row) for _, row in filled[:start]),
        )


def faults_at(
    place: str,
    rows: np.ndarray,
    wrong: np.ndarray,
    message: str,
    values: np.ndarray | None = None,
    most: int = 3,
) -> list[str]:
    """The message for the first few wrong rows, and a count of the rest.

    Each row's value takes the place of {}.
    """
    found = np.flatnonzero(wrong)
    faults = []
    for position in found[:most]:
        text = message if values is None else message.replace("{}", shown(values[position]), 1)
        faults.append(f"{place} row {rows[position]}: {text}")
    if len(found) > most:
        faults[-1] += f" (and {len(found) - most:,} more rows like it)"
    return faults


def shown(value: Any) -> str:
    """A cell as a message quotes it."""
    return repr(value[:60]) if isinstance(value, str) else f"{value:g}"


def clean(cell: str) -> str:
    """A cell without invisible characters at its ends, and without `write_csv`'s guard."""
    cell = cell.strip(_INVISIBLE)
    return cell[1:] if cell[:1] == "'" and GUARDED.match(cell) else cell


def keyword(text: str) -> str:
    """The form in which headers and keywords are compared."""
    return re.sub(r"[\s-]+", "_", clean(text).casefold())


def bare(title: str) -> str:
    """A header's keyword, without any remark in brackets, such as a unit or a time zone."""
    return keyword(re.sub(r"[\[(].*", "", title))


def header_position(rows: Sequence[Sequence[str]], known: Collection[str]) -> tuple[int, int]:
    """Which row is the header, and how many known columns it names.

    It is the row that names the most, or else the first of the widest.
    """
    named = [len({bare(cell) for cell in row[:200]} & set(known)) for row in rows]
    widths = [sum(map(bool, row)) for row in rows]
    best = max(
        range(len(rows)), key=lambda position: (named[position], widths[position], -position)
    )
    return best, named[best]


def cell_text(value: Any) -> str:
    """A typed cell as text, without loss."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NaT or value is pd.NA or value != value:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else _exact(value)
    if isinstance(value, datetime):  # spreadsheets hold times as fractions of a day, a little off
        return (value + timedelta(milliseconds=500)).replace(microsecond=0).isoformat()
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _frame_column(series: pd.Series) -> np.ndarray:
    if series.dtype.kind in "iuf":
        return series.to_numpy(float, na_value=np.nan)
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        in_utc = series.dt.tz_convert(None).to_numpy()
        return np.datetime_as_string(in_utc, "s", "UTC").astype(object)
    return np.array([cell_text(value).strip(_INVISIBLE) for value in series.tolist()], dtype=object)


def _exact(value: float) -> str:
    """With a fourth decimal where three could pass for a group of thousands."""
    text = repr(float(value))
    return text + "0" if text[-4:-3] == "." else text
