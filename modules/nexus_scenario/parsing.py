"""From a source to checked tables and hourly series.

Faults are gathered, so that the user gets one message.
"""

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.files import validate
from nexus_formats.limits import FORMAT
from nexus_kit.tables import (
    MAX_ROWS,
    Column,
    Records,
    Table,
    keyword,
    no_records,
    read_records,
)
from nexus_scenario import schema
from nexus_scenario.hourly import add_series, in_own_currency
from nexus_scenario.scenario import Scenario
from nexus_scenario.settings import ScenarioSettings
from nexus_scenario.sources import Source
from nexus_scenario.timed import add_timed_table


def parse(source: Source, year: int | None) -> Scenario:
    """Read every table by itself. The faults are in the result's `problems`."""
    problems = list(source.problems)
    settings = _settings(source, problems)
    _check_presence(source, set(settings.series or ()), problems)
    no_hours = pd.DatetimeIndex([], name="time")
    scenario = Scenario(settings, no_hours, problems, given=set(source.tables))
    for name in schema.TABLES:
        _add_records(scenario, source, name)
    if "reservoir_levels" in source.tables:
        _add_levels(scenario, source.tables["reservoir_levels"])
    if "sam" in source.tables:
        _add_sam(scenario, source.tables["sam"])
    for name in schema.TIMED_TABLES:
        if name in source.tables:
            add_timed_table(scenario, name, source.tables[name])
    for name in schema.SERIES:  # demand comes first, and sets the hours
        add_series(scenario, source, name)
    if len(scenario.hours):
        start = scenario.hours[0].tz_localize("UTC").tz_convert(settings.timezone)
        scenario.series_year = start.year
    scenario.year = year or settings.year or scenario.series_year
    return scenario


def _settings(source: Source, problems: list[str]) -> ScenarioSettings:
    """After a fault, the sound settings and stand-ins, so that the tables can still be checked."""
    values = source.settings or {}
    if isinstance(values.get("format"), int) and values["format"] > FORMAT:
        raise InputError(
            f"{source.settings_place}: has format {values['format']}, "
            f"and this release reads up to {FORMAT}. Upgrade it."
        )
    try:
        return validate(ScenarioSettings, values, "")
    except InputError as error:
        if source.settings is not None:
            problems += [f"{source.settings_place}: {problem}" for problem in error.problems]
        wrong_keys = {problem.partition(":")[0].partition(".")[0] for problem in error.problems}

    stand_ins = {"format": 1, "name": "", "focus_zone": "", "timezone": "UTC", "currency": "?"}
    if "" not in wrong_keys:  # else the fault is not one key's
        sound_keys = ScenarioSettings.model_fields.keys() - wrong_keys
        stand_ins |= {key: value for key, value in values.items() if key in sound_keys}
    return validate(ScenarioSettings, stand_ins, "")


def _required(source: Source) -> set[str]:
    """One zone needs no borders, and one bus no branches."""
    required = set(schema.REQUIRED_TABLES)
    for places, connections in (("zones", "borders"), ("buses", "branches")):
        if places in source.tables and len(source.tables[places].rows) == 1:
            required.remove(connections)
    return required


def _check_presence(source: Source, downloaded: set[str], problems: list[str]) -> None:
    for name in sorted(_required(source) - source.tables.keys() - source.unreadable - downloaded):
        problems.append(f"{source.place}: has no table {name} ({name}.csv)")


def _add_records(scenario: Scenario, source: Source, name: str) -> None:
    columns = schema.TABLES[name]
    if name not in source.tables:
        if name not in source.unreadable and name not in _required(source):
            scenario.records[name] = no_records(f"{name}.csv", columns)
        return
    table = _with_aliases(name, source.tables[name])
    if fault := _size_fault(name, table):
        scenario.problems.append(fault)
        return
    records = read_records(table, columns, scenario.settings.decimal, scenario.problems)
    if records is not None:
        in_own_currency(scenario, records)
        scenario.records[name] = _unfused(records, source.fused)


def _with_aliases(name: str, table: Table) -> Table:
    if name == "offers" and "unit" not in map(keyword, table.header):
        table.header = [
            "unit" if keyword(title) == "technology" else title for title in table.header
        ]
    return table


def _size_fault(name: str, table: Table) -> str | None:
    limit = schema.ROW_LIMITS.get(name, MAX_ROWS)
    if len(table.rows) > limit:
        return f"{table.place}: has {len(table.rows):,} rows, more than the limit of {limit:,}"
    if not len(table.rows) and name in ("zones", "buses", "units"):
        return f"{table.place}: has no rows"
    return None


def _unfused(records: Records, fused: dict[str, str]) -> Records:
    if fused:
        for column in {"bus", "from_bus", "to_bus"} & set(records.frame):
            records.frame[column] = [fused.get(bus, bus) for bus in records[column]]
    return records


def _add_levels(scenario: Scenario, table: Table) -> None:
    """Its columns are zones or units, which keep their spelling."""
    names = [name for name in table.header if keyword(name) != "month"]
    columns = {"month": Column("integer", low=1, high=12)}
    columns |= {keyword(name): Column(default=np.nan, low=0, high=1) for name in names}
    if levels := read_records(table, columns, scenario.settings.decimal, scenario.problems):
        levels.frame = levels.frame.rename(columns={keyword(name): name for name in names})
        scenario.records["reservoir_levels"] = levels


def _add_sam(scenario: Scenario, table: Table) -> None:
    """Its first column names the rows, with or without a header. Accounts are keywords."""
    if "account" not in map(keyword, table.header):
        table.header[0] = "account"
    columns = {keyword(name): Column(default=0) for name in table.header} | {
        "account": Column("text")
    }
    if sam := read_records(table, columns, scenario.settings.decimal, scenario.problems):
        sam.frame["account"] = sam.frame.account.map(keyword)
        scenario.records["sam"] = sam
    elif sam is not None:
        scenario.problems.append(f"{table.place}: has no rows")
