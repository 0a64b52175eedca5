"""The market's design: borders, their capacities, and the Swiss reserves."""

import pandas as pd

from nexus_build.alpine.assumptions import TIMEZONE, ZONES, assumed
from nexus_build.sources import Sources

FIRST_YEAR_OF_NTCS = 2019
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
    """Daily means in MW, by direction. Earlier years borrow those of the first that has any."""
    table = pd.read_csv(sources["NTC.csv"], index_col=0, parse_dates=True)
    table = table.loc[str(max(hours[-1].year, FIRST_YEAR_OF_NTCS))]
    daily = table.groupby(table.index.day_of_year).mean()
    day = hours.tz_convert(TIMEZONE).day_of_year
    daily = daily.reindex(day.unique(), method="ffill").set_axis(hours[~day.duplicated()])
    return daily.rename(columns=lambda name: name.replace("_", ">"))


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
