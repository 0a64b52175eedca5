"""Numbers as people write them: with a decimal point or comma, and with thousands marks."""

import re
from collections.abc import Collection, Sequence
from copy import copy

import numpy as np

from nexus_kit.tables.table import Table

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
    """Reads a table's number columns. What some cells show of the decimal mark settles all."""

    def __init__(self, table: Table, positions: Sequence[int], decimal: str | None = None) -> None:
        self._table = table
        cells: set[str] = set()
        for position in positions:
            if table.columns[position].dtype == object:
                cells.update(table.columns[position])
        # The decimal marks in use. What the user stated counts unless the cells are clear.
        self._marks = self._evidence(cells)
        if decimal and len(self._marks) != 1:
            self._marks = {decimal}

    def on(self, table: Table) -> "Numbers":
        """The same notation, for another table."""
        other = copy(self)
        other._table = table
        return other

    def _evidence(self, cells: set[str]) -> set[str]:
        """The decimal marks of the cells that can be read in one way only."""
        marks = set()
        for cell in cells:
            if "." in cell or "," in cell:
                text = cell.rstrip("% ").replace("−", "-")
                possible = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
                if len(possible) == 1:
                    marks.add(possible[0])
        if not marks and self._table.point_is_decimal and not any("," in cell for cell in cells):
            return {"."}
        return marks

    def column(
        self, position: int, percent: bool = False, blanks: Collection[str] = ()
    ) -> tuple[np.ndarray, list[str]]:
        """The values, NaN where a cell is empty or wrong; and what is wrong."""
        table = self._table
        name = table.header[position]
        cells = table.columns[position]
        if cells.dtype != object:
            infinite = np.isinf(cells)
            return np.where(infinite, np.nan, cells), table.at(infinite, f"{name} is infinite")

        read = {cell: self._value(cell, percent) for cell in set(cells) - {"", *blanks}}
        unread = {cell for cell, value in read.items() if value is None}
        ambiguous = {cell for cell in unread if _EITHER.fullmatch(cell)}
        reasons = {
            "not a number": unread - ambiguous,
            "which is ambiguous: its mark may be for decimals or for thousands. "
            "Write it without a thousands mark, or state `decimal` in scenario.yaml": ambiguous,
        }
        faults = []
        for reason, texts in reasons.items():
            if texts:
                wrong = np.array([cell in texts for cell in cells])
                faults += table.at(wrong, f"{name} is {{}}, {reason}", cells)
        return np.array([read.get(cell) for cell in cells], float), faults

    def _value(self, cell: str, percent: bool) -> float | None:
        """None, unless the cell has exactly one reading."""
        text = cell.replace("−", "-")
        if percent and text.endswith("%"):
            value = self._value(text[:-1].rstrip(_SPACERS), percent=False)
            return None if value is None else value / 100

        point_is_clear = self._marks == {"."} or not (self._marks or _EITHER.fullmatch(text))
        readings: set[float | None]
        if point_is_clear and _PLAIN.fullmatch(text):  # most cells, and quick
            readings = {float(text)}
        else:
            marks = self._marks if len(self._marks) == 1 else _FORMS
            readings = {_read(text, mark) for mark in marks} - {None}
        value = readings.pop() if len(readings) == 1 else None
        return value if value is not None and np.isfinite(value) else None
