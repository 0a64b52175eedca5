"""Reads observed data: a folder in our layout, or files as their publishers give them."""

import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.files import read_yaml, validate
from nexus.messages import suggest
from nexus_kit.tables import (
    TIME_COLUMNS,
    Column,
    Download,
    Notation,
    as_downloads,
    by_name,
    in_unit,
    keyword,
    observed_hours,
    read_download,
    read_records,
    read_table,
)

# The hourly quantities, with their units.
_UNITS = {
    "day_ahead_price": "money/MWh",
    "border_flow": "MW",
    "reservoir_mwh": "MWh",
    "demand": "MW",
    "generation": "MW",
    "profiles": "1",
}
_FILES = (*_UNITS, "generation_gwh")
_LIST = "observed.yaml"
_BLANKS = ("-", "N/A", "n/e")
# Open Power System Data's titles, each with its quantity and our name.
_OPSD = {
    r"([A-Z]{2})(?:_LU)?_price_day_ahead": ("day_ahead_price", "{}"),
    r"([A-Z]{2})_load_actual_entsoe_transparency": ("demand", "{}"),
    r"([A-Z]{2})_solar_generation_actual": ("generation", "{}:PV"),
    r"([A-Z]{2})_wind_onshore_generation_actual": ("generation", "{}:WindOn"),
    r"([A-Z]{2})_wind_offshore_generation_actual": ("generation", "{}:WindOff"),
}
_SMARD_TIMES = (
    ("date", "time_of_day"),
    ("date", "start"),
    ("start_date", "end_date"),
    ("datum", "uhrzeit"),
    ("datum", "anfang"),
    ("datum_von", "datum_bis"),
)
# Until October 2018, Germany and Austria had one price.
_JOINT = ("germany/austria/luxembourg", "de/at/lu")
_COUNTRIES = {
    "DE": ("germany", "deutschland", "germany/luxembourg", "deutschland/luxemburg", *_JOINT),
    "AT": ("austria", "österreich", *_JOINT),
    "CH": ("switzerland", "schweiz"),
    "FR": ("france", "frankreich"),
    "IT": ("northern italy", "italien (nord)"),
    "BE": ("belgium", "belgien"),
    "NL": ("netherlands", "niederlande"),
    "PL": ("poland", "polen"),
    "CZ": ("czech republic", "tschechien"),
    "SI": ("slovenia", "slowenien"),
    "HU": ("hungary", "ungarn"),
    "DK1": ("denmark 1", "dänemark 1"),
    "DK2": ("denmark 2", "dänemark 2"),
    "NO2": ("norway 2", "norwegen 2"),
    "SE4": ("sweden 4", "schweden 4"),
}


Observed = dict[str, pd.DataFrame]


def read_observed(path: Path, timezone: str, zones: Collection[str] = ()) -> Observed:
    """Each quantity's table, for a run with this time zone and these zones."""
    if not path.is_dir():
        return _recognised(path, timezone, zones)
    listed = _listed(path / _LIST) if (path / _LIST).is_file() else {}
    found = {name: _hourly(name, own, path, timezone, zones) for name, own in listed.items()}
    named = {
        (path / file).resolve() for own in listed.values() for one in own for file in one.files
    }
    for file in sorted(file for file in path.iterdir() if file.suffix.lower() in (".csv", ".xlsx")):
        name = keyword(file.stem)
        if file.resolve() in named:
            continue
        if name in found:
            raise InputError(f"{file}: {name} is given twice. Keep one, or list both in {_LIST}")
        if name == "generation_gwh":
            found[name] = _generation(file)
        elif name in _UNITS:
            found[name] = _hourly(name, [Download(file=file.name)], path, timezone, zones)
        else:
            warn(f"{file} is not used. Name it in {_LIST}. {suggest(name, _FILES)}")
    if not found:
        raise InputError(f"{path}: holds none of {', '.join(f'{name}.csv' for name in _FILES)}")
    return found


def _listed(file: Path) -> dict[str, list[Download]]:
    """As `series` in a scenario's settings."""
    listed = {}
    for name, entry in read_yaml(file).items():
        if name not in _UNITS:
            raise InputError(f"{file}: {name!r} is not a quantity. {suggest(name, _UNITS)}")
        listed[name] = [validate(Download, one, f"{file}: {name}") for one in as_downloads(entry)]
    return listed


def _recognised(file: Path, timezone: str, zones: Collection[str]) -> Observed:
    """A single file holds prices, unless its titles say otherwise."""
    table = read_table(file, TIME_COLUMNS)
    columns: dict[str, dict[str, str]] = defaultdict(dict)  # by quantity, as in a download
    for title in table.header:
        for pattern, (quantity, name) in _OPSD.items():
            if match := re.fullmatch(pattern, title):
                columns[quantity][name.format(match[1])] = title
        if title.startswith("Day Ahead Auction"):  # Energy-Charts
            columns["day_ahead_price"][_zone_of(title, file, zones)] = title
        if title.casefold().startswith("actual total load"):  # ENTSO-E, which names the zones
            columns["demand"] = {}
    if "renewables.ninja" in table.preamble.casefold():
        raise InputError(f"{file}: say in {_LIST}, under `profiles`, which profile it is")
    downloads = {name: Download(file=file.name, columns=own) for name, own in columns.items()}
    return {
        name: _hourly(name, [download], file.parent, timezone, zones)
        for name, download in (downloads or {"day_ahead_price": Download(file=file.name)}).items()
    }


def _zone_of(title: str, file: Path, zones: Collection[str]) -> str:
    """Energy-Charts does not always say. Then the file's name may, or the run have only one."""
    for text in (title, file.stem):
        named = [zone for zone in zones if zone in re.split(r"[\W_]+", text)]
        if len(named) == 1:
            return named[0]
    if len(zones) != 1:
        raise InputError(f"{file}: say in {_LIST} which zone's price {title!r} is")
    warn(f"{file}: {title!r} is taken as the price in {next(iter(zones))}")
    return next(iter(zones))


def _hourly(
    quantity: str, downloads: list[Download], folder: Path, timezone: str, zones: Collection[str]
) -> pd.DataFrame:
    problems: list[str] = []
    parts = []
    for download in downloads:
        own_zone = "Europe/Berlin" if _is_smard(folder / download.files[0]) else timezone
        for series in read_download(download, folder, Notation(own_zone), problems, _BLANKS):
            parts.append(in_unit(series, _UNITS[quantity], zones, problems))
    if problems:
        raise InputError(*problems)
    columns = [observed_hours(one, quantity == "reservoir_mwh") for one in by_name(parts)]
    frame = pd.concat(columns, axis=1, sort=True)
    return _by_zone(frame, zones) if quantity == "day_ahead_price" else frame


def _is_smard(file: Path) -> bool:
    """Its times are German, which it does not say. It is known by the titles of its times."""
    first, second, *_ = [*map(keyword, read_table(file, TIME_COLUMNS).header), ""]
    return (first, second) in _SMARD_TIMES


def _by_zone(frame: pd.DataFrame, zones: Collection[str]) -> pd.DataFrame:
    """With countries as zones. In each hour, a zone takes the first of its names with a price."""
    found = {}
    for title in frame:
        name = re.sub(r" (Original|Berechnete|Calculated).*", "", title)  # SMARD's resolution
        is_country = any(name.casefold() in names for names in _COUNTRIES.values())
        found[name.casefold() if is_country and name not in zones else name] = frame[title]
    for zone, names in _COUNTRIES.items():
        if own := [found[name] for name in names if name in found and name not in zones]:
            found.setdefault(zone, pd.concat(own, axis=1).bfill(axis=1).iloc[:, 0])
    countries = {name for names in _COUNTRIES.values() for name in names} - set(zones)
    return pd.DataFrame(found).drop(columns=countries, errors="ignore").dropna(axis=1, how="all")


def _generation(path: Path) -> pd.DataFrame:
    """GWh by (zone, month) and technology."""
    table = read_table(path, ("zone", "month"))
    spelling = {keyword(name): name for name in table.header}
    columns = dict.fromkeys(spelling, Column(default=np.nan))
    columns |= {"zone": Column("text"), "month": Column("integer", low=1, high=12)}
    problems: list[str] = []
    records = read_records(table, columns, None, problems)
    if records is not None:
        problems += records.repeated("zone", "month")
    if records is None or problems:
        raise InputError(*problems)
    return records.frame.set_index(["zone", "month"]).rename(columns=spelling)
