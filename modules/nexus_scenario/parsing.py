"""From a source to checked tables and hourly series. Faults are gathered, so that the user gets one message."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.errors import suggest
from nexus.options import validate
from nexus_scenario import schema
from nexus_scenario.schema import ScenarioSettings
from nexus_scenario.sources import Source
from nexus_tables.records import Column, Records, no_records, read_records
from nexus_tables.series import Notation, Series, hourly, read_series, whole_hours
from nexus_tables.table import Table, keyword

_NOT_NEGATIVE = ("profiles", "ntc", "reserves")
_LARGEST = 1e15


@dataclass
class Scenario:
    """A table that could not be read is absent. An optional one that the user left out is empty."""

    settings: ScenarioSettings
    hours: pd.DatetimeIndex
    problems: list[str]
    records: dict[str, Records] = field(default_factory=dict)
    series: dict[str, pd.DataFrame] = field(default_factory=dict)  # each with its place in `attrs`
    as_given: dict[str, Series] = field(default_factory=dict)  # at their own times
    given: set[str] = field(default_factory=set)  # the tables that the user wrote
    series_year: int = 0
    year: int = 0

    def has(self, *names: str) -> bool:
        return all(name in self.records or name in self.series for name in names)


def parse(source: Source, year: int | None) -> Scenario:
    problems = list(source.problems)
    settings = _settings(source, problems)
    _check_presence(source, problems)
    notation = Notation(settings.timezone, settings.decimal, settings.day_first)
    scenario = Scenario(settings, pd.DatetimeIndex([], name="time"), problems, given=set(source.tables))
    for name, columns in schema.TABLES.items():
        if name in source.tables:
            table = _with_aliases(name, source.tables[name])
            if _within_limit(name, table, problems):
                records = read_records(table, columns, settings.decimal, problems)
                scenario.records |= {} if records is None else {name: _unfused(records, source.fused)}
        elif name not in source.unreadable and name not in _required(source):
            scenario.records[name] = no_records(f"{name}.csv", columns)
    if "reservoir_levels" in source.tables:
        _add_levels(scenario, source.tables["reservoir_levels"])
    if "sam" in source.tables:
        _add_sam(scenario, source.tables["sam"])
    _add_series(scenario, source, notation)
    if len(scenario.hours):
        scenario.series_year = scenario.hours[0].tz_localize("UTC").tz_convert(settings.timezone).year
    scenario.year = year or settings.year or scenario.series_year
    return scenario


def _settings(source: Source, problems: list[str]) -> ScenarioSettings:
    """After a fault, the sound settings or stand-ins, so that the tables can be checked all the same."""
    values = source.settings or {}
    if isinstance(values.get("format"), int) and values["format"] > schema.FORMAT:
        newer = f"has format {values['format']}, and this release reads up to {schema.FORMAT}. Upgrade it."
        raise InputError(f"{source.settings_place}: {newer}")
    try:
        return validate(ScenarioSettings, values, "")
    except InputError as error:
        problems += [f"{source.settings_place}: {problem}" for problem in error.problems if source.settings is not None]
        wrong = {problem.partition(":")[0].partition(".")[0] for problem in error.problems}
    stand_ins = {"format": 1, "name": "", "focus_zone": "", "timezone": "UTC", "currency": "?"}
    sound = {key: value for key, value in values.items() if key in ScenarioSettings.model_fields.keys() - wrong}
    return validate(ScenarioSettings, stand_ins | (sound if "" not in wrong else {}), "")


def _required(source: Source) -> set[str]:
    """One zone needs no borders, and one bus no branches."""
    single = {name for name in ("zones", "buses") if name in source.tables and len(source.tables[name].rows) == 1}
    return set(schema.REQUIRED_TABLES) - {{"zones": "borders", "buses": "branches"}[name] for name in single}


def _check_presence(source: Source, problems: list[str]) -> None:
    for name in sorted(_required(source) - source.tables.keys() - source.unreadable):
        problems.append(f"{source.place}: has no table {name} ({name}.csv)")


def _with_aliases(name: str, table: Table) -> Table:
    if name == "offers" and "unit" not in map(keyword, table.header):
        table.header = ["unit" if keyword(title) == "technology" else title for title in table.header]
    return table


def _within_limit(name: str, table: Table, problems: list[str]) -> bool:
    limit = schema.MAX_ROWS.get(name, schema.MAX_OTHER_ROWS)
    if len(table.rows) > limit:
        problems.append(f"{table.place}: has {len(table.rows):,} rows, more than the limit of {limit:,}")
    elif not len(table.rows) and name in ("zones", "buses", "units"):
        problems.append(f"{table.place}: has no rows")
    else:
        return True
    return False


def _unfused(records: Records, fused: dict[str, str]) -> Records:
    for column in {"bus", "from_bus", "to_bus"} & set(records.frame) if fused else ():
        records.frame[column] = [fused.get(bus, bus) for bus in records[column]]
    return records


def _add_levels(scenario: Scenario, table: Table) -> None:
    """Its columns are zones, which keep their spelling."""
    names = [name for name in table.header if keyword(name) != "month"]
    columns = {"month": Column("integer", low=1, high=12)} | {
        keyword(name): Column(default=np.nan, low=0, high=1) for name in names
    }
    if levels := read_records(table, columns, scenario.settings.decimal, scenario.problems):
        levels.frame = levels.frame.rename(columns={keyword(name): name for name in names})
        scenario.records["reservoir_levels"] = levels


def _add_sam(scenario: Scenario, table: Table) -> None:
    """Its first column names the rows, with or without a header. Accounts are keywords."""
    if "account" not in map(keyword, table.header):
        table.header[0] = "account"
    columns = {keyword(name): Column(default=0) for name in table.header} | {"account": Column("text")}
    if sam := read_records(table, columns, scenario.settings.decimal, scenario.problems):
        sam.frame["account"] = sam.frame.account.map(keyword)
        scenario.records["sam"] = sam
    elif sam is not None:
        scenario.problems.append(f"{table.place}: has no rows")


def _add_series(scenario: Scenario, source: Source, notation: Notation) -> None:
    for name in schema.SERIES:
        if name not in source.tables:
            if name not in source.unreadable and name != "demand":
                scenario.series[name] = _frame(np.zeros((len(scenario.hours), 0)), scenario.hours, [], f"{name}.csv")
        elif series := read_series(source.tables[name], notation, scenario.problems):
            _check_range(name, series, scenario.problems)
            values = np.zeros((len(scenario.hours), len(series.names)))
            try:
                if name == "demand":
                    scenario.hours = _horizon(series)
                if len(scenario.hours):
                    values = hourly(series, scenario.hours)
            except InputError as error:
                scenario.problems += error.problems
            names = (
                [source.fused.get(label, label) for label in series.names]
                if name in ("demand", "exchange")
                else series.names
            )
            scenario.as_given[name] = replace(series, names=names)
            frame = _frame(values, scenario.hours, names, series.place)
            scenario.series[name] = _summed(frame) if frame.columns.has_duplicates else frame


def _frame(values: np.ndarray, hours: pd.DatetimeIndex, names: list[str], place: str) -> pd.DataFrame:
    frame = pd.DataFrame(values, hours, pd.Index(names, dtype=object))
    frame.attrs["place"] = place
    return frame


def _summed(frame: pd.DataFrame) -> pd.DataFrame:
    total = frame.T.groupby(level=0).sum().T
    total.attrs = frame.attrs
    return total


def _horizon(series: Series) -> pd.DatetimeIndex:
    hours = whole_hours(series)
    if len(hours) > schema.MAX_HOURS:
        raise InputError(f"{series.place}: has {len(hours):,} hours, more than the limit of {schema.MAX_HOURS:,}")
    return hours


def _check_range(name: str, series: Series, problems: list[str]) -> None:
    low = 0 if name in _NOT_NEGATIVE else -_LARGEST
    wrong = (series.values < low) | (series.values > _LARGEST)
    for column in np.flatnonzero(wrong.any(axis=0))[:5]:
        message = f"{series.names[column]} is {{}}, but must lie between {low:g} and {_LARGEST:g}"
        problems += series.at(wrong[:, column], message, series.values[:, column])


def spelt(written: Collection[str], known: Collection[str]) -> dict[str, str]:
    """Each header's label: the same text, or else the only one that differs just in case and spaces."""
    folded: dict[str, list[str]] = {}
    for label in set(known) - set(written):
        folded.setdefault(_folded(label), []).append(label)
    exact = set(known)
    found = {name: name for name in written if name in exact}
    for name in written:
        if name not in found and len(folded.get(_folded(name), ())) == 1:
            found[name] = folded.pop(_folded(name))[0]
    return found


def _folded(text: str) -> str:
    return "".join(text.casefold().split())


def relabel(frame: pd.DataFrame, known: Collection[str], place: str, what: str) -> list[str]:
    """Gives the columns their labels' spelling, and reports those that are no label."""
    labels = spelt(frame.columns, known)
    unknown = [name for name in frame.columns if name not in labels]
    frame.columns = pd.Index([labels.get(name, name) for name in frame.columns], dtype=object)
    faults = [f"{place}: the column {name!r} is not {what}. {suggest(name, known)}" for name in unknown[:5]]
    return faults + ([f"{place}: {len(unknown) - 5:,} more columns are not {what}"] if len(unknown) > 5 else [])
