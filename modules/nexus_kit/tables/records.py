"""Tables with a fixed set of columns, checked cell by cell."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import closest, listing, suggest
from nexus_kit.tables.numbers import Numbers
from nexus_kit.tables.table import Table, faults_at, keyword
from nexus_kit.tables.units import conversion, currency_of, split_unit

REQUIRED: Any = object()
_FLAGS = dict.fromkeys(("true", "yes", "y", "x", "1", "1.0", "wahr", "vrai", "vero", "ja"), 1.0)
_FLAGS |= dict.fromkeys(("false", "no", "n", "0", "0.0", "falsch", "faux", "falso", "nein"), 0.0)


@dataclass(frozen=True)
class Column:
    """What a column may hold, and what an empty cell stands for."""

    kind: Literal["text", "number", "integer", "flag"] = "number"
    default: Any = REQUIRED
    low: float = -1e15
    high: float = 1e15
    zero: bool = True  # whether 0 is allowed
    choices: tuple[str, ...] = ()
    unit: str = "1"  # a header that states another is converted; "money" is any currency


@dataclass
class Records:
    """A checked table, indexed by row number. A wrong cell is NaN or empty, and is reported."""

    place: str
    frame: pd.DataFrame
    filled: dict[str, np.ndarray] = field(default_factory=dict)  # by column: the user's own cells
    currencies: dict[str, str] = field(default_factory=dict)  # those that the headers state

    def is_given(self, column: str) -> np.ndarray:
        """Whether each row has a value of its own there, and not the default."""
        return self.filled.get(column, np.zeros(len(self), bool))

    def __getitem__(self, column: str) -> np.ndarray:
        return self.frame[column].to_numpy()

    def __len__(self) -> int:
        return len(self.frame)

    def at(self, wrong: np.ndarray, message: str, column: str | None = None) -> list[str]:
        """The message for the wrong rows, with each one's `column` in place of {}."""
        return faults_at(
            self.place, self.frame.index.values, wrong, message, self[column] if column else None
        )

    def repeated(self, *columns: str) -> list[str]:
        """A fault for rows that agree with an earlier one in all these columns."""
        again = self.frame.duplicated(list(columns)).to_numpy() & (self[columns[0]] != "")
        rest = f", with the same {' and '.join(columns[1:])}," if columns[1:] else ""
        return self.at(again, f"{columns[0]} {{}}{rest} is in an earlier row too", columns[0])

    def unknown(self, column: str, known: Collection[str], where: str) -> list[str]:
        """The cells that refer to nothing, each with a suggestion."""
        wrong = ~self.frame[column].isin([*known, ""]).to_numpy()
        faults = self.at(wrong, f"{column} {{}} is not in {where}", column)
        return [
            f"{fault}. {suggest(name, known)}"
            for fault, name in zip(faults, self[column][wrong], strict=False)
        ]


def no_records(place: str, columns: Mapping[str, Column]) -> Records:
    """An empty table with these columns."""
    empty = {
        name: np.zeros(0, object if spec.kind == "text" else float)
        for name, spec in columns.items()
    }
    return Records(place, pd.DataFrame(empty))


def read_records(
    table: Table, columns: Mapping[str, Column], decimal: str | None, problems: list[str]
) -> Records | None:
    """A table with all its cells checked, or None if a required column is missing.

    Faults are added to `problems`.
    """
    table, units = _without_units(table, columns)
    positions = _positions(table, columns, problems)
    if any(spec.default is REQUIRED and name not in positions for name, spec in columns.items()):
        return None
    numbers = Numbers(
        table, [at for name, at in positions.items() if columns[name].kind != "text"], decimal
    )
    values = {}
    for name, spec in columns.items():
        if name in positions:
            factor = conversion(units.get(name, spec.unit), spec.unit) or 1
            values[name] = read_column(table, positions[name], spec, numbers, problems, factor)
        else:
            values[name] = np.full(
                len(table.rows), spec.default, object if spec.kind == "text" else float
            )
    filled = {name: table.text(position) != "" for name, position in positions.items()}
    currencies = {name: currency_of(unit) for name, unit in units.items() if currency_of(unit)}
    return Records(table.place, pd.DataFrame(values, table.rows), filled, currencies)


def _without_units(table: Table, columns: Mapping[str, Column]) -> tuple[Table, dict[str, str]]:
    """With `capacity [GW]` and the like under their column's name; and each such column's unit."""
    header = list(table.header)
    units = {}
    for position, title in enumerate(table.header):
        text, unit = split_unit(title)
        stem = keyword(text)
        fitting = [name for name in columns if stem in (name, re.sub(r"_(mwh?|km)$", "", name))]
        if not unit or keyword(title) in columns:
            continue
        for name in fitting:
            if name not in map(keyword, header) and conversion(unit, columns[name].unit):
                header[position] = name
                units[name] = unit
        if fitting and header[position] == title and fitting[0] not in map(keyword, header):
            wanted = columns[fitting[0]].unit
            warn(f"{table.place}: the unit of {title!r} cannot be converted to {wanted}")
    return replace(table, header=header), units


def _positions(table: Table, columns: Mapping[str, Column], problems: list[str]) -> dict[str, int]:
    names = [keyword(name) for name in table.header]
    positions = {name: names.index(name) for name in columns if name in names}
    problems += [
        f"{table.place}: the column {name} comes twice"
        for name in positions
        if names.count(name) > 1
    ]
    absent = [name for name in columns if name not in positions]
    for written, name in zip(table.header, names, strict=True):
        if name in columns:
            continue
        if meant := misspelt(name, absent):
            problems.append(f"{table.place}: unknown column {written!r}. Did you mean {meant!r}?")
            absent.remove(meant)
        else:
            warn(f"{table.place}: the column {written!r} is not used. {suggest(name, columns)}")
    if missing := [name for name in absent if columns[name].default is REQUIRED]:
        problems.append(
            f"{table.place}: has no column {listing(missing)}. "
            f"Its header reads: {listing(table.header, 8)}"
        )
    return positions


def misspelt(name: str, absent: Collection[str]) -> str | None:
    """The absent name that this one is too near to for chance."""
    stems = [other for other in absent if len(name) > 2 and other.startswith(f"{name}_")]
    return closest(name, absent, 0.75) or next(iter(stems), None)


def read_column(
    table: Table,
    position: int,
    spec: Column,
    numbers: Numbers,
    problems: list[str],
    factor: float = 1,
) -> np.ndarray:
    """One column's values, with defaults filled in. Faults are added to `problems`.

    `factor` converts its numbers from the header's unit.
    """
    name = table.header[position]
    cells = table.text(position)
    empty = cells == ""
    if spec.kind == "text":
        values = cells.copy()
        if spec.choices:
            values = np.array([keyword(cell) for cell in cells], dtype=object)
            wrong = ~np.isin(values, spec.choices) & ~empty
            problems += table.at(
                wrong, f"{name} is {{}}, not one of {listing(spec.choices, 12)}", cells
            )
            values[wrong] = ""
    elif spec.kind == "flag":
        values = np.array([_FLAGS.get(keyword(cell), np.nan) for cell in cells], float)
        problems += table.at(
            np.isnan(values) & ~empty, f"{name} is {{}}, neither true nor false", cells
        )
    else:
        is_share = spec.high == 1 or keyword(name).endswith("share")
        values, faults = numbers.column(position, percent=is_share and factor == 1)
        values = values * factor
        problems += faults + _out_of_range(table, name, values, spec)
    if spec.default is REQUIRED:
        problems += table.at(empty, f"{name} is empty")
    else:
        values[empty] = spec.default
    return values


def _out_of_range(table: Table, name: str, values: np.ndarray, spec: Column) -> list[str]:
    rules = {
        f"must be at least {spec.low:g}": values < spec.low,
        f"must be at most {spec.high:g}": values > spec.high,
        "must not be 0": (np.abs(values) < 1e-12) & (not spec.zero) & (values >= spec.low),
        "must be a whole number": (values % 1 > 0) & (spec.kind == "integer"),
    }
    faults = []
    for rule, wrong in rules.items():
        faults += table.at(wrong, f"{name} is {{}}, but {rule}", values)
    values[np.any(list(rules.values()), axis=0)] = np.nan
    return faults
