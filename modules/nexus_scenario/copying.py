"""Copies a scenario between folder, workbook and database, in clean notation, for all years."""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.files import new_folder
from nexus_kit.tables import Series, cell_text, write_workbook
from nexus_scenario import schema, sources
from nexus_scenario.by_year import value_numbers
from nexus_scenario.parsing import parse
from nexus_scenario.reading import read
from nexus_scenario.scenario import Scenario
from nexus_scenario.writing import write_folder


def copy_scenario(origin: str, target: str) -> None:
    """Check a scenario, and write it to a new folder, workbook or database."""
    source = sources.load(sources.locate(origin, Path.cwd()))
    read(source)
    scenario = parse(source, None)  # afresh, as reading has applied a year
    notation = {"decimal", "day_first"}
    if source.weather_years and scenario.settings.model_dump(include=notation, exclude_none=True):
        warn(f"{source.weather_years} is copied as it is, but decimal and day_first are not")
    settings = scenario.settings.model_dump(exclude_none=True, exclude={"series", *notation})
    tables = _tables(scenario, source)
    values = [
        json.dumps(value) if isinstance(value, list | dict) else cell_text(value)
        for value in settings.values()
    ]
    as_table = {"scenario": pd.DataFrame({"key": list(settings), "value": values})}

    is_folder = not (sources.is_database(target) or target.lower().endswith(".xlsx"))
    if source.weather_years and not is_folder:
        warn(f"{source.weather_years} is left out, as only a folder can hold weather years")
    if sources.is_database(target):
        from nexus_scenario.database import write_tables

        write_tables(tables | as_table, target)
    elif is_folder:
        with new_folder(Path(target)) as partial:
            write_folder(settings, tables, partial)
            if source.weather_years:
                shutil.copytree(source.weather_years, partial / sources.WEATHER_YEARS)
    elif Path(target).exists():
        raise InputError(f"{target} exists. Choose a new name, so that nothing is overwritten.")
    else:
        write_workbook(as_table | tables, Path(target))


def _tables(scenario: Scenario, source: sources.Source) -> dict[str, pd.DataFrame]:
    tables = {}
    for name, records in scenario.records.items():
        if name in source.tables:
            defaults = {
                column: spec.default for column, spec in schema.TABLES.get(name, {}).items()
            }
            needed = [
                column
                for column in records.frame
                if not _all_default(records[column], defaults.get(column))
                or (column == "efficiency" and records.is_given(column).any())
            ]
            tables[name] = records.frame[needed].replace([np.inf, -np.inf], np.nan)
    if "by_year" in tables:
        tables["by_year"]["value"] = _clean_values(
            scenario, source.tables["by_year"].point_is_decimal
        )
    for name, series in scenario.as_given.items():
        time = pd.Index(_time_texts(series), name="time", dtype=object)
        frame = pd.DataFrame(series.values, time, series.names)
        tables[name] = frame.T.groupby(level=0, sort=False).sum().T.reset_index()
    return tables


def _time_texts(series: Series) -> np.ndarray:
    """With their ends, unless all rows are of one length, which their starts tell."""
    starts = np.datetime_as_string(series.times, "s", "UTC").astype(object)
    lengths = series.lengths
    is_told = (lengths == replace(series, stated_lengths=None).lengths).all()
    if is_told and (lengths == lengths[0]).all() and lengths[0] <= np.timedelta64(1, "h"):
        return starts
    ends = np.datetime_as_string(series.times + lengths, "s", "UTC").astype(object)
    return np.where(series.is_stated, starts + " - " + ends, starts)


def _all_default(values: np.ndarray, default: Any) -> bool:
    if not isinstance(default, str | int | float):
        return False
    if pd.isna(default):
        return bool(pd.isna(values).all())
    return bool((values == default).all())


def _clean_values(scenario: Scenario, point_is_decimal: bool) -> list[str]:
    """The column `value` of `by_year`, with its numbers in plain notation."""
    texts = scenario.records["by_year"]["value"]
    numbers, _ = value_numbers(scenario, point_is_decimal).column(0, percent=True)
    return [cell_text(number) or text for number, text in zip(numbers.tolist(), texts, strict=True)]
