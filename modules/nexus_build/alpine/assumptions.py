"""The table of assumptions, and the scenario's frame."""

from pathlib import Path
from typing import Any

import pandas as pd

from nexus_build.assumptions import Assumptions

ZONES = ("CH", "AT", "DE", "FR", "IT")
NEIGHBOURS = ZONES[1:]
TIMEZONE = "Europe/Zurich"
assumed = Assumptions(Path(__file__).with_name("assumptions.csv"))


def hours_of(year: int) -> pd.DatetimeIndex:
    """The local year, in UTC."""
    ends = (f"{year}-01-01", f"{year + 1}-01-01")
    local = pd.date_range(*ends, freq="h", tz=TIMEZONE, inclusive="left")
    return local.tz_convert("UTC").rename("time")


def months_of(hours: pd.DatetimeIndex) -> pd.Index:
    """Each hour's local month."""
    return hours.tz_convert(TIMEZONE).month.rename("month")


def around(series: Any, purpose: str) -> Any:
    """A centred rolling window, of the length that is assumed for this purpose."""
    return series.rolling(assumed("window_hours")[purpose], center=True, min_periods=1)
