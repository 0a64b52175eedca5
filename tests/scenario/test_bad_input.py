import pandas as pd
import pytest

from cases import frame, one_bus, series
from reading import edit, outcome

FAULTS = [
    (
        "units.csv",
        "coal,s,",
        "coal,sx,",
        "units.csv row 5: bus 'sx' is not in the table buses. Did you mean 's'?",
    ),
    ("units.csv", "1500", "NaN", "units.csv row 5: capacity_mw is 'NaN', not a number"),
    ("units.csv", "1500", "-5", "units.csv row 5: capacity_mw is -5, but must be at least 0"),
    ("units.csv", "peaker", "base", "units.csv row 3: unit 'base' is in an earlier row too"),
    ("units.csv", "variable", "wind", "units.csv row 4: kind is 'wind', not one of"),
    ("units.csv", ",,wind", ",,wnd", "units.csv row 4: availability 'wnd' is not in"),
    (
        "units.csv",
        "hedge_ratio",
        "hedge_ration",
        "unknown column 'hedge_ration'. Did you mean 'hedge_ratio'?",
    ),
    (
        "units.csv",
        "capacity_mw",
        "capacity",
        "unknown column 'capacity'. Did you mean 'capacity_mw'?",
    ),
    ("units.csv", "40,0.6,", "40,0,6,x", "units.csv row 5: has 9 cells, but the header has 8"),
    ("units.csv", "peaker", '"peaker', "units.csv row 3: a quotation mark is not closed"),
    (
        "demand.csv",
        "T01:00",
        "T02:00",
        "demand.csv row 3: a gap in the series; the row for '2019-01-07 01:00' UTC",
    ),
    (
        "demand.csv",
        "T01:00",
        "T00:00",
        "demand.csv row 3: the time '2019-01-07 00:00' UTC is in an earlier row",
    ),
    ("demand.csv", "1400", "", "demand.csv row 3: North is empty"),
    ("demand.csv", "1400", "nan", "demand.csv row 3: North is 'nan', not a number"),
    ("demand.csv", "1400", "inf", "demand.csv row 3: North is 'inf', not a number"),
    (
        "demand.csv",
        "South",
        "Suoth",
        "the column 'Suoth' is not a zone or a bus. Did you mean 'South'?",
    ),
    (
        "demand.csv",
        "2019-01-07T01",
        "2019-02-30T01",
        "demand.csv row 3: time is '2019-02-30T01:00Z'",
    ),
    (
        "profiles.csv",
        "2019-01-07T00:00Z,0.5\n",
        "",
        "profiles.csv row 2: starts at 2019-01-07 01:00 UTC",
    ),
    (
        "profiles.csv",
        "0.25",
        "25",
        "wind is 25 at 2019-01-07 01:00 UTC, but an availability is at most 1",
    ),
    ("branches.csv", "0.01", "0", "branches.csv row 2: x_pu is 0, but must not be 0"),
    (
        "branches.csv",
        "tie,n,s,0.01,1000",
        "",
        "borders.csv row 2: North, South lie in separate islands",
    ),
    ("buses.csv", "s,South", "far,North,380,1\ns,South", "lies in an island"),
    (
        "borders.csv",
        "South,North,200,100,atc\n",
        "",
        "borders.csv row 2: there is no row for the way back",
    ),
    ("scenario.yaml", "UTC", "Europe/Zurik", "Did you mean 'Europe/Zurich'?"),
    ("scenario.yaml", "North", "Nord", "focus_zone 'Nord' is not in"),
    ("scenario.yaml", "format: 1", "format: 2", "has format 2, and this release reads up to 1"),
]


@pytest.mark.parametrize(("file", "old", "new", "message"), FAULTS)
def test_a_fault_is_named_with_its_place(cli, two_zone, tmp_path, file, old, new, message):
    edit(two_zone / file, old, new)
    result = cli("run", "market", "--scenario", two_zone, "--out", "run")
    assert result.status == 2
    assert message in result.err
    assert not (tmp_path / "run").exists()


def test_all_causes_come_in_one_message(cli, two_zone):
    edit(two_zone / "units.csv", "coal,s,", "coal,sx,")
    edit(two_zone / "demand.csv", "T01:00", "T02:00")
    edit(two_zone / "profiles.csv", "0.25", "NaN")
    edit(two_zone / "branches.csv", "tie,n,s,0.01,1000", "")
    result = cli(
        "check",
        "simple",
        "--scenario",
        two_zone,
        "--set",
        "market.frn=0",
        "--use",
        "economy=elastik",
    )
    assert result.status == 2
    expected = [
        "6 problems",
        "market.frn",
        "'elastik'",
        "units.csv row 5",
        "demand.csv row 3",
        "profiles.csv row 3",
        "islands",
    ]
    assert [text for text in expected if text not in result.err] == []


def test_a_misspelt_file_is_refused_and_an_unrelated_one_is_mentioned(cli, two_zone):
    (two_zone / "notes.csv").write_text("a\n1\n")
    assert "notes.csv is not used" in cli("check", "--scenario", two_zone).out
    (two_zone / "ofers.csv").write_text("unit,up_to,markup\n")
    assert "Did you mean 'offers.csv'?" in cli("check", "--scenario", two_zone).err


def test_a_hole_in_an_hourly_profile_is_held_with_a_warning():
    profiles = series(sun=[0.1, 0.2, 0.3, 0.4, 0.5, 0.6]).drop(3)
    result = outcome(
        one_bus(
            """
                unit | kind     | capacity_mw | availability
                g    | variable | 1           | sun
            """,
            [1] * 6,
            profiles=profiles,
        ).write("s")
    )
    assert result.datasets["fleet"].profiles.values.ravel().tolist() == [
        0.1,
        0.2,
        0.3,
        0.3,
        0.5,
        0.6,
    ]
    assert "profiles.csv row 4: its values hold for 2 hours" in result.warnings[0]


@pytest.mark.parametrize(
    ("year", "capacity", "demand", "gas"),
    [(2019, [10], 100, 20), (2035, [30, 7], 110, 40), (2040, [5], 120, 40)],
)
def test_the_year_picks_units_and_values(year, capacity, demand, gas):
    units = """
        unit | technology | kind    | capacity_mw | fuel | start_year | end_year
        g    | Gas        | thermal | 10          | gas  |            | 2039
        h    | Gas        | thermal | 5           |      | 2030       |
    """
    changes = """
        year | table       | name  | column      | value
        2030 | units       | h     | capacity_mw | 7
        2030 | units       | A:Gas | capacity_mw | 30
        2040 | units       | h     | capacity_mw | 5
        2040 | demand      | A     | scale       | 1.2
        2030 | demand      | A     | scale       | 1.1
        2025 | fuel_prices | gas   | scale       | 2
    """
    case = one_bus(units, [100], by_year=frame(changes), fuel_prices=series(gas=[20]))
    datasets = outcome(case.write("s"), year=year).datasets
    assert datasets["fleet"].capacity.values.tolist() == capacity
    assert (
        datasets["demand"].zone_demand.item(),
        datasets["fleet"].fuel_price.item(),
    ) == pytest.approx((demand, gas))
    assert datasets["demand"].labels("time")[0] == pd.Timestamp("2019-01-07")
