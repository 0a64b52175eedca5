"""Numbers as people write them: with a decimal point or comma, and with thousands marks."""

import re
from collections.abc import Collection, Sequence
from copy import copy

import numpy as np

from nexus_tables.table import Table

_SPACERS = "'’ \u00a0\u202f\u2009"
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)  # 1,200 is 1.2 or 1200
_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        rf"[-+]?(\d+([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?"
        rf"|[-+]?[1-9]\d{{0,2}}(([{_SPACERS}]\d{{3}})+|([{other}]\d{{3}})+)([{mark}]\d*)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}


def _read(text: str, mark: str) -> float | None:
    if not _FORMS[mark].fullmatch(text):
        return None
    return float(re.sub(f"[{_SPACERS}{_OTHER[mark]}]", "", text).replace(",", "."))


class Numbers:
    """Reads a table's number columns. What some cells show of the decimal mark settles the others."""

    def __init__(self, table: Table, positions: Sequence[int], decimal: str | None = None) -> None:
        self._table = table
        cells = {cell for at in positions if table.columns[at].dtype == object for cell in table.columns[at]}
        marks = self._evidence(cells)
        self._marks = {decimal} if decimal and len(marks) != 1 else marks

    def on(self, table: Table) -> "Numbers":
        """The same notation, for another table."""
        other = copy(self)
        other._table = table
        return other

    def _evidence(self, cells: set[str]) -> set[str]:
        texts = (cell.rstrip("% ").replace("−", "-") for cell in cells if "." in cell or "," in cell)
        readings = ([mark for mark, form in _FORMS.items() if form.fullmatch(text)] for text in texts)
        marks = {possible[0] for possible in readings if len(possible) == 1}
        commas = any("," in cell for cell in cells)
        return marks or ({"."} if self._table.point_is_decimal and not commas else set())

    def column(
        self, position: int, percent: bool = False, blanks: Collection[str] = ()
    ) -> tuple[np.ndarray, list[str]]:
        """The values, NaN where a cell is empty or wrong; and what is wrong."""
        table, name = self._table, self._table.header[position]
        cells = table.columns[position]
        if cells.dtype != object:
            return np.where(np.isinf(cells), np.nan, cells), table.at(np.isinf(cells), f"{name} is infinite")
        read = {cell: self._value(cell, percent) for cell in set(cells) - {"", *blanks}}
        values = np.array([read.get(cell) for cell in cells], float)
        unclear = {cell for cell, value in read.items() if value is None and _EITHER.fullmatch(cell)}
        wrong = {cell for cell, value in read.items() if value is None} - unclear
        faults = []
        if wrong:
            faults += table.at(np.array([cell in wrong for cell in cells]), f"{name} is {{}}, not a number", cells)
        if unclear:
            message = (
                f"{name} is {{}}, which is ambiguous: its mark may be for decimals or for thousands. "
                "Write it without a thousands mark, or state `decimal` in scenario.yaml"
            )
            faults += table.at(np.array([cell in unclear for cell in cells]), message, cells)
        return values, faults

    def _value(self, cell: str, percent: bool) -> float | None:
        text = cell.replace("−", "-")
        if percent and text.endswith("%"):
            value = self._value(text[:-1].rstrip(_SPACERS), False)
            return None if value is None else value / 100
        if "," not in self._marks and _PLAIN.fullmatch(text) and (self._marks or not _EITHER.fullmatch(text)):
            readings = {float(text)}
        else:
            marks = self._marks if len(self._marks) == 1 else _FORMS
            readings = {value for mark in marks if (value := _read(text, mark)) is not None}
        return readings.pop() if len(readings) == 1 and np.isfinite(max(readings)) else None
