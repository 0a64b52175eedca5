"""A user's daily fuel prices are read as they were downloaded."""

from pathlib import Path

import pandas as pd
import pytest

import nexus
from nexus.messages import collect_warnings
from nexus_build.alpine.quotes import daily_quotes, fuel_files

# From Thursday the 13th to Monday the 17th, in Central European time.
HOURS = pd.date_range("2022-01-12 23:00", periods=5 * 24, freq="h", tz="UTC")
WORLD = pd.Series(80.0, HOURS)
DOWNLOADS = {
    "investing.com": """\
"Date","Price","Open","High","Low","Vol.","Change %"
"01/17/2022","77.020","86.000","88.000","76.000","0.05K","-11.44%"
"01/14/2022","86.970","90.000","91.000","85.000","","1.77%"
"01/13/2022","85.460","75.000","86.000","74.000","0.12K","13.80%"
""",
    "investing.com, in German": """\
"Datum","Zuletzt","Eröffn.","Hoch","Tief","Vol.","+/- %"
"17.01.2022","77,020","86,000","88,000","76,000","0,05K","-11,44%"
"14.01.2022","86,970","90,000","91,000","85,000","","1,77%"
"13.01.2022","85,460","75,000","86,000","74,000","0,12K","13,80%"
""",
    "Yahoo": """\
Date,Open,High,Low,Close,Adj Close,Volume
2022-01-13,75.0,86.0,74.0,85.46,85.46,120
2022-01-14,90.0,91.0,85.0,86.97,86.97,0
2022-01-16,null,null,null,null,null,null
2022-01-17,86.0,88.0,76.0,77.02,77.02,50
""",
    "FRED": "DATE,TTF\n2022-01-13,85.46\n2022-01-14,86.97\n2022-01-15,.\n2022-01-17,77.02\n",
    "several fuels": "date;coal;Gas (EUR/MWh)\n"
    "13.01.2022;150;85,46\n14.01.2022;151;86,97\n17.01.2022;152;77,02\n",
}


def read(text, world=WORLD):
    file = Path("prices.csv")
    file.write_text(text, encoding="utf-8")
    return daily_quotes(file, "gas", world)


@pytest.mark.parametrize("site", DOWNLOADS)
def test_a_quote_holds_from_its_local_midnight_until_the_next_quote(site):
    assert read(DOWNLOADS[site]).tolist() == [85.46] * 24 + [86.97] * 72 + [77.02] * 24


def test_a_late_first_quote_is_named():
    with collect_warnings() as warnings:
        assert (read("date,gas\n2022-01-14,86\n2022-01-17,86\n") == 86).all()
    assert warnings == [
        "prices.csv begins on 2022-01-14, whose price also holds for the days before"
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,gas\n2022-01-13,210\n2022-01-14,205\n", "Give its prices in EUR/MWh"),
        ("date,gas\n2022-01-03,80\n2022-01-04,80\n", "no price in the 10 days up to 2022-01-14"),
        ("date,TTF,PSV\n2022-01-13,80,82\n", "is the price"),
        ("date,gas\n2022-01-13,80\n2022-01-14,dear\n", "dear"),
    ],
)
def test_what_cannot_serve_is_named(text, message):
    with pytest.raises(nexus.InputError, match=message):
        read(text)


def test_an_unknown_fuel_is_named():
    with pytest.raises(nexus.InputError, match="Did you mean 'coal'"):
        fuel_files(["cole=prices.csv"])
