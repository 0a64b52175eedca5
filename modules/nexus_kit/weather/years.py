"""The folder `weather_years`: what it holds, and how one of its years is read."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.messages import suggest
from nexus_interfaces import Demand, Fleet, Grid, MarketDesign
from nexus_interfaces.market_design import PRODUCTS
from nexus_kit.tables import (
    SERIES_UNITS,
    TIME_COLUMNS,
    Column,
    Notation,
    Series,
    by_name,
    currency_of,
    in_unit,
    keyword,
    read_all_series,
    read_records,
    read_table,
    relabel,
)
from nexus_kit.weather.calendar import laid_on
from nexus_kit.weather.year import WeatherYear

_SERIES = ("demand", "exchange", "profiles", "fuel_prices", "ntc", "reserves")
_NOT_NEGATIVE = ("profiles", "ntc", "reserves")
_LEVELS = "reservoir_levels"
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")


class WeatherYears:
    """Those that a fleet lists.

    Attributes:
        names: In order. It is empty if the scenario has none, or if the run has picked one.
    """

    def __init__(self, grid: Grid, fleet: Fleet, demand: Demand, design: MarketDesign) -> None:
        self.names: list[str] = []
        if "weather_digest" not in fleet:
            return
        self._digests = fleet.weather_digest.to_series()
        self.names = list(self._digests.index)
        source = json.loads(fleet.weather_source.item())
        self._folder = Path(source.pop("folder"))
        self._notation = Notation(**source)
        self._factors = fleet.weather_factor.to_series()
        self._hours = fleet.labels("time")
        self._currency = fleet.currency
        zones = grid.labels("zone")
        products = [name for name in (*PRODUCTS, "spinning") if f"{name}_requirement" in design]
        self._columns: dict[str, Collection[str]] = {
            "demand": [*zones, *demand.labels("demand_bus")],
            "exchange": [*zones, *demand.labels("exchange_bus")],
            "profiles": list(fleet.labels("profile")),
            "fuel_prices": [*fleet.labels("fuel"), "co2"],
            "ntc": list(design.labels("border")),
            "reserves": [f"{zone}:{product}" for zone in zones for product in products],
            _LEVELS: [*zones, *fleet.labels("unit")],
        }

    @staticmethod
    def listed_in(
        fleet: Fleet, folder: Path, notation: Notation, factors: Mapping[str, float]
    ) -> Fleet:
        """The fleet with the years in this folder. `factors` are those of `weather_factor`."""
        years = [path for path in _visible(folder) if path.is_dir()]
        if strays := [path for path in _visible(folder) if path.suffix.lower() in _SUFFIXES]:
            raise InputError(f"{strays[0]}: belongs in the folder of a weather year")
        if not years:
            return fleet
        labels = {"weather_year": [path.name for path in years], "changed_series": sorted(factors)}
        data = fleet.data.assign_coords({dim: np.array(own, str) for dim, own in labels.items()})
        return Fleet(data).replace(
            weather_source=json.dumps({"folder": str(folder)} | asdict(notation)),
            weather_digest=[_digest(path) for path in years],
            weather_factor=np.array([factors[name] for name in sorted(factors)], float),
        )

    def read(self, name: str) -> WeatherYear:
        """Raises InputError, with all that is wrong in that year."""
        if name not in self.names:
            hint = suggest(name, self.names) if self.names else "The scenario has none."
            raise InputError(f"no weather year is called {name!r}. {hint}")
        folder = self._folder / name
        if _digest(folder) != self._digests[name]:
            raise InputError(f"{folder}: has changed or gone since the scenario was read")
        problems: list[str] = []
        tables = {}
        for table, file in _files(folder, problems).items():
            try:
                own = self._levels(file) if table == _LEVELS else self._series(table, file)
            except InputError as error:
                problems += error.problems
                continue
            problems += relabel(own, self._columns[table], str(file), "one that the scenario has")
            factor = self._factors.reindex(f"{table}:" + own.columns, fill_value=1).to_numpy()
            tables[table] = (own * factor).loc[:, factor > 0]
            tables[table].attrs["place"] = str(file)
        if problems:
            raise InputError(*problems)
        return WeatherYear(name, tables)

    def _series(self, table: str, file: Path) -> pd.DataFrame:
        problems: list[str] = []
        cells = read_table(file, TIME_COLUMNS, series=True)
        parts = [
            in_unit(part, SERIES_UNITS[table], self._columns[table], problems)
            for part in read_all_series(cells, replace(self._notation), problems)
        ]
        if not problems and not any(part.names for part in parts):
            problems.append(f"{file}: has times, but no column of values")
        for part in parts:
            problems += self._faults(table, part)
        if problems:
            raise InputError(*problems)
        parts = by_name(parts) if len(parts) > 1 else parts
        values = np.hstack([laid_on(part, self._hours) for part in parts])
        return pd.DataFrame(values, self._hours, [name for part in parts for name in part.names])

    def _faults(self, table: str, series: Series) -> list[str]:
        faults = []
        own = ("", self._currency.upper(), currency_of(self._currency))
        for currency in sorted({currency_of(unit) for unit in series.units} - set(own)):
            faults.append(f"{series.place}: has money in {currency}, and not in {self._currency}")
        is_negative = (series.values < 0) & (table in _NOT_NEGATIVE)
        for column in np.flatnonzero(is_negative.any(axis=0))[:5]:
            message = f"{series.names[column]} is {{}}, but must be at least 0"
            faults += series.at(is_negative[:, column], message, series.values[:, column])
        return faults

    def _levels(self, file: Path) -> pd.DataFrame:
        cells = read_table(file, ["month"])
        names = {keyword(name): name for name in cells.header if keyword(name) != "month"}
        columns = {"month": Column("integer", low=1, high=12)}
        columns |= dict.fromkeys(names, Column(default=np.nan, low=0, high=1))
        problems: list[str] = []
        records = read_records(cells, columns, self._notation.decimal, problems)
        problems += records.repeated("month") if records is not None else []
        if problems or records is None:
            raise InputError(*problems)
        return records.frame.set_index("month").rename(columns=names)


def _visible(folder: Path) -> list[Path]:
    found = sorted(folder.iterdir()) if folder.is_dir() else []
    return [path for path in found if not path.name.startswith((".", "~$"))]


def _files(folder: Path, problems: list[str]) -> dict[str, Path]:
    """By the table that each holds."""
    known = [*_SERIES, _LEVELS]
    found: dict[str, Path] = {}
    for file in _visible(folder):
        table = keyword(file.stem)
        if file.suffix.lower() == ".md":
            continue
        if table not in known or file.suffix.lower() not in _SUFFIXES:
            hint = suggest(table, known)
            problems.append(f"{file}: is no CSV, Excel or Parquet table of a weather year. {hint}")
        elif found.setdefault(table, file) != file:
            problems.append(f"{file}: is the same table as {found[table]}. Keep one of them.")
    if not found and not problems:
        problems.append(f"{folder}: holds no series")
    return found


def _digest(folder: Path) -> str:
    hasher = hashlib.sha256()
    for file in filter(Path.is_file, _visible(folder)):
        hasher.update(file.name.encode() + hashlib.sha256(file.read_bytes()).digest())
    return hasher.hexdigest()
