"""A book's files, each read and checked by itself. All faults are gathered."""

import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import field_validator

import nexus
from nexus.files import read_yaml, validate
from nexus_auction.periods import fill_lengths
from nexus_kit.tables import (
    MAX_ROWS,
    TIME_COLUMNS,
    Column,
    Notation,
    Records,
    Table,
    keyword,
    known_timezone,
    misspelt,
    read_records,
    read_table,
    split_intervals,
)

_ORDER = {
    "zone": Column("text"),
    "side": Column("text", choices=("buy", "sell")),
    "quantity_mw": Column(low=0, high=1e7, unit="MW"),
    "price": Column(unit="money/MWh"),
}
COLUMNS = {
    "orders": _ORDER | {"price_end": Column(default=np.nan, unit="money/MWh")},
    "blocks": {"block": Column("text")}
    | _ORDER
    | {
        "min_ratio": Column(default=1, low=0, high=1, zero=False),
        "parent": Column("text", default=""),
        "group": Column("text", default=""),
    },
    "borders": {
        "from_zone": Column("text"),
        "to_zone": Column("text"),
        "ntc_mw": Column(default=np.nan, low=0, unit="MW"),
        "loss": Column(default=0, low=0, high=1),
        "coupling": Column("text", default="atc", choices=("atc", "fb")),
    },
    "domain": {"branch": Column("text"), "ram_mw": Column(unit="MW")},
}
_ALWAYS_TIMED = ("orders", "blocks")
_SUFFIXES = (".csv", ".xlsx")
_SETTINGS = "book.yaml"


class _Settings(nexus.Options):
    """What the optional book.yaml may say. Each means what it does in a scenario."""

    timezone: str = "UTC"
    decimal: Literal[".", ","] | None = None
    day_first: bool | None = None

    _known = field_validator("timezone")(known_timezone)


@dataclass
class Tables:
    """Each has `time` and `minutes`, which are NaT and NaN where a row always holds."""

    records: dict[str, Records]
    ptdf_zones: list[str]  # the domain's further columns
    problems: list[str]


def read_tables(folder: Path) -> Tables:
    """A table that cannot be read at all is missing from the result, and among its problems."""
    if not folder.is_dir():
        raise nexus.InputError(f"{folder}: is not a folder. A book is one, with orders.csv in it")
    tables = Tables({}, [], [])
    settings = read_yaml(folder / _SETTINGS) if (folder / _SETTINGS).is_file() else {}
    notation = Notation(**validate(_Settings, settings, _SETTINGS).model_dump())
    files = _files(folder, tables.problems)
    if "orders" not in files:
        tables.problems.append(f"{folder}: has no table orders (orders.csv)")
    for name, file in files.items():
        try:
            _add(tables, name, read_table(file, [*COLUMNS[name], *TIME_COLUMNS]), notation)
        except nexus.InputError as error:
            tables.problems += error.problems
    fill_lengths(tables.records)
    tables.problems = [text.replace("scenario.yaml", _SETTINGS) for text in tables.problems]
    return tables


def _files(folder: Path, problems: list[str]) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for file in sorted(folder.iterdir()):
        name = keyword(file.stem)
        if file.suffix.lower() not in _SUFFIXES or file.name.startswith((".", "~$")):
            continue
        if name in files:
            problems.append(f"{file}: is the same table as {files[name]}. Keep one of them.")
        elif name in COLUMNS:
            files[name] = file
        elif meant := misspelt(name, COLUMNS):
            problems.append(f"{file}: not a table of a book. Did you mean {meant + '.csv'!r}?")
        else:
            nexus.warn(f"{file} is not a table of a book, and is not used")
    return files


def _add(tables: Tables, name: str, table: Table, notation: Notation) -> None:
    if len(table.rows) > MAX_ROWS:
        raise nexus.InputError(
            f"{table.place}: has {len(table.rows):,} rows, more than the limit of {MAX_ROWS:,}"
        )
    table = replace(table, header=[unicodedata.normalize("NFC", title) for title in table.header])
    table, time, length = split_intervals(
        table, notation, tables.problems, required=name in _ALWAYS_TIMED, may_be_series=False
    )
    columns = COLUMNS[name]
    zones = []
    if name == "domain":
        zones = [
            title for title in table.header if not keyword(title).startswith(("ram", "branch"))
        ]
        columns = columns | {keyword(zone): Column(low=-10, high=10) for zone in zones}
    records = read_records(table, columns, notation.decimal, tables.problems)
    if records is not None:
        # A letter with an accent has two codes, and systems differ in which they write.
        for column in (column for column, spec in columns.items() if spec.kind == "text"):
            records.frame[column] = records.frame[column].str.normalize("NFC")
        records.frame["time"] = time
        records.frame["minutes"] = length / np.timedelta64(1, "m")
        tables.records[name] = records
        tables.ptdf_zones += zones
