"""Values that change with the year studied, or in a what-if.

A row of `by_year` holds from its year until a later row's. A what-if comes on top of them all.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import listing, suggest
from nexus_kit.tables import REQUIRED, Column, Numbers, Records, Table, keyword, read_column, spelt
from nexus_scenario.scenario import Scenario
from nexus_scenario.schema import TABLES

_SCALE = Column(low=0)
_SERIES = {
    "demand": {"scale": _SCALE},
    "exchange": {"scale": _SCALE},
    "ntc": {"scale": _SCALE},
    "fuel_prices": {"scale": _SCALE, "price": Column()},
}
_FIXED_TABLES = ("buses", "branches", "offers", "start_costs", "demand_bids", "by_year")
# Rows can also be named by this column, alone or with their zone.
_GROUPED_BY = dict.fromkeys(("units", "candidates", "converters"), "technology")
_GROUPED_BY |= {"loads": "sector", "carriers": "carrier", "stores": "carrier"}
# Beside the columns of the kind `number`.
_ALSO = ("coupling", "allocation", "blocks", "strategic_reserve", "first_month", "last_month")
_CHANGEABLE = _SERIES | {
    table: {name: spec for name, spec in columns.items() if spec.kind == "number" or name in _ALSO}
    for table, columns in TABLES.items()
    if table not in _FIXED_TABLES
}


@dataclass(frozen=True)
class _Change:
    """A row of the table `by_year`, or a what-if."""

    place: str
    row: int
    year: int
    table: str
    name: str
    column: str
    value: str


def apply_year(scenario: Scenario, point_is_decimal: bool) -> None:
    """Give the scenario the values of its year. Every row is checked, whatever its year."""
    records = scenario.records.get("by_year")
    if not records:
        return
    scenario.problems += records.repeated("name", "year", "table", "column")
    numbers = value_numbers(scenario, point_is_decimal)
    changes = [
        _Change(
            f"{records.place} row {row}", row, year, keyword(table), name, keyword(column), value
        )
        for row, year, table, name, column, value in records.frame.itertuples()
    ]
    names = cache(partial(_names, scenario))
    targets = {change: _targets(scenario, change, names) for change in changes}

    def widest_first(change: _Change) -> tuple[int, int, bool]:
        """So that, within a year, a unit's own row wins over its technology's."""
        return change.year, -len(targets[change]), ":" in change.name

    scales: dict[tuple[str, str], float] = {}  # by (table, series); a later one replaces
    for change in sorted(changes, key=widest_first):
        if not targets[change]:
            continue
        value = _value(change, records, numbers, scenario.problems)
        if change.year > scenario.year:
            continue
        if change.table not in _SERIES:
            scenario.records[change.table].frame.loc[targets[change], change.column] = value
        elif change.column == "scale":
            scales |= {(change.table, name): value for name in targets[change]}
        else:
            scenario.fix(change.table, targets[change], value)
            scales.pop((change.table, targets[change][0]), None)
    for (table, name), scale in scales.items():
        scenario.scale(table, [name], scale)


def apply_what_if(scenario: Scenario, option: str, changes: Mapping[str, Any]) -> None:
    """`option` is `set` or `scale`. `changes` are nested by table, name and column.

    A series needs no column.
    """
    for keys, value in _flattened(changes):
        place = ".".join(["scenario", option, *keys])
        table = keyword(keys[0])
        if table in _SERIES and keyword(keys[-1]) not in _SERIES[table]:
            keys = (*keys, "price" if (option, table) == ("set", "fuel_prices") else "scale")
        if len(keys) < 3:
            scenario.problems.append(f"{place}: expected scenario.{option}.TABLE.NAME.COLUMN")
            continue
        name = ".".join(keys[1:-1])
        change = _Change(place, 1, scenario.year, table, name, keyword(keys[-1]), str(value))
        if targets := _targets(scenario, change, partial(_names, scenario)):
            _apply_one(scenario, change, targets, is_factor=option == "scale")


def _flattened(tree: Any, keys: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(tree, Mapping):
        yield keys, tree
        return
    for key, branch in tree.items():
        yield from _flattened(branch, (*keys, *str(key).split(".")))


def _apply_one(scenario: Scenario, change: _Change, targets: list, is_factor: bool) -> None:
    spec = _CHANGEABLE[change.table][change.column]
    (value,) = _checked(change, [change.value], _SCALE if is_factor else spec, scenario.problems)
    if change.table in _SERIES:
        apply = scenario.scale if is_factor or spec is _SCALE else scenario.fix
        apply(change.table, targets, value)
        return
    frame = scenario.records[change.table].frame
    if is_factor:
        old = frame.loc[targets, change.column]
        if spec.kind == "text" or old.isna().all():
            scenario.problems.append(f"{change.place}: there is no number to scale")
            return
        value = old * value
        _checked(change, [repr(own) for own in value.dropna()], spec, scenario.problems)
    frame.loc[targets, change.column] = value


def _checked(change: _Change, texts: list[str], spec: Column, problems: list[str]) -> np.ndarray:
    """These values, read as cells of that column."""
    rows = np.ones(len(texts), int)
    cells = Table(change.place, [change.column], [np.array(texts, object)], rows, True)
    faults: list[str] = []
    values = read_column(
        cells, 0, replace(spec, default=REQUIRED), Numbers(cells, [0], "."), faults
    )
    problems += [fault.replace(f"{change.place} row 1", change.place) for fault in faults[:1]]
    return values


def drop(scenario: Scenario, names: list[str]) -> None:
    """Put rows out of service: by name or by group, in whichever table has them."""
    tables = [name for name in _GROUPED_BY if name != "carriers" and scenario.has(name, "buses")]
    known = {table: _names(scenario, table) for table in tables}
    for name in names:
        if not any((own == name).any() for own in known.values()):
            hint = suggest(name, {one for own in known.values() for one in own})
            scenario.problems.append(f"scenario.drop: no row is called {name!r}. {hint}")
    for table, own in known.items():
        rows = own.index[own.isin(names)].unique()
        ended = {"start_year": -np.inf, "end_year": scenario.year - 1}
        scenario.records[table].frame.loc[rows, list(ended)] = list(ended.values())


def value_numbers(scenario: Scenario, point_is_decimal: bool) -> Numbers:
    """How numbers are written in the column `value`, which holds words too."""
    records = scenario.records["by_year"]
    rows = records.frame.index.values
    cells = Table(records.place, ["value"], [records["value"]], rows, point_is_decimal)
    return Numbers(cells, [0], scenario.settings.decimal)


def _value(change: _Change, records: Records, numbers: Numbers, problems: list[str]) -> Any:
    """The new value, read and checked as a cell of the column that it changes."""
    cell = Table(
        records.place, [change.column], [np.array([change.value], object)], np.array([change.row])
    )
    spec = replace(_CHANGEABLE[change.table][change.column], default=REQUIRED)
    return read_column(cell, 0, spec, numbers.on(cell), problems)[0]


def _targets(scenario: Scenario, change: _Change, names_in: Callable[[str], pd.Series]) -> list:
    """The rows or series that a change names. If there are none, the fault is on record."""
    table = change.table
    place = change.place
    if table not in _CHANGEABLE:
        hint = suggest(table, _CHANGEABLE)
        scenario.problems.append(f"{place}: table {table!r} cannot change by year. {hint}")
        return []
    if change.column not in _CHANGEABLE[table]:
        hint = suggest(change.column, _CHANGEABLE[table])
        scenario.problems.append(f"{place}: column {change.column!r} cannot change by year. {hint}")
        return []
    if not scenario.has(table, "buses"):
        return []

    names = names_in(table)
    name = change.name
    if table in _SERIES:
        name = spelt([name], set(names)).get(name, name)
    is_meant = names == name
    if "*" in name and not is_meant.any():
        is_meant = names.str.fullmatch(".*".join(map(re.escape, name.split("*"))))
    if not is_meant.any():
        hint = suggest(name, set(names))
        scenario.problems.append(f"{place}: {name!r} is not in the table {table}. {hint}")
    if (table, change.column) == ("borders", "ntc_mw"):
        overridden = sorted(set(names[is_meant]) & set(scenario.series.get("ntc", ())))
        if overridden:
            warn(
                f"{place}: has no effect, as the table ntc overrides {listing(overridden)}. "
                "Scale that series instead."
            )
    return list(dict.fromkeys(names.index[is_meant]))


def _names(scenario: Scenario, table: str) -> pd.Series:
    """Every name by which a row or a series can be addressed, indexed by that row or series."""
    buses = scenario.records["buses"]
    zone_of = dict(zip(buses["bus"], buses["zone"], strict=True))
    if table in _SERIES:
        own = scenario.series[table].columns.to_series()
        if table in ("demand", "exchange"):  # a zone's name stands for its buses' series too
            return pd.concat([own, own.map(zone_of).dropna()])
        return own
    frame = scenario.records[table].frame
    if table == "borders":
        return frame.from_zone + ">" + frame.to_zone
    names = [frame.iloc[:, 0]]
    if len(frame) and table in _GROUPED_BY:
        group = frame[_GROUPED_BY[table]]
        names += [group, scenario.zones_of(table) + ":" + group]
    return pd.concat(names)
