"""Outcomes that differ from the scenario's series: Gottschlich's (3.5)."""

import numpy as np

from nexus import warn
from nexus.messages import listing
from nexus_interfaces import Fleet
from nexus_kit.investments.technologies import said_of, weather_of
from nexus_kit.options import ForecastErrors

__all__ = ["QUARTERS", "Weather", "forecasts_of", "normal_errors"]

QUARTERS = 4
"""In an hour."""
_FORECAST_OF = {"wind": "wind", "pv": "solar"}


def normal_errors(
    random: np.random.Generator, shape: tuple[int, int], bias: float, deviation: float, link: float
) -> np.ndarray:
    """By (quarter-hour, zone). `link` is the correlation between one quarter and the next."""
    errors = random.standard_normal(shape)
    if link:
        errors[1:] *= np.sqrt(1 - link**2)
        for quarter in range(1, len(errors)):
            errors[quarter] += link * errors[quarter - 1]
    return bias + deviation * errors


class Weather:
    """The variable units that have forecast errors. All of one zone and kind have the same.

    Where a unit's `forecast` is not given, it is guessed from the technology, with a warning.

    Attributes:
        units: Their positions in the fleet.
        is_wind: For each of them. Else it is solar.
    """

    def __init__(
        self, fleet: Fleet, unit_zone: np.ndarray, zones: int, options: ForecastErrors
    ) -> None:
        forecast = forecasts_of(fleet)
        self.units = np.flatnonzero(np.isin(forecast, ("wind", "solar")))
        self.is_wind = forecast[self.units] == "wind"
        self._column = unit_zone[self.units] + zones * ~self.is_wind
        self._capacity = fleet.capacity.values[self.units]
        self._zones = zones
        self._options = options

    def errors(self, random: np.random.Generator, hours: int) -> np.ndarray:
        """By quarter-hour: each zone's of wind, and then each one's of solar power."""
        options = self._options
        shape = (QUARTERS * hours, self._zones)
        wind = (options.wind_bias, options.wind_deviation)
        solar = (options.solar_bias, options.solar_deviation)
        both = [normal_errors(random, shape, *own, options.correlation) for own in (wind, solar)]
        return np.hstack(both)

    def outcome(self, forecast: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """forecast × (1 + error) within 0 and capacity, by (quarter-hour, unit of its own).

        `forecast` is the whole fleet's MW by (hour, unit).
        """
        by_quarter = np.repeat(forecast[:, self.units], QUARTERS, axis=0)
        return np.clip(by_quarter * (1 + errors[:, self._column]), 0, self._capacity)


def forecasts_of(fleet: Fleet) -> np.ndarray:
    """By unit: `wind`, `solar`, or anything else. A warning lists what is guessed."""
    technology = fleet.technology.values
    forecast = np.full(len(technology), "", object)
    if "forecast" in fleet:
        forecast[:] = fleet.forecast.values
    is_unsaid = (forecast == "") & (fleet.kind.values == "variable")
    guesses = []
    for name in np.unique(technology[is_unsaid]):
        own = _FORECAST_OF.get(weather_of(name, fleet) or "", "none")
        forecast[is_unsaid & (technology == name)] = own
        if name not in said_of(fleet, "weather"):
            guesses.append(f"{name} as {own}")
    if guesses:
        warn(f"the column forecast is guessed from the technology: {listing(guesses, 20)}")
    return forecast
