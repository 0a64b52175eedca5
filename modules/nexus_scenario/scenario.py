"""A scenario's tables, once they have been read."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from nexus_kit.tables import Records, Series
from nexus_scenario.schema import LOAD_SHAPES
from nexus_scenario.settings import ScenarioSettings

SHAPES = ("availability", "inflow", "unregulated_inflow", "demand_profile", *LOAD_SHAPES)
"""The columns that name a profile."""


@dataclass
class Scenario:
    """A scenario's tables.

    One that could not be read is absent. An optional one that the user left out is empty.
    """

    settings: ScenarioSettings
    hours: pd.DatetimeIndex
    problems: list[str]
    records: dict[str, Records] = field(default_factory=dict)
    series: dict[str, pd.DataFrame] = field(default_factory=dict)  # each with its place in `attrs`
    as_given: dict[str, Series] = field(default_factory=dict)  # at their own times
    given: set[str] = field(default_factory=set)  # the tables that the user wrote
    # What the year and the what-ifs have done to the series, as in `Fleet.weather_factor`.
    factors: dict[str, float] = field(default_factory=dict)
    series_year: int = 0
    year: int = 0

    def has(self, *names: str) -> bool:
        """Whether all these tables could be read."""
        return all(name in self.records or name in self.series for name in names)

    def scale(self, table: str, names: list[str], factor: float) -> None:
        """Multiply these columns of a series."""
        self.series[table][names] *= factor
        for name in names:
            self.factors[f"{table}:{name}"] = factor * self.factors.get(f"{table}:{name}", 1)

    def fix(self, table: str, names: list[str], value: float) -> None:
        """Give them one value in all hours."""
        self.scale(table, names, 0)
        self.series[table][names] = value

    def named_in(self, *columns: str) -> set[str]:
        """All that these columns hold, in whichever table has them."""
        names: set[str] = set()
        for records in self.records.values():
            for column in set(columns) & set(records.frame):
                names.update(records[column])
        return names

    def all_names(self) -> set[str]:
        """Those that a series' column can have."""
        return self.named_in("zone", "bus", "fuel", *SHAPES)

    def in_service(self, table: str) -> np.ndarray:
        """Whether each row's years include the year studied."""
        records = self.records[table]
        return (records["start_year"] <= self.year) & (self.year <= records["end_year"])

    def zones_of(self, table: str) -> np.ndarray:
        """Each row's zone. A `bus` that is none is taken for a zone's name."""
        records = self.records[table]
        if "zone" in records.frame:
            return records["zone"]
        zone_of = dict(self.records["buses"].frame[["bus", "zone"]].to_numpy())
        return np.array([zone_of.get(bus, bus) for bus in records["bus"]], object)
