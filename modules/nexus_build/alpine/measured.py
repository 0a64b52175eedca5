"""What was measured in the year: production, trade, and the level of the Swiss lakes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.messages import listing
from nexus_build.alpine.assumptions import ZONES, assumed
from nexus_build.sources import Sources

# Our technologies, each with a part of the titles that ENTSO-E gives it.
_TITLES = {
    "Nuclear": "Nuclear",
    "Lignite": "Brown_coal",
    "Coal": "Hard_coal",
    "Gas": "Fossil_Gas|Other_fossil_IT",  # Italy reports many gas plants as "other"
    "Dam": "Water_Reservoir",
    "Pump": "Pumped_Storage",
    "RoR": "Run-of-river",
    "WindOn": "Wind_Onshore",
    "WindOff": "Wind_Offshore",
    "PV": "Solar",
}


@dataclass(frozen=True)
class Measured:
    """All by hour of the year, in UTC."""

    output: dict[str, pd.DataFrame]  # by zone: MW by technology
    balance: dict[str, pd.DataFrame]  # by zone: MW of production, imports and exports
    swiss_lakes: pd.Series  # MWh stored


def read_measured(sources: Sources, hours: pd.DatetimeIndex) -> Measured:
    """From EcoDynElec's processed reports, and the Swiss Federal Office of Energy's."""
    output = {}
    balance = {}
    for zone in ZONES:
        balance[zone] = _hourly(sources[f"{zone}/RawFlows_hour.csv"], hours)
        shares = _hourly(sources[f"{zone}/ProdMix_hour.csv"], hours)
        by_title = shares.mul(balance[zone].production, axis=0).clip(lower=0)
        output[zone] = _by_technology(by_title)
    return Measured(output, balance, _swiss_lakes(sources, hours))


def _hourly(file: Path, hours: pd.DatetimeIndex) -> pd.DataFrame:
    """The files hold a UTC year, so they always lack the local year's first hour."""
    table = pd.read_csv(file, index_col=0, parse_dates=True).tz_localize("UTC")
    if repeated := table.index.duplicated().sum():
        warn(f"{file} repeats {repeated:,} hours, and the first row of each counts")
    if len(empty := table.columns[table.isna().all()]):
        warn(f"{file} has no values for {listing(empty)}, which count as no output")
    table = table[~table.index.duplicated()].sort_index().drop(columns=empty)
    found = table.reindex(hours)
    if found.isna().all(axis=None):
        raise InputError(f"{file}: has nothing for {hours[-1].year}")
    if gaps := found.iloc[1:].isna().any(axis=1).sum():
        warn(f"{file} lacks values in {gaps:,} hours, which take those of the nearest hour")
    return table.apply(lambda column: column.dropna().reindex(hours, method="nearest"))


def _by_technology(by_title: pd.DataFrame) -> pd.DataFrame:
    output = pd.DataFrame(
        {name: by_title.filter(regex=title).sum(axis=1) for name, title in _TITLES.items()}
    )
    return output.assign(Other=(by_title.sum(axis=1) - output.sum(axis=1)).clip(lower=0))


def _swiss_lakes(sources: Sources, hours: pd.DatetimeIndex) -> pd.Series:
    weekly = pd.read_csv(sources["speicherseen.csv"], index_col="Datum", parse_dates=True)
    mwh = 1e3 * weekly.TotalCH_speicherinhalt_gwh.tz_localize("UTC").resample("h").interpolate()
    if mwh.index[-1] < hours[-1]:
        mwh = pd.concat([mwh, _later_lakes(sources, mwh)])
    return mwh.reindex(hours)


def _later_lakes(sources: Sources, federal: pd.Series) -> pd.Series:
    """ENTSO-E's series covers fewer lakes, so it is scaled over the years that both have.

    The gap at the joint fades out, or it would count as inflow in one hour.
    """
    table = pd.read_csv(sources["hydro_reservoir_storage_CH"], index_col=0, parse_dates=True)
    fewer = table.iloc[:, 0].resample("h").interpolate()
    both = fewer.index.intersection(federal.index)
    scaled = fewer[both[-1] :] * federal[both].sum() / fewer[both].sum()
    weeks = (scaled.index - both[-1]) / pd.Timedelta(weeks=1)
    left = np.maximum(1 - weeks / assumed("lake_blending_weeks"), 0)
    return (scaled + (federal.iloc[-1] - scaled.iloc[0]) * left).iloc[1:]


def swiss_border_flows(sources: Sources) -> pd.DataFrame:
    """MW by hour and direction, as in `CH>DE`. They begin in 2017."""
    table = pd.read_csv(sources["strom_import_export.csv"], index_col="Datetime")
    table = table.filter(like="_MWh").set_axis(pd.to_datetime(table.index, utc=True))
    table.columns = table.columns.str.removesuffix("_MWh").str.replace("_", ">")
    return table[~table.index.duplicated()].sort_index()
