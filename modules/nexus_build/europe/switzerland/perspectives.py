"""The federal Energy Perspectives 2050+, in their scenario ZERO Basis."""

import pandas as pd

from nexus_build.europe.scope import YEARS
from nexus_build.europe.sectors import Uses
from nexus_build.sources import Sources


class Perspectives:
    """All are by year.

    Attributes:
        uses: With the grid's losses and carbon capture in general demand.
        electrolysis: MWh of electricity.
        capacity: MW, with a column for each of their technologies.
    """

    def __init__(self, sources: Sources) -> None:
        demand = 1e6 * _read(sources, "electricity_consumption.csv", "sector")
        self.uses = Uses(
            general=demand[["Konventionell", "Verluste", "Sonstige (inkl. CCS)"]].sum(axis=1),
            cars=demand["Elektrofahrzeuge Strasse"],
            heat_pumps=demand[["Wärmepumpen", "Grosswärmepumpen"]].sum(axis=1),
        )
        self.electrolysis = demand["Elektrolyse"]
        self.capacity = 1e3 * _read(sources, "capacity_by_renewable_technology.csv", "technology")


def _read(sources: Sources, name: str, label: str) -> pd.DataFrame:
    rows = pd.read_csv(sources[name]).query("scenario == 'ZERO-Basis' and variant == 'KKW50'")
    return rows.pivot(index="year", columns=label, values="value").loc[YEARS]
