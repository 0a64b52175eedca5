"""What is known of technologies by name, and their default costs."""

import re
from dataclasses import dataclass

import numpy as np

from nexus_interfaces import Fleet, Grid

_WEATHER = {"wind": "wind", "pv": "pv|solar|photovolt", "other": "ror|river|hydro|bio|waste|geo"}


@dataclass(frozen=True)
class Cost:
    """A technology's default costs in EUR, from PyPSA's technology-data."""

    # In 2020, 2030 and 2050; for each kWh, where it is storage.
    eur_per_kw: tuple[float, float, float]
    fixed_percent: float
    lifetime: int

    def investment(self, year: int) -> float:
        """For each MW, or MWh."""
        return 1e3 * float(np.interp(year, (2020, 2030, 2050), self.eur_per_kw))

    def fixed(self, year: int) -> float:
        """For each MW, or MWh, and year."""
        return self.investment(year) * self.fixed_percent / 100


COSTS = {
    "GasCC": Cost((1176, 1109, 1069), 3.3, 25),
    "GasSC": Cost((606, 581, 550), 1.8, 25),
    "WindOn": Cost((1495, 1383, 1287), 1.2, 30),
    "PV": Cost((707, 483, 368), 2.5, 40),
    "rooftop PV": Cost((1562, 1056, 799), 1.3, 40),
    "inverter": Cost((361, 214, 80), 0.3, 10),
    "battery": Cost((310, 190, 100), 0, 25),
    "home battery": Cost((433, 271, 145), 0, 25),
    "line": Cost((0.75, 0.75, 0.62), 1.5, 40),  # for each km
}
"""By technology."""


def annuity(rate: float, years: np.ndarray | float) -> np.ndarray:
    """The share of an investment that repays it each year: r / (1 − (1 + r)^−n)."""
    years = np.asarray(years, float)
    return np.asarray(rate / (1 - (1 + rate) ** -years) if rate else 1 / years)


def weather_of(technology: str) -> str | None:
    """`wind`, `pv` or `other`, as far as the name tells."""
    for weather, pattern in _WEATHER.items():
        if re.search(pattern, technology, re.IGNORECASE):
            return weather
    return None


def usual_profile(grid: Grid, fleet: Fleet, weather: str) -> str | None:
    """The profile of the largest unit of this weather: in the focus zone, or else in any.

    Without such a unit, it is a profile that is named so, or None.
    """
    has_weather = np.array([weather_of(name) == weather for name in fleet.technology.values])
    fits = has_weather & (fleet.availability.values != "")
    if fits.any():
        ranked = np.lexsort((fleet.capacity.values, grid.in_focus(fleet.unit_bus), fits))
        return str(fleet.availability.values[ranked[-1]])
    shares = fleet.labels("profile")[fleet.profiles.values.max(axis=0) <= 1]
    return next((name for name in shares if weather_of(name) == weather), None)
