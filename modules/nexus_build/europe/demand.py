"""The shapes of demand: each day's weather from yapos, and the hours from GENeSYS-MOD.

There are no temperatures. But demand beyond what is usual for the date shows the cold spells, so
heat pumps follow that.
"""

import calendar

import numpy as np
import pandas as pd

from nexus_build.europe.scope import DAY, HOURS, TYNDP_WEATHER, WEATHER_YEARS, assumed
from nexus_build.sources import Sources

_CODES = {"GB": "UK", "RS": "NONEU_Balkan"}  # in GENeSYS-MOD
_DAYS = HOURS[::24]
_LEAP_DAY = 59
_SEASON_DAYS = 45  # over which one year's heat demand is smoothed into a usual season
_COLD_MONTHS = (11, 12, 1, 2, 3)
_DAYTIME = range(8, 18)


class DemandShapes:
    """Each has a mean of 1 in TYNDP's years of weather, and is by (hour, weather year)."""

    def __init__(self, sources: Sources) -> None:
        days = {year: pd.read_csv(sources[f"/{year}/dem.csv"]) for year in WEATHER_YEARS}
        self._daily = pd.concat(days, axis=1).swaplevel(axis=1)  # by day, and (zone, year)
        self._load, heat, per_heat = (
            pd.read_csv(sources[f"/{name}.csv"], skiprows=1, index_col=0).set_axis(HOURS)
            for name in ("TS_LOAD", "TS_HEAT_LOW", "TS_HP_AIRSOURCE")
        )
        self._heat = heat * per_heat
        charging = pd.read_csv(sources["vencopy_UncontrCharge"], index_col=[0, 1])
        self._charging = charging.loc["BEV"].DE_Bayern.to_numpy()[:24]

    def _days(self, zone: str) -> tuple[pd.Series, pd.DataFrame]:
        """Without weekdays: usual demand by day, and each year's as a multiple of it."""
        daily = self._daily[zone]
        of_weekday = daily / daily.rolling(7, center=True).mean()
        daily = daily / of_weekday.groupby(daily.index % 7).transform("median")
        usual = daily.mean(axis=1)
        weather = daily.div(usual, axis=0)
        # Its leap years have 29 February, and lack 31 December. Wind and sun have it the other way.
        without_leap_day = [*range(_LEAP_DAY), *range(_LEAP_DAY + 1, len(daily)), len(daily) - 1]
        for year in filter(calendar.isleap, WEATHER_YEARS):
            weather[year] = weather[year].to_numpy()[without_leap_day]
        return usual, weather

    def general(self, zone: str) -> pd.DataFrame:
        """Today's demand."""
        usual, weather = self._days(zone)
        load = self._load[_CODES.get(zone, zone)]
        in_its_week = load / load.rolling(168, center=True, min_periods=1).mean()
        day_type = np.maximum(HOURS.dayofweek, 4)  # Monday to Friday, Saturday, Sunday
        hourly = in_its_week.groupby([HOURS.month, day_type, HOURS.hour]).transform("median")
        return _combined(weather.mul(usual, axis=0), hourly.to_numpy())

    def heat(self, zone: str) -> pd.DataFrame:
        """The electricity of air-source heat pumps."""
        one_year = self._heat[_CODES.get(zone, zone)]
        daily = one_year.groupby(DAY).mean()
        thrice = pd.concat([daily] * 3, ignore_index=True).rolling(_SEASON_DAYS, center=True).mean()
        season = thrice[len(daily) : 2 * len(daily)].reset_index(drop=True)

        is_cold = _DAYS.month.isin(_COLD_MONTHS)
        anomaly = self._days(zone)[1] - 1
        spread = (daily / season)[is_cold].std() / anomaly[is_cold].to_numpy().std()
        # In summer, more demand means heat waves, and no heating.
        heating = ((season - season.min()) / (season.mean() - season.min())).clip(0, 1)
        factor = (1 + spread * anomaly.mul(heating, axis=0)).clip(lower=assumed("least_heat"))
        in_its_day = one_year / daily.to_numpy()[DAY]
        hourly = in_its_day.groupby([HOURS.month, HOURS.hour]).transform("mean")
        return _combined(factor.mul(season, axis=0), hourly.to_numpy())

    def cars(self, hours_ahead: int) -> tuple[np.ndarray, np.ndarray]:
        """By hour: how they charge if left alone, and how fast they could."""
        clock = (HOURS.hour + hours_ahead) % 24
        limits = assumed("flexible_cars")
        unmanaged = self._charging[clock] / self._charging.mean()
        most = np.where(clock.isin(_DAYTIME), limits["most_by_day"], limits["most_by_night"])
        return unmanaged, np.maximum(most, unmanaged)


def _combined(daily: pd.DataFrame, hourly: np.ndarray) -> pd.DataFrame:
    """Days are joined smoothly, as steps at midnight would be ramps that do not exist."""
    noons = 24 * np.arange(len(daily)) + 11.5
    hours = np.arange(len(HOURS))
    shape = pd.DataFrame(
        {year: np.interp(hours, noons, own) * hourly for year, own in daily.items()}
    )
    return (shape / shape[TYNDP_WEATHER].to_numpy().mean()).astype("float32")
