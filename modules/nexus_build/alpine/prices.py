"""Prices of fuels and of CO2: monthly world prices, or a user's own daily ones."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from nexus_build.alpine.assumptions import TIMEZONE, assumed, months_of
from nexus_build.alpine.quotes import daily_quotes
from nexus_build.sources import Sources

_WORLD_BANK_CODES = {"oil": "CRUDE_BRENT", "coal": "COAL_SAFRICA", "gas": "NGAS_EUR"}
_ROW_OF_CODES = 6
_LAST_YEAR_OF_SANDBAG = 2019
_MWH_IN_A_MILLION_BTU = 0.29307  # both of gross calorific value, in which gas is traded


def fuel_prices(sources: Sources, hours: pd.DatetimeIndex, own: Mapping[str, Path]) -> pd.DataFrame:
    """EUR for each MWh of fuel or tonne of CO2, at the first hour of each month.

    `own` has files of daily quotes, by fuel. With any, there is a row for each day.
    """
    year = hours[-1].year
    month = months_of(hours) - 1
    usd_per_eur = np.broadcast_to(assumed("usd_per_eur")[str(year)], 12)[month]
    book = sources["Data-Monthly.xlsx"]
    world = pd.read_excel(book, "Monthly Prices", header=_ROW_OF_CODES, index_col=0)
    world = world.loc[f"{year}M01" : f"{year}M12"].iloc[month].set_axis(hours)

    # As exchanges quote them.
    quotes = {fuel: world[code].astype(float) for fuel, code in _WORLD_BANK_CODES.items()}
    quotes["gas"] = quotes["gas"] / usd_per_eur / _MWH_IN_A_MILLION_BTU
    co2 = _co2_quotes(sources, year).reindex(hours, method="ffill")
    quotes["co2"] = co2.groupby(month).transform("mean")
    quotes |= {fuel: daily_quotes(file, fuel, quotes[fuel]) for fuel, file in own.items()}

    euros = {
        "oil": quotes["oil"] / usd_per_eur,
        "coal": quotes["coal"] / usd_per_eur,
        "gas": quotes["gas"] * _MWH_IN_A_MILLION_BTU,
    }
    prices = pd.DataFrame(assumed("fixed_fuel_price"), hours)
    for fuel, price in euros.items():
        prices[fuel] = price / assumed("fuel_mwh")[fuel] + assumed("fuel_transport")[fuel]
    prices["gas_it"] = prices.gas + assumed("italian_gas_premium")
    prices["co2"] = quotes["co2"]
    period = hours.tz_convert(TIMEZONE).day_of_year if own else month
    return prices.groupby(period).mean().set_axis(hours[~period.duplicated()])


def _co2_quotes(sources: Sources, year: int) -> pd.Series:
    if year > _LAST_YEAR_OF_SANDBAG:
        table = pd.read_csv(sources["carbon_price_historic.csv"], index_col=0, parse_dates=True)
        quotes = table.carbon_price_EURO.dropna()
    else:
        # Its decimal comma is not quoted, so a price falls into two columns.
        columns = ["date", "euros", "decimals"]
        table = pd.read_csv(sources["eua-price.csv"], skiprows=3, names=columns, dtype=str)
        text = table.euros + "." + table.decimals.fillna("0")
        quotes = text.astype(float).set_axis(pd.to_datetime(table.date))
    return quotes.groupby(level=0).first().tz_localize("UTC")
