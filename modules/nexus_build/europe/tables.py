"""Gathers the scenario's rows and series while the steps work them out."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from nexus_build.europe.scope import HOURS, YEARS

_SMALLEST_MW = 1
_DIGITS = 6  # significant ones
_SHARE_DECIMALS = 3  # few distinct values make a small Parquet file


class Tables:
    """A cell that is a Series by year goes into its table for the first, and into `by_year`.

    Attributes:
        demand: By zone: MW in 2030, by (hour, weather year).
        profiles: By name, likewise; or by hour alone, if the weather does not change it.
        levels: By zone: its dams' share full, by (month, weather year).
    """

    def __init__(self) -> None:
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.demand: dict[str, pd.DataFrame] = {}
        self.profiles: dict[str, pd.DataFrame | np.ndarray] = {}
        self.levels: dict[str, pd.DataFrame] = {}

    def add(self, table: str, **cells: Any) -> None:
        """One row. Its first cell is its name."""
        name = next(iter(cells.values()))
        if table == "borders":
            name = f"{cells['from_zone']}>{cells['to_zone']}"
        row = {}
        for column, value in cells.items():
            if isinstance(value, pd.Series):
                self.change(table, name, column, value)
                value = value.iloc[0]
            row[column] = _rounded(value)
        self._rows[table].append(row)

    def fill(self, table: str, column: str, value: Any, **where: Any) -> None:
        """Set a cell in each row so far that has these other cells. None is an empty one."""
        for row in self._rows[table]:
            if all(row.get(name) == own for name, own in where.items()):
                row[column] = value

    def change(self, table: str, name: str, column: str, values: pd.Series) -> None:
        """A row of `by_year` for each later year that has another value."""
        for year, value in values[values.diff().fillna(0) != 0].items():
            cells = {"year": year, "table": table, "name": name, "column": column}
            self._rows["by_year"].append(cells | {"value": _rounded(value)})

    def add_unit(self, unit: str, capacity: pd.Series, **cells: Any) -> None:
        """It is in service from the first to the last year in which it has any `capacity`."""
        years = YEARS[capacity >= _SMALLEST_MW]
        if years.empty:
            return
        if years[0] > YEARS[0]:
            cells["start_year"] = years[0]
        if years[-1] < YEARS[-1]:
            cells.setdefault("end_year", YEARS[years[-1] < YEARS][0] - 1)
        cells = {"unit": unit, "capacity_mw": capacity} | cells
        for column, value in cells.items():
            if isinstance(value, pd.Series):  # no value matters while it is out of service
                cells[column] = value.loc[years[0] : years[-1]].reindex(YEARS).bfill().ffill()
        self.add("units", **cells)

    def scenario(self, weather_year: int) -> dict[str, pd.DataFrame]:
        """All tables, with the series of this weather."""
        tables = {name: pd.DataFrame(rows).convert_dtypes() for name, rows in self._rows.items()}
        tables |= self.weather(weather_year)
        steady = {name: own for name, own in self.profiles.items() if own.ndim == 1}
        profiles = [tables["profiles"], pd.DataFrame(steady).round(_SHARE_DECIMALS)]
        return tables | {"profiles": pd.concat(profiles, axis=1)}

    def weather(self, year: int) -> dict[str, pd.DataFrame]:
        """The tables of one weather year."""

        def columns(series: dict[str, Any]) -> pd.DataFrame:
            return pd.DataFrame({name: own[year] for name, own in series.items() if own.ndim == 2})

        time = HOURS.tz_localize("UTC")
        profiles = columns(self.profiles).astype(float).round(_SHARE_DECIMALS)
        tables = {
            "demand": columns(self.demand).round().set_axis(time).reset_index(),
            "profiles": profiles.set_axis(time).reset_index(),
        }
        if self.levels:
            levels = columns(self.levels).round(_SHARE_DECIMALS + 1)
            tables["reservoir_levels"] = levels.rename_axis("month").reset_index()
        return tables


def _rounded(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    if not np.isfinite(value):  # an empty cell would pass for its column's default
        raise ValueError("a number is missing in the sources")
    return float(f"{value:.{_DIGITS}g}")
