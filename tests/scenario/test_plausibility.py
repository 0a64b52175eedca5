"""Slips in a scenario: none passes in silence, and what can be understood is."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cases import SCENARIOS
from reading import assert_same_scenario, edit, outcome, read


@pytest.fixture
def plain():
    return Path(shutil.copytree(SCENARIOS / "plain", "plain"))


def change(path, **columns):
    """Set columns of a table, as DataFrame.assign does."""
    pd.read_csv(path).assign(**columns).to_csv(path, index=False)


def warned(folder):
    return "\n".join(outcome(folder).warnings)


def test_the_plain_case_has_no_warning(plain):
    assert warned(plain) == ""


def test_units_in_titles_are_converted(plain):
    change(plain / "units.csv", capacity_mw=lambda units: units.capacity_mw / 1e3)
    edit(plain / "units.csv", "capacity_mw,cost", "capacity_mw [GW],cost [EUR/MWh]")
    change(plain / "demand.csv", H=lambda demand: demand.H * 1e3)
    edit(plain / "demand.csv", "time,H", "time (UTC),H (kW)")
    assert_same_scenario(SCENARIOS / "plain", plain)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",,,pv", ",,,", "units.csv row 4: 'sun' is variable and has no availability"),
        ("gas,0.55", "gas,", "units.csv row 3: 'gas' has a fuel and no efficiency"),
        ("9.5,,,", "9.5,,0.33,", "units.csv row 2: efficiency of 'atom' has no effect"),
        ("thermal,1500", "thermal,1500000", "units.csv row 3: capacity_mw of 'gas' is over"),
    ],
)
def test_a_doubtful_unit_is_named_and_still_runs(plain, old, new, message):
    edit(plain / "units.csv", old, new)
    assert message in warned(plain)


def test_a_year_that_is_none(plain):
    change(plain / "units.csv", end_year=[0, 2050, 2050, 2050])
    assert "row 2: end_year of 'atom' is no year" in warned(plain)


def test_demand_in_gw(plain):
    change(plain / "demand.csv", H=lambda demand: demand.H / 1e3)
    assert "H peaks at 2.3 MW, beside 3,500 MW of units" in warned(plain)


@pytest.mark.parametrize("year", ["2018", "2019"])
def test_a_series_that_ends_early_gives_both_ranges(plain, year):
    profiles = pd.read_csv(plain / "profiles.csv")[:30]
    profiles["time"] = profiles.time.str.replace("2019", year)
    profiles.to_csv(plain / "profiles.csv", index=False)
    assert f"{year}-01-08 05:00" in warned(plain)
    assert "2019-01-08 23:00" in warned(plain)


def test_rounding_a_constant_and_remarks_are_understood(plain):
    edit(plain / "profiles.csv", "0.8", "1.0004")
    change(plain / "profiles.csv", remarks="measured")
    edit(plain / "units.csv", "9.5,,,", "9.5,,,0.9")
    available = pd.DataFrame(read(plain)["fleet"].available(), columns=["n", "atom", "gas", "sun"])
    assert_allclose(available.atom, 1080)
    assert available.sun.max() == 800
    assert "1.0004" in warned(plain)
    assert "remarks" in warned(plain)
