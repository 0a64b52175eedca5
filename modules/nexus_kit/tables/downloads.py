"""Series from files as they were downloaded, with the user's word on what they hold."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from nexus import InputError, Options
from nexus_kit.tables.entsoe import read_all_series
from nexus_kit.tables.reading import read_table
from nexus_kit.tables.series import Notation, Series
from nexus_kit.tables.times import HOUR, TIME_COLUMNS, known_timezone
from nexus_kit.tables.units import conversion, split_unit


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
        for series in read_all_series(table, notation, problems, blanks, download.columns):
            if download.unit:
                series.units = [download.unit] * len(series.names)
            if download.capacity_mw:
                series.capacity_kw = 1e3 * download.capacity_mw
            found.append(series)
    return found


def in_unit(series: Series, wanted: str, labels: Collection[str], problems: list[str]) -> Series:
    """With its numbers in that unit, and the units taken off its names.

    A name that is one of `labels` stays whole. For MW, an energy is spread over its interval.
    For a share ("1"), a power is divided by the plant's capacity.
    """
    names = []
    values = series.values.copy()
    for column, (title, unit) in enumerate(zip(series.names, series.units, strict=True)):
        is_label = title in labels and split_unit(title)[1]
        names.append(title if is_label else split_unit(title)[0])
        factor = _factor(series, unit, wanted) if unit and not is_label else 1.0
        if factor is None:
            hint = ". Give its capacity_mw under `series` in scenario.yaml" * (wanted == "1")
            target = "a share of capacity" if wanted == "1" else wanted
            problems.append(f"{series.place}: {title} is in {unit}, which is not {target}{hint}")
        else:
            values[:, column] *= factor
    return replace(series, names=names, values=values)


def _factor(series: Series, unit: str, wanted: str) -> float | np.ndarray | None:
    """For all rows, or for each."""
    if factor := conversion(unit, wanted):
        return factor
    if wanted == "money/MWh":
        return conversion(unit, "money/t")  # the price of CO2
    if wanted == "1" and series.capacity_kw:
        to_mw = _factor(series, unit, "MW")
        return None if to_mw is None else to_mw * 1e3 / series.capacity_kw
    if wanted == "MW" and (to_mwh := conversion(unit, "MWh")):
        return to_mwh / (series.lengths / HOUR)
    return None


def by_name(parts: list[Series]) -> list[Series]:
    """One series for each name, with its rows from all parts in order of time."""
    names = dict.fromkeys(name for part in parts for name in part.names)
    return [_joined(name, [part for part in parts if name in part.names]) for name in names]


def _joined(name: str, parts: list[Series]) -> Series:
    """Each part may have steps of its own."""
    order = np.argsort(np.concatenate([part.times for part in parts]), kind="stable")

    def in_order(arrays: Iterable[np.ndarray]) -> np.ndarray:
        return np.concatenate(list(arrays))[order]

    times = in_order(part.times for part in parts)
    is_stated = in_order(part.is_stated for part in parts)
    lengths = in_order(part.lengths for part in parts)
    place = " and ".join(dict.fromkeys(part.place for part in parts))
    steps = np.diff(times)
    is_twice = (steps == np.timedelta64(0)) | (is_stated[:-1] & (steps < lengths[:-1]))
    if is_twice.any():
        first = pd.Timestamp(times[1:][is_twice][0])
        raise InputError(f"{place}: {name} is given twice for {first} UTC")

    # A length of up to an hour that a part's own steps tell, and the next row bears out, is sure.
    is_sure = np.append(steps == lengths[:-1], False) & (lengths <= HOUR) & (len(parts) > 1)
    values = in_order(part.values[:, [part.names.index(name)]] for part in parts)
    stated = np.where(is_stated | is_sure, lengths, np.timedelta64("NaT"))
    rows = in_order(part.rows for part in parts)
    return Series(place, times, rows, [name], values, [""], stated_lengths=stated)
