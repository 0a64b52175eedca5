"""Copies a scenario between folder, workbook and database, in clean notation and for all its years."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.spreadsheet import write_workbook
from nexus_scenario import schema, sources
from nexus_scenario.parsing import Scenario, parse
from nexus_scenario.reading import read
from nexus_scenario.writing import write_folder
from nexus_tables.numbers import Numbers
from nexus_tables.table import Table, cell_text


def copy_scenario(origin: str, target: str) -> None:
    source = sources.load(sources.locate(origin, Path.cwd()))
    read(source)
    scenario = parse(source, None)  # afresh, as reading has applied a year
    settings = scenario.settings.model_dump(exclude_none=True, exclude={"decimal", "day_first"})
    tables = _tables(scenario, source)
    if not sources.is_database(target) and not target.lower().endswith(".xlsx"):
        write_folder(settings, tables, Path(target))
        return
    tables["scenario"] = pd.DataFrame(
        {"key": list(settings), "value": [cell_text(value) for value in settings.values()]}
    )
    if sources.is_database(target):
        from nexus_scenario.database import write_tables

        write_tables(tables, target)
    elif Path(target).exists():
        raise InputError(f"{target} exists. Choose a new name, so that nothing is overwritten.")
    else:
        write_workbook({"scenario": tables.pop("scenario")} | tables, Path(target))


def _tables(scenario: Scenario, source: sources.Source) -> dict[str, pd.DataFrame]:
    tables = {}
    for name, records in scenario.records.items():
        if name in source.tables:
            defaults = {column: spec.default for column, spec in schema.TABLES.get(name, {}).items()}
            needed = [column for column in records.frame if not _all_default(records[column], defaults.get(column))]
            tables[name] = records.frame[needed].replace([np.inf, -np.inf], np.nan)
    if "by_year" in tables:
        tables["by_year"]["value"] = _clean_values(scenario, source.tables["by_year"].point_is_decimal)
    for name, series in scenario.as_given.items():
        time = pd.Index(np.datetime_as_string(series.times, "s", "UTC"), name="time", dtype=object)
        frame = pd.DataFrame(series.values, time, series.names)
        tables[name] = frame.T.groupby(level=0, sort=False).sum().T.reset_index()
    return tables


def _all_default(values: np.ndarray, default: Any) -> bool:
    if not isinstance(default, str | int | float):
        return False
    return bool((pd.isna(values) if default != default else values == default).all())


def _clean_values(scenario: Scenario, point_is_decimal: bool) -> list[str]:
    changes = scenario.records["by_year"]
    cells = Table(changes.place, ["value"], [changes["value"]], changes.frame.index.values, point_is_decimal)
    numbers = Numbers(cells, [0], scenario.settings.decimal).column(0, percent=True)[0]
    return [cell_text(number) or text for number, text in zip(numbers.tolist(), changes["value"], strict=True)]
