"""A user's own daily prices of a fuel, as a site or an exchange gives them."""

from pathlib import Path

import pandas as pd

from nexus import InputError, warn
from nexus.messages import listing, suggest
from nexus_build.alpine.assumptions import TIMEZONE
from nexus_kit.tables import TIME_COLUMNS, Notation, check_file, keyword, read_series, read_table

UNITS = {"gas": "EUR/MWh", "coal": "USD/t", "oil": "USD/barrel", "co2": "EUR/t"}
"""Those in which exchanges quote each."""

_TITLES = ("settlement_price", "settle", "price", "close", "last", "zuletzt", "schluss")
_BLANKS = ("-", ".", "null", "N/A", "#N/A")  # for a day without trading
_LONGEST_GAP = pd.Timedelta(days=10)  # Christmas is the longest that an exchange rests
_OTHER_UNIT = 1.6  # a mean that is so many times the world price's, or less by as much


def fuel_files(choices: list[str]) -> dict[str, Path]:
    """Each choice is `FUEL=FILE`."""
    files = {}
    for choice in choices:
        fuel, _, name = choice.partition("=")
        if fuel not in UNITS or not name:
            raise InputError(f"--fuel {choice}: expected FUEL=FILE. {suggest(fuel, UNITS)}")
        if fuel in files:
            raise InputError(f"--fuel {choice}: {fuel} is given twice")
        check_file(Path(name))
        files[fuel] = Path(name)
    return files


def daily_quotes(file: Path, fuel: str, monthly: pd.Series) -> pd.Series:
    """For the hours of `monthly`, which is the world price. A quote holds until the next."""
    quotes = _read(file, fuel)
    hours = monthly.index
    stamps = quotes.index.to_series().reindex(hours, method="ffill")
    is_early = stamps.isna().to_numpy()
    age = hours - pd.DatetimeIndex(stamps.fillna(quotes.index[0]))
    if (is_far := abs(age) > _LONGEST_GAP).any():
        day = hours[is_far][0].tz_convert(TIMEZONE)
        raise InputError(
            f"{file}: has no price in the {_LONGEST_GAP.days} days up to {day:%Y-%m-%d}"
        )
    if is_early.any():
        first = quotes.index[0].tz_convert(TIMEZONE)
        warn(f"{file} begins on {first:%Y-%m-%d}, whose price also holds for the days before")
    hourly = quotes.reindex(hours, method="ffill").fillna(quotes.iloc[0])
    if not 1 / _OTHER_UNIT < hourly.mean() / monthly.mean() < _OTHER_UNIT:
        raise InputError(
            f"{file}: its mean is {hourly.mean():,.4g}, where {fuel} cost about "
            f"{monthly.mean():,.4g} {UNITS[fuel]} that year. Give its prices in {UNITS[fuel]}"
        )
    return hourly


def _read(file: Path, fuel: str) -> pd.Series:
    """The column that is named after the fuel, or else the closing price, or else the only one."""
    table = read_table(file, TIME_COLUMNS)
    names = {keyword(title.partition("(")[0].partition("[")[0]): title for title in table.header}
    title = next((names[name] for name in (fuel, *_TITLES) if name in names), None)
    problems: list[str] = []
    if title is None and len(table.header) > 2:
        raise InputError(
            f"{file}: which of {listing(table.header, 8)} is the price? Call that column {fuel}"
        )
    picked = {fuel: title} if title else None
    # No price reaches a thousand in these units, so a comma marks decimals.
    cells = table.text(table.header.index(title) if title else -1)
    notation = Notation(TIMEZONE, decimal="," if any("," in cell for cell in cells) else ".")
    series = read_series(table, notation, problems, _BLANKS, picked)
    if problems or series is None:
        raise InputError(*problems)
    quotes = pd.Series(series.values[:, 0], pd.DatetimeIndex(series.times, tz="UTC")).dropna()
    if quotes.empty:
        raise InputError(f"{file}: has no price")
    return quotes
