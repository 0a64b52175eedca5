"""The days on which policies are compared."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from nexus import InputError
from nexus.messages import listing
from nexus_interfaces.arrays import local

_SATURDAY = 5


@dataclass(frozen=True)
class SampleDay:
    """Where it lies in the horizon, and the share of that which it stands for."""

    hours: slice
    weight: float


def sample_days(
    time: pd.DatetimeIndex, timezone: str, residual: np.ndarray, chosen: list[date] | None
) -> list[SampleDay]:
    """The `chosen` ones, with equal weights; or the most typical of each type of day.

    The types are each season's weekdays and its weekends. `residual` is MW by (time, zone).
    """
    dates = local(time, timezone).normalize()
    hours = {
        day: slice(own[0], own[-1] + 1)
        for day, own in pd.Series(dates).groupby(dates).indices.items()
    }
    if chosen:
        days = pd.DatetimeIndex(sorted(set(chosen)))
        if missing := [f"{day:%Y-%m-%d}" for day in days if day not in hours]:
            horizon = f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
            raise InputError(f"days: {listing(missing)} is not in the horizon, {horizon}")
        return [SampleDay(hours[day], 1 / len(days)) for day in days]

    length = pd.Series({day: own.stop - own.start for day, own in hours.items()})
    season = length.index.month % 12 // 3
    found = []
    for _, members in length.groupby([season, length.index.dayofweek >= _SATURDAY]):
        usual = members.index[members == members.mode().max()]  # no clock change, and not cut off
        shapes = np.array([residual[hours[day]].ravel() for day in usual])
        typical = usual[cdist(shapes, shapes).sum(axis=0).round(6).argmin()]
        found.append(SampleDay(hours[typical], members.sum() / len(time)))
    return sorted(found, key=lambda day: day.hours.start)
