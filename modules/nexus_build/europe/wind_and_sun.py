"""Wind and sun: the hours of EDF's plan4res, at the level of TYNDP's generation."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from nexus_build.europe.scope import HOURS, TYNDP_WEATHER, WEATHER_YEARS, YEARS, assumed
from nexus_build.europe.tables import Tables
from nexus_build.europe.tyndp import NATIVE_DEMAND, WEATHER_DRIVEN, Tyndp
from nexus_build.sources import Sources

_CODES = {"GB": "UK", "GR": "EL"}


def plan4res(sources: Sources, kind: str, zone: str) -> pd.DataFrame:
    """By (hour or day, weather year). Its leap years lack 29 February."""
    file = sources[f"{kind}-PresentClimate-{_CODES.get(zone, zone)}__"]
    table = pd.read_csv(file, usecols=list(map(str, WEATHER_YEARS)), dtype="float32")
    return table.rename(columns=int)


def shapes_of(sources: Sources, zone: str) -> dict[str, pd.DataFrame]:
    """By technology. The source's offshore wind runs a day early, so it is not used."""
    wind = plan4res(sources, "WindOnshore-LoadFactor", zone)
    at_sea = wind.rolling(assumed("offshore_smoothing_h"), center=True, min_periods=1).mean()
    return {"WindOn": wind, "WindOff": at_sea, "PV": plan4res(sources, "PV-LoadFactor", zone)}


def bent(shape: pd.DataFrame, capacity_factor: float) -> pd.DataFrame:
    """top · (1 − (1 − shape)^k), with the k that gives this mean in TYNDP's years of weather.

    It keeps the order of the hours, and unlike a plain factor it never passes 1.
    """
    top = assumed("highest_wind_output")
    idle = 1 - shape.clip(0, 1)
    fitted = idle[TYNDP_WEATHER].to_numpy(float)
    power = brentq(lambda k: top * (1 - fitted**k).mean() - capacity_factor, 1e-2, 1e2)
    return (top * (1 - idle**power)).astype("float32")


def scaled(shape: pd.DataFrame, capacity_factor: float) -> pd.DataFrame:
    """Likewise, by a plain factor, and cut off at 1."""
    fitted = shape[TYNDP_WEATHER].to_numpy(float)
    factor = brentq(lambda own: np.minimum(own * fitted, 1).mean() - capacity_factor, 0, 1e6)
    return (factor * shape).clip(upper=1).astype("float32")


def add_wind_and_sun(tables: Tables, zone: str, sources: Sources, tyndp: Tyndp) -> None:
    """The fleet of 2030 and the later one are two units, as later turbines yield more."""
    is_later = assumed("later_than_2030") <= YEARS
    wind = tyndp.generation(zone, WEATHER_DRIVEN["WindOn"] + WEATHER_DRIVEN["WindOff"])
    wind_share = (wind / tyndp.demand(zone, NATIVE_DEMAND)).clip(upper=1)
    for technology, shape in shapes_of(sources, zone).items():
        fleet = tyndp.capacity(zone, WEATHER_DRIVEN[technology])
        generation = tyndp.generation(zone, WEATHER_DRIVEN[technology])
        for years in (~is_later, is_later):
            if not generation[years].any():
                continue
            first = YEARS[years][0]
            available = generation[years].sum()
            if technology != "PV":  # it bids above PV, so it is curtailed first
                available /= 1 - assumed("curtailed_share")[str(first)] * wind_share[years].mean()
            fit = scaled if technology == "PV" else bent
            profile = f"{zone}_{technology}_{first}"
            tables.profiles[profile] = fit(shape, available / fleet[years].sum() / len(HOURS))
            tables.add_unit(
                f"{zone} {technology} from {first}",
                (fleet * years).round(),
                bus=zone,
                technology=technology,
                kind="variable",
                cost=assumed("variable_cost")[technology],
                availability=profile,
            )
