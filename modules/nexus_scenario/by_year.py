"""Values that change with the year studied. Each holds from its year until a later row replaces it."""

import numpy as np
import pandas as pd

from nexus import warn
from nexus.errors import suggest
from nexus_scenario.parsing import Scenario, spelt
from nexus_scenario.schema import TABLES
from nexus_tables.numbers import Numbers
from nexus_tables.records import REQUIRED, Column, Records, read_column
from nexus_tables.table import Table, keyword

_SCALE = Column(low=0)
_SERIES = {"demand": {"scale": _SCALE}, "exchange": {"scale": _SCALE}, "ntc": {"scale": _SCALE}}
_SERIES["fuel_prices"] = {"scale": _SCALE, "price": Column()}
_CHANGEABLE = _SERIES | {
    table: {name: spec for name, spec in columns.items() if spec.kind == "number" or spec.choices == ("atc", "fb")}
    for table, columns in TABLES.items()
    if table not in ("buses", "branches", "offers", "demand_bids", "by_year")
}


def apply_year(scenario: Scenario, point_is_decimal: bool) -> None:
    """Every row is checked, whatever its year."""
    if not (changes := scenario.records.get("by_year")):
        return
    scenario.problems += changes.repeated("name", "year", "table", "column")
    cells = Table(changes.place, ["value"], [changes["value"]], changes.frame.index.values, point_is_decimal)
    numbers = Numbers(cells, [0], scenario.settings.decimal)
    scales: dict[tuple[str, str], float] = {}
    # Wider names first, so that within a year a unit's own row wins over its technology's.
    rows = [(row, _targets(scenario, changes, row)) for row in changes.frame.itertuples()]
    for row, targets in sorted(rows, key=lambda pair: (pair[0].year, -len(pair[1]), ":" in pair[0].name)):
        if not targets:
            continue
        table, column = keyword(row.table), keyword(row.column)
        one = Table(changes.place, [column], [np.array([row.value], object)], np.array([row.Index]))
        spec = Column(**(vars(_CHANGEABLE[table][column]) | {"default": REQUIRED}))
        value = read_column(one, 0, spec, numbers.on(one), scenario.problems)[0]
        if row.year <= scenario.year:
            _set(scenario, table, column, targets, value, scales)
    for (table, name), scale in scales.items():
        scenario.series[table][name] *= scale


def _set(
    scenario: Scenario, table: str, column: str, targets: list, value: float, scales: dict[tuple[str, str], float]
) -> None:
    if table not in _SERIES:
        scenario.records[table].frame.loc[targets, column] = value
    elif column == "scale":
        scales |= {(table, name): value for name in targets}
    else:
        scenario.series[table][targets] = value
        scales.pop((table, targets[0]), None)


def _targets(scenario: Scenario, changes: Records, row: tuple) -> list:
    """The rows or series that a change names. If there are none, the fault is on record."""
    number, _, table, name, column, _ = row
    table, column, place = keyword(table), keyword(column), f"{changes.place} row {number}"
    if table not in _CHANGEABLE:
        scenario.problems.append(f"{place}: table {table!r} cannot change by year. {suggest(table, _CHANGEABLE)}")
    elif column not in _CHANGEABLE[table]:
        scenario.problems.append(
            f"{place}: column {column!r} cannot change by year. {suggest(column, _CHANGEABLE[table])}"
        )
    elif scenario.has(table, "buses"):
        names = _names(scenario, table)
        if table in _SERIES:
            name = spelt([name], set(names)).get(name, name)
        if name not in names.values:
            scenario.problems.append(f"{place}: {name!r} is not in the table {table}. {suggest(name, set(names))}")
        if (table, column) == ("borders", "ntc_mw") and name in scenario.series.get("ntc", ()):
            warn(f"{place}: has no effect, as the table ntc overrides {name}. Scale that series instead.")
        return list(dict.fromkeys(names.index[names == name]))
    return []


def _names(scenario: Scenario, table: str) -> pd.Series:
    """Every name by which a row or a series can be addressed."""
    buses = scenario.records["buses"]
    zone_of = dict(zip(buses["bus"], buses["zone"], strict=True))
    if table in _SERIES:
        own = scenario.series[table].columns.to_series()
        return pd.concat([own, own.map(zone_of).dropna()]) if table in ("demand", "exchange") else own
    frame = scenario.records[table].frame
    if table == "borders":
        return frame.from_zone + ">" + frame.to_zone
    names = [frame.iloc[:, 0]]
    if "technology" in frame and len(frame):
        names += [frame.technology, frame.bus.map(zone_of).fillna("") + ":" + frame.technology]
    return pd.concat(names)
