"""Monthly prices of fuels and of CO2."""

import pandas as pd

from nexus_build.alpine.assumptions import assumed, months_of
from nexus_build.sources import Sources

_WORLD_BANK_CODES = {"oil": "CRUDE_BRENT", "coal": "COAL_SAFRICA", "gas": "NGAS_EUR"}
_ROW_OF_CODES = 6
_LAST_YEAR_OF_SANDBAG = 2019


def fuel_prices(sources: Sources, hours: pd.DatetimeIndex) -> pd.DataFrame:
    """EUR for each MWh of fuel or tonne of CO2, at the first hour of each month."""
    year = hours[-1].year
    months = months_of(hours)
    book = sources["Data-Monthly.xlsx"]
    world = pd.read_excel(book, "Monthly Prices", header=_ROW_OF_CODES, index_col=0)
    world = world.loc[f"{year}M01" : f"{year}M12"].set_axis(hours[~months.duplicated()])

    prices = pd.DataFrame(assumed("fixed_fuel_price"), world.index)
    for fuel, code in _WORLD_BANK_CODES.items():
        euros = world[code].astype(float) / assumed("usd_per_eur")[str(year)]
        prices[fuel] = euros / assumed("fuel_mwh")[fuel] + assumed("fuel_transport")[fuel]
    prices["gas_it"] = prices.gas + assumed("italian_gas_premium")
    co2 = _co2_quotes(sources, year).reindex(hours, method="ffill")
    prices["co2"] = co2.groupby(months).mean().to_numpy()
    return prices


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
