"""What is built: the countries, the years, the storyline and the weather."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from nexus import InputError
from nexus.messages import suggest
from nexus_build.assumptions import Assumptions

assumed = Assumptions(Path(__file__).with_name("assumptions.csv"))

COUNTRIES = {
    "AT": "Austria",
    "BE": "Belgium",
    "BG": "Bulgaria",
    "CH": "Switzerland",
    "CZ": "Czech Republic",
    "DE": "Germany",
    "DK": "Denmark",
    "EE": "Estonia",
    "ES": "Spain",
    "FI": "Finland",
    "FR": "France",
    "GB": "UK",
    "GR": "Greece",
    "HR": "Croatia",
    "HU": "Hungary",
    "IE": "Ireland",
    "IT": "Italy",
    "LT": "Lithuania",
    "LV": "Latvia",
    "NL": "Netherlands",
    "NO": "Norway",
    "PL": "Poland",
    "PT": "Portugal",
    "RO": "Romania",
    "RS": "Serbia",
    "SE": "Sweden",
    "SI": "Slovenia",
    "SK": "Slovakia",
}
"""By ISO code, as TYNDP names them."""

YEARS = pd.Index([2030, 2040, 2050], name="year")
WEATHER_YEARS = range(1990, 2016)
TYNDP_WEATHER = [1995, 2008, 2009]
# In UTC, like the sources. Its weekdays are those of the hourly shapes of demand.
HOURS = pd.date_range("2030", periods=8760, freq="h", name="time")
DAY = (HOURS.day_of_year - 1).to_numpy()  # by hour

_NATIONAL_TRENDS = "National Trends"
_STORYLINES = {  # TYNDP has no National Trends for 2050, and no other for 2030
    "distributed-energy": [_NATIONAL_TRENDS, "Distributed Energy", "Distributed Energy"],
    "global-ambition": [_NATIONAL_TRENDS, "Global Ambition", "Global Ambition"],
    "national-trends": [_NATIONAL_TRENDS, _NATIONAL_TRENDS, "Distributed Energy"],
}


@dataclass(frozen=True)
class Scope:
    """`storylines` are TYNDP's names, one for each of the `YEARS`."""

    storylines: list[str]
    weather_years: list[int]
    zones: list[str]
    customers: bool = False  # whether Swiss roofs are customer groups

    @classmethod
    def of(
        cls, storyline: str | None, weather: str | None, zones: str | None, customers: bool = False
    ) -> "Scope":
        """From the command's flags."""
        name = re.sub(r"[ _]", "-", (storyline or "distributed-energy").lower())
        if name not in _STORYLINES:
            raise InputError(f"--storyline {storyline}: is unknown. {suggest(name, _STORYLINES)}")
        codes = list(dict.fromkeys(re.findall(r"[^, ]+", (zones or "").upper())))
        for code in sorted(set(codes) - set(COUNTRIES)):
            raise InputError(f"--zones: {code} is not one of {', '.join(COUNTRIES)}")
        years = list(WEATHER_YEARS) if weather is None else _years(weather)
        if customers and codes and "CH" not in codes:
            raise InputError("--customers are Swiss, so --zones must have CH")
        return cls(_STORYLINES[name], years, codes or list(COUNTRIES), customers)

    @property
    def abroad(self) -> list[str]:
        """The zones that are a single bus."""
        return [zone for zone in self.zones if zone != "CH"]

    @property
    def own_weather(self) -> int:
        """That of the scenario's own series. TYNDP's main results are for 2009."""
        return 2009 if 2009 in self.weather_years else self.weather_years[0]


def _years(text: str) -> list[int]:
    years: set[int] = set()
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{4})(?:-(\d{4}))?\s*", part)
        own = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not own or not set(own) <= set(WEATHER_YEARS):
            raise InputError(
                f"--weather: {part!r} is no year or range of years from {WEATHER_YEARS[0]} to "
                f"{WEATHER_YEARS[-1]}"
            )
        years |= set(own)
    return sorted(years)


def by_year(values: Any) -> pd.Series:
    """From a number, a list, or a mapping by year."""
    if isinstance(values, dict):
        values = [values[str(year)] for year in YEARS]
    return pd.Series(values, YEARS, dtype=float)


def zones_of(nodes: pd.Series) -> pd.Series:
    """The countries of ENTSO-E's bidding zones, such as ITN1."""
    return nodes.str[:2].replace("UK", "GB")
