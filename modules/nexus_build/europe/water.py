"""Rivers, inflow and reservoir levels: PECD's wet and dry weeks, at the level of TYNDP's energy."""

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from nexus import warn
from nexus_build.europe.scope import DAY, HOURS, TYNDP_WEATHER, WEATHER_YEARS, assumed, zones_of
from nexus_build.europe.tables import Tables
from nexus_build.europe.tyndp import OPEN_PUMPS, RESERVOIRS, RIVERS, Tyndp
from nexus_build.europe.wind_and_sun import plan4res, scaled
from nexus_build.sources import Sources

_WEEKS = 52  # the 53rd is a whole week in some countries, and a day in others
_WEEK = np.minimum(DAY // 7, _WEEKS - 1)  # by hour
_WET_WEEKS = 4


class Water:
    """Tables are by (hour, weather year)."""

    def __init__(self, sources: Sources, tyndp: Tyndp) -> None:
        self._sources = sources
        self._tyndp = tyndp
        rows = pd.read_csv(sources["weekly-inflows.csv"], encoding="utf-8-sig")
        rows = rows[rows.week <= _WEEKS]
        zone = zones_of(rows.zone)
        year = rows.year + zone.map(assumed("late_inflow_years")).fillna(0).astype(int)
        gwh = rows.filter(like="inflow").sum(axis=1)
        by_week = gwh.groupby([zone, rows.week, year.rename("year")]).sum().unstack()
        self._weekly_mw = by_week[list(WEATHER_YEARS)] * 1e3 / 168  # by (zone, week)

    def _weekly(self, zone: str) -> pd.DataFrame:
        source = assumed("inflow_of").get(zone, zone)
        weekly = self._weekly_mw.loc[source].reindex(range(1, _WEEKS + 1))
        if len(lacking := weekly.columns[weekly.isna().any()]):
            years = ", ".join(map(str, lacking))
            warn(f"PECD's inflow of {source} lacks weeks in {years}, which are interpolated")
        return weekly.interpolate(limit_direction="both")

    def rivers(self, zone: str) -> pd.DataFrame:
        """Share of capacity. plan4res has only the seasons right, and not the years."""
        own = assumed("river_season_of").get(zone, zone)
        season = plan4res(self._sources, "RunOfRiver-HourlyCoefficient", own).mean(axis=1)
        recent = self._weekly(zone).rolling(_WET_WEEKS, min_periods=1).mean()
        wetness = recent.div(recent.mean(axis=1), axis=0) ** assumed("river_response")
        shape = _hourly(wetness).mul((season / season.mean()).to_numpy()[DAY], axis=0)
        mean_mw = self._tyndp.generation(zone, RIVERS).sum() / len(HOURS)
        return scaled(shape, mean_mw / self._tyndp.capacity(zone, RIVERS).sum())

    def inflow(self, zone: str) -> pd.DataFrame:
        """MW into all reservoirs in 2030: PECD's, but no more than TYNDP has them generate.

        PECD's is of an older edition, which counts some rivers as reservoirs.
        """
        inflow = _hourly(self._weekly(zone))
        tyndp = self._tyndp
        generated = tyndp.generation(zone, RESERVOIRS).iloc[0]
        if zone not in assumed("inflow_of"):
            generated += tyndp.generation(zone, OPEN_PUMPS).iloc[0]
        return inflow * min(generated / inflow[TYNDP_WEATHER].sum().mean(), 1)


def _hourly(weekly: pd.DataFrame) -> pd.DataFrame:
    return weekly.iloc[_WEEK].reset_index(drop=True).astype("float32")


def add_dams(
    tables: Tables, zone: str, inflow: pd.DataFrame, capacity: float, size: float
) -> dict[str, object]:
    """Add the profile and the levels of a zone's dams. Gives the cells that those share."""
    profile = f"{zone}_inflow"
    tables.profiles[profile] = inflow / capacity
    initial, tables.levels[zone] = _levels(inflow / size, tables.demand[zone])
    return {
        "technology": "Dam",
        "kind": "dam",
        "cost": assumed("variable_cost")["Dam"],
        "inflow": profile,
        "initial_level": initial,
    }


def _levels(inflow: pd.DataFrame, demand: pd.DataFrame) -> tuple[float, pd.DataFrame]:
    """The share full at which all years start and end, and those by (month, weather year).

    A year's `inflow`, as a share of the size, is released as nearly in step with demand as the
    range of levels allows. The same levels in all years would leave a dry month with no water.
    """
    monthly, wanted = (own.groupby(HOURS.month).sum().astype(float) for own in (inflow, demand))
    rise = monthly - wanted / wanted.sum() * monthly.sum()
    usual = rise.mean(axis=1).cumsum()
    limits = assumed("level_range")
    squeeze = min(np.ptp(limits) / np.ptp(usual), 1)
    initial = round(0.5 - squeeze * (usual.min() + usual.max()) / 2, 3)  # centres a usual year

    to_rises = np.eye(12, 11) - np.eye(12, 11, -1)  # from the levels of January to November
    from_ends = initial * (np.eye(12)[-1] - np.eye(12)[0])
    levels = {
        year: [*lsq_linear(to_rises, own - from_ends, limits, "bvls").x, initial]
        for year, own in rise.items()
    }
    return initial, pd.DataFrame(levels, rise.index)


def pump_cells(capacity: pd.Series | float, size: pd.Series | float) -> dict[str, object]:
    """They have no inflow: it is the dams'."""
    return {
        "technology": "Pump",
        "kind": "storage",
        "cost": assumed("variable_cost")["Pump"],
        "storage_mwh": size,
        "charge_mw": capacity,
        "charge_efficiency": assumed("pump_efficiency")["charge"],
        "discharge_efficiency": assumed("pump_efficiency")["discharge"],
    }
