"""A scenario's weather years. Each is read only when it is asked for."""

from nexus_kit.weather.year import WeatherYear
from nexus_kit.weather.years import WeatherYears

__all__ = ["WeatherYear", "WeatherYears"]
