"""A scenario's tables, once they have been read."""

from dataclasses import dataclass, field

import pandas as pd

from nexus_kit.tables import Records, Series
from nexus_scenario.schema import ScenarioSettings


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
    series_year: int = 0
    year: int = 0

    def has(self, *names: str) -> bool:
        """Whether all these tables could be read."""
        return all(name in self.records or name in self.series for name in names)

    def named_in(self, *columns: str) -> set[str]:
        """All that these columns hold, in whichever table has them."""
        names: set[str] = set()
        for records in self.records.values():
            for column in set(columns) & set(records.frame):
                names.update(records[column])
        return names

    def all_names(self) -> set[str]:
        """Those that a series' column can have."""
        return self.named_in("zone", "bus", "availability", "inflow", "unregulated_inflow", "fuel")
