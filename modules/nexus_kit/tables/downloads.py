"""Series from files as they were downloaded, with the user's word on what they hold."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from nexus import InputError, Options
from nexus_kit.tables.reading import read_table
from nexus_kit.tables.series import Notation, Series, read_series
from nexus_kit.tables.table import Table
from nexus_kit.tables.times import HOUR, TIME_COLUMNS, known_timezone
from nexus_kit.tables.units import conversion, split_unit

# The titles of ENTSO-E's columns that are a zone's price or its load.
_ENTSOE = re.compile(r"(?i)day-ahead price|actual total load")


class Download(Options):
    """Where a series, or some of its columns, come from."""

    file: str | list[str] = Field(description="One, or several that follow each other in time.")
    columns: dict[str, str] | None = Field(None, description="By our name, the file's title.")
    timezone: str | None = Field(None, description="Of stamps without an offset.")
    unit: str | None = Field(None, description="In place of what the file says.")
    stamps: Literal["start", "end"] = Field("start", description="Of each interval.")
    capacity_mw: float | None = Field(None, gt=0, description="Makes a profile of an output.")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        return name and known_timezone(name)

    @property
    def files(self) -> list[str]:
        """As a list."""
        return [self.file] if isinstance(self.file, str) else self.file


def as_downloads(entry: Any) -> Any:
    """A file's name, or one entry, stands for a list of one."""
    entries = entry if isinstance(entry, list) else [entry]
    return [{"file": one} if isinstance(one, str) else one for one in entries]


def read_download(
    download: Download,
    folder: Path,
    notation: Notation,
    problems: list[str],
    blanks: Collection[str] | None = None,
) -> list[Series]:
    """A series for each of its files, with its units as yet unconverted."""
    notation = replace(
        notation,
        timezone=download.timezone or notation.timezone,
        overrules=download.timezone is not None,
        ends=download.stamps == "end",
    )
    found = []
    for file in download.files:
        try:
            table = read_table(folder / file, TIME_COLUMNS, series=True)
        except InputError as error:
            problems += error.problems
            continue
        columns = download.columns or entsoe_columns(table)
        if series := read_series(table, notation, problems, blanks, columns):
            if download.unit:
                series.units = [download.unit] * len(series.names)
            if download.capacity_mw:
                series.capacity_kw = 1e3 * download.capacity_mw
            found.append(series)
    return found


def entsoe_columns(table: Table) -> dict[str, str] | None:
    """In a file of one zone's prices or load, that zone with its column."""
    zones = re.findall(r"(?:BZN|CTY|CTA)\|([\w-]+)", " ".join(table.header))
    titles = [title for title in table.header if _ENTSOE.search(title)]
    if len(set(zones)) != 1 or len(titles) != 1:
        return None
    return {zones[0].removesuffix("-LU"): titles[0]}


def in_unit(series: Series, wanted: str, labels: Collection[str], problems: list[str]) -> Series:
    """With its numbers in that unit, and the units taken off its names.

    A name that is one of `labels` stays whole. For MW, an energy is spread over its interval.
    For a share ("1"), a power is divided by the plant's capacity.
    """
    names = []
    factors = []
    for title, unit in zip(series.names, series.units, strict=True):
        is_label = title in labels and split_unit(title)[1]
        names.append(title if is_label else split_unit(title)[0])
        factor = _factor(series, unit, wanted) if unit and not is_label else 1.0
        if factor is None:
            hint = ". Give its capacity_mw under `series` in scenario.yaml" * (wanted == "1")
            target = "a share of capacity" if wanted == "1" else wanted
            problems.append(f"{series.place}: {title} is in {unit}, which is not {target}{hint}")
        factors.append(factor or 1.0)
    return replace(series, names=names, values=series.values * factors)


def _factor(series: Series, unit: str, wanted: str) -> float | None:
    if factor := conversion(unit, wanted):
        return factor
    if wanted == "money/MWh":
        return conversion(unit, "money/t")  # the price of CO2
    if wanted == "1" and series.capacity_kw and (to_mw := _factor(series, unit, "MW")):
        return to_mw * 1e3 / series.capacity_kw
    if wanted == "MW" and (to_mwh := conversion(unit, "MWh")):
        steps = np.diff(series.times)
        return to_mwh / (float(np.median(steps) / HOUR) if len(steps) else 1)
    return None


def by_name(parts: list[Series]) -> list[Series]:
    """One series for each name, with its rows from all parts in order of time."""
    found = []
    for name in dict.fromkeys(name for part in parts for name in part.names):
        own = [part for part in parts if name in part.names]
        times = np.concatenate([part.times for part in own])
        order = np.argsort(times, kind="stable")
        place = " and ".join(dict.fromkeys(part.place for part in own))
        if len(twice := times[pd.Index(times).duplicated()]):
            raise InputError(f"{place}: {name} is given twice for {pd.Timestamp(twice[0])} UTC")
        rows = np.concatenate([part.rows for part in own])
        values = np.concatenate([part.values[:, [part.names.index(name)]] for part in own])
        found.append(Series(place, times[order], rows[order], [name], values[order], [""]))
    return found
