"""A scenario's series: from its own tables and from downloads, to the hours of the horizon."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus_formats.limits import MAX_HOURS
from nexus_kit.tables import (
    Notation,
    Records,
    Series,
    by_name,
    currency_of,
    hourly,
    in_unit,
    read_all_series,
    read_download,
    whole_hours,
)
from nexus_scenario import schema
from nexus_scenario.scenario import Scenario
from nexus_scenario.sources import Source

_NOT_NEGATIVE = ("profiles", "ntc", "reserves")
_LARGEST = 1e15


def add_series(scenario: Scenario, source: Source, name: str) -> None:
    """Read one series. Demand comes first, and sets the hours."""
    downloads = (scenario.settings.series or {}).get(name, [])
    if name not in source.tables and not downloads:
        if name not in source.unreadable and name != "demand":
            nothing = np.zeros((len(scenario.hours), 0))
            scenario.series[name] = _frame(nothing, scenario.hours, [], f"{name}.csv")
        return
    parts = _parts(scenario, source, name)
    if not parts:
        return
    names = [label for part in parts for label in part.names]
    values = np.zeros((len(scenario.hours), len(names)))
    try:
        if len(parts) > 1:
            parts = by_name(parts)
            names = [part.names[0] for part in parts]
            values = values[:, : len(names)]
        if name == "demand":
            scenario.hours = _horizon(parts)
        if len(scenario.hours):
            values = np.hstack([hourly(part, scenario.hours) for part in parts])
    except InputError as error:
        scenario.problems += error.problems

    if name in ("demand", "exchange"):
        names = [source.fused.get(label, label) for label in names]
    given = replace(parts[0], names=names)
    if len(parts) > 1:  # they need not share their times
        place = " and ".join(dict.fromkeys(part.place for part in parts))
        hours = scenario.hours.values
        given = replace(given, place=place, times=hours, values=values, stated_lengths=None)
    scenario.as_given[name] = given
    frame = _frame(values[:, : len(names)], scenario.hours, names, given.place)
    scenario.series[name] = _summed(frame) if frame.columns.has_duplicates else frame


def _parts(scenario: Scenario, source: Source, name: str) -> list[Series]:
    """The scenario's own table and each downloaded file, in the series' unit."""
    settings = scenario.settings
    problems = scenario.problems
    notation = Notation(settings.timezone, settings.decimal, settings.day_first)
    parts = []
    if table := source.tables.get(name):
        parts += read_all_series(table, replace(notation), problems)
    for download in (settings.series or {}).get(name, []):
        parts += read_download(download, source.folder, notation, problems)

    # Only a name that looks like a unit's could be one, and seldom does any.
    has_units = any(any(part.units) for part in parts)
    labels = scenario.all_names() if has_units else set()
    converted = [in_unit(part, schema.SERIES[name], labels, problems) for part in parts]
    for part in converted:
        part.values *= [rate_of(scenario, currency_of(unit), part.place) for unit in part.units]
        _check_range(name, part, problems)
    return converted


def in_own_currency(scenario: Scenario, records: Records) -> None:
    """Convert the columns whose header states another."""
    for column, currency in records.currencies.items():
        rate = rate_of(scenario, currency, records.place)
        records.frame.loc[records.is_given(column), column] *= rate


def rate_of(scenario: Scenario, currency: str, place: str) -> float:
    """What turns money that a header states in some currency into the scenario's."""
    own = scenario.settings.currency
    if currency in ("", own.upper(), currency_of(own)):
        return 1.0
    if currency == "EUR" and scenario.settings.eur_rate:
        return scenario.settings.eur_rate
    warn(f"{place}: has money in {currency}, which counts as {own} without any conversion")
    return 1.0


def _frame(
    values: np.ndarray, hours: pd.DatetimeIndex, names: list[str], place: str
) -> pd.DataFrame:
    frame = pd.DataFrame(values, hours, pd.Index(names, dtype=object))
    frame.attrs["place"] = place
    return frame


def _summed(frame: pd.DataFrame) -> pd.DataFrame:
    total = frame.T.groupby(level=0).sum().T
    total.attrs = frame.attrs
    return total


def _horizon(parts: list[Series]) -> pd.DatetimeIndex:
    hours = whole_hours(parts[0])
    for part in parts[1:]:
        if not (own := whole_hours(part)).equals(hours):
            raise InputError(
                f"{part.place}: goes from {own[0]} to {own[-1]} UTC, but {parts[0].place} from "
                f"{hours[0]} to {hours[-1]}. All demand must cover the same hours"
            )
    if len(hours) > MAX_HOURS:
        raise InputError(
            f"{parts[0].place}: has {len(hours):,} hours, more than the limit of {MAX_HOURS:,}"
        )
    return hours


def _check_range(name: str, series: Series, problems: list[str]) -> None:
    low = 0 if name in _NOT_NEGATIVE else -_LARGEST
    wrong = (series.values < low) | (series.values > _LARGEST)
    for column in np.flatnonzero(wrong.any(axis=0))[:5]:
        message = f"{series.names[column]} is {{}}, but must lie between {low:g} and {_LARGEST:g}"
        problems += series.at(wrong[:, column], message, series.values[:, column])
