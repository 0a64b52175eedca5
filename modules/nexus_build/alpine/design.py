"""The market's design: borders, their capacities, and the Swiss reserves."""

import pandas as pd

from nexus import warn
from nexus.messages import counted
from nexus_build.alpine.assumptions import NEIGHBOURS, TIMEZONE, ZONES, assumed
from nexus_build.sources import Sources

FIRST_YEAR_OF_NTCS = 2019
FIRST_YEAR_OF_HOURLY_NTCS = 2022
YEAR_OF_THE_SPLIT = 2018  # of the zone DE/AT
_FLOW_BASED = ({"DE", "FR"}, {"DE", "AT"})


def borders(year: int) -> pd.DataFrame:
    """A row for each direction."""
    rows = []
    for name, ntc in assumed("ntc_mw").items():
        source, target = name.split(">")
        coupling = "fb" if {source, target} in _FLOW_BASED else "atc"
        if {source, target} == {"DE", "AT"} and year < YEAR_OF_THE_SPLIT:
            ntc = assumed("one_zone_ntc_mw")
            coupling = "atc"
        rows.append((source, target, ntc, assumed("ltc_mw")[name], coupling))
    return pd.DataFrame(rows, columns=["from_zone", "to_zone", "ntc_mw", "ltc_mw", "coupling"])


def swiss_ntcs(sources: Sources, hours: pd.DatetimeIndex) -> pd.DataFrame:
    """MW by direction: hourly, or before that daily means. Years without any borrow the first's."""
    if hours[-1].year >= FIRST_YEAR_OF_HOURLY_NTCS:
        return _hourly_ntcs(sources, hours)
    table = pd.read_csv(sources["NTC.csv"], index_col=0, parse_dates=True)
    table = table.loc[str(max(hours[-1].year, FIRST_YEAR_OF_NTCS))]
    daily = table.groupby(table.index.day_of_year).mean()
    day = hours.tz_convert(TIMEZONE).day_of_year
    daily = daily.reindex(day.unique(), method="ffill").set_axis(hours[~day.duplicated()])
    return daily.rename(columns=lambda name: name.replace("_", ">"))


def _hourly_ntcs(sources: Sources, hours: pd.DatetimeIndex) -> pd.DataFrame:
    columns = {}
    lacking = hours[:0]
    for zone in NEIGHBOURS:
        for way in (f"CH>{zone}", f"{zone}>CH"):
            name = way.replace("DE", "DE_LU").replace(">", "_")
            table = pd.read_csv(sources[f"forecast_{name}.csv"], index_col=0)
            mw = table.iloc[:, 0].set_axis(pd.to_datetime(table.index, utc=True)).dropna()
            mw = mw[~mw.index.duplicated()].sort_index()
            lacking = lacking.union(hours.difference(mw.index))
            columns[way] = mw.reindex(hours, method="nearest")
    if len(lacking):
        warn(
            f"a Swiss NTC is missing in {counted(len(lacking), 'hour')}, and is the nearest hour's"
        )
    return pd.DataFrame(columns)


def zones(swiss_exposure_mw: float) -> pd.DataFrame:
    """FRR grows with the exposure: mean demand, plus the capacity of wind and PV."""
    table = pd.DataFrame(index=pd.Index(ZONES, name="zone"))
    table["hedge_ratio"] = assumed("hedge_ratio")["demand"]
    table.loc["CH", "fcr_mw"] = assumed("swiss_fcr_mw")
    for way in ("up", "down"):
        rule = assumed(f"swiss_frr_{way}")
        required = rule["fixed"] + rule["per_gw"] * swiss_exposure_mw / 1e3
        table.loc["CH", f"frr_{way}_mw"] = round(required)
    return table
