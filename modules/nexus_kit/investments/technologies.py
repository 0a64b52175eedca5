"""What is known of technologies by name, and their default costs."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from nexus_interfaces import Fleet, Grid

# Words in English, German, French and Italian.
_WEATHER = {
    "wind": "wind|[eé]oli",
    "pv": "pv|sol(ar|air)|[pf]h?otovolt|sonne",
    "other": "ror|river|hydr|wasser|idro|bio|waste|geo",
}
# The first that fits wins.
_PLANT_TYPES = {
    "nuclear": "nucl|kern|uran",
    "lignite": "lign|brown|braun",
    "coal": "coal|kohle|charbon|carbone",
    "oil": r"oil|diesel|fioul",
    "open-cycle gas": r"gas.?sc|ocgt|turbine|\b[cg]t\b",
    "gas": r"(?<!bio)ga[sz]|ccgt|\b(cc|ng)\b",
}
_RENEWABLE_FUEL = "bio|g[eé]o|wood|holz|bois|legn"
_GAS = "gas|gaz|m[eé]th?an"
_NOT_NATURAL = "bio|syn|hydrogen|h2"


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


def weather_of(technology: str, fleet: Fleet | None = None) -> str | None:
    """`wind`, `pv` or `other`, as the scenario says, or else as far as the name tells."""
    if fleet and technology in said_of(fleet, "weather"):
        return said_of(fleet, "weather")[technology]
    for weather, pattern in _WEATHER.items():
        if re.search(pattern, technology, re.IGNORECASE):
            return weather
    return None


def plant_type_of(technology: str) -> str | None:
    """`nuclear`, `lignite`, `coal`, `oil`, `open-cycle gas` or `gas`, as far as the name tells."""
    fits = (name for name, own in _PLANT_TYPES.items() if re.search(own, technology, re.IGNORECASE))
    return next(fits, None)


def said_of(fleet: Fleet, variable: str) -> dict[str, Any]:
    """The scenario's `weather` or `renewable`, by technology, for those that have a value."""
    if variable not in fleet:
        return {}
    return {name: value for name, value in fleet.data[variable].to_series().items() if value}


def renewable_units(fleet: Fleet) -> np.ndarray:
    """Whether each unit is renewable, as the scenario says. Storage never is.

    The guess is what runs on weather or water without fuel or CO2, and biomass or geothermal heat.
    """
    technology = fleet.technology.values
    if "renewable" in fleet:
        counts = np.isin(technology, list(said_of(fleet, "renewable")))
    else:
        is_clean = (fleet.unit_fuel.values == "") & (fleet.co2.values == 0)
        by_name = [bool(re.search(_RENEWABLE_FUEL, name, re.IGNORECASE)) for name in technology]
        by_weather = [weather_of(name, fleet) in ("wind", "pv") for name in technology]
        counts = (is_clean & (fleet.kind.values != "thermal")) | by_name | by_weather
    return counts & (fleet.kind.values != "storage")


def natural_gas(grid: Grid, fleet: Fleet) -> str:
    """The fuel that the scenario names as gas, or "" for none.

    The guess is the fuel called gas that the focus zone burns most, or else the plainest name.
    """
    if "gas_fuel" in fleet:
        return fleet.gas_fuel.item()
    gases = [
        fuel
        for fuel in fleet.labels("fuel")
        if re.search(_GAS, fuel, re.IGNORECASE) and not re.search(_NOT_NATURAL, fuel, re.IGNORECASE)
    ]
    at_home = fleet.capacity.to_series() * grid.in_focus(fleet.unit_bus)
    burning = at_home.groupby(fleet.unit_fuel.values).sum()
    return max(gases, key=lambda fuel: (burning.get(fuel, 0), -len(fuel)), default="")


def usual_profile(grid: Grid, fleet: Fleet, weather: str) -> str | None:
    """The profile of the largest unit of this weather: in the focus zone, or else in any.

    Without such a unit, it is a profile that is named so, or None.
    """
    has_weather = np.array([weather_of(name, fleet) == weather for name in fleet.technology.values])
    fits = has_weather & (fleet.availability.values != "")
    if fits.any():
        ranked = np.lexsort((fleet.capacity.values, grid.in_focus(fleet.unit_bus), fits))
        return str(fleet.availability.values[ranked[-1]])
    shares = fleet.labels("profile")[fleet.profiles.values.max(axis=0) <= 1]
    return next((name for name in shares if weather_of(name) == weather), None)
