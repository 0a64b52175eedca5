"""Weather years, and the what-if of a shorter horizon."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nexus
from cases import frame, one_bus, series, two_buses
from reading import outcome, read

UNITS = """
    unit | kind     | capacity_mw | cost | availability
    gas  | thermal  | 100000      | 50   |
    wind | variable | 100         | 0    | wind
"""


def case_of(start="2019-01-07", hours=48, **tables):
    profiles = series(start, wind=[0.5] * hours)
    return one_bus(UNITS, [1000] * hours, start, profiles=profiles, **tables)


def with_weather(case, name="1995", suffix=".csv", **tables):
    folder = case.write("scenario")
    year = folder / "weather_years" / name
    year.mkdir(parents=True)
    for table, rows in tables.items():
        write = {".csv": "to_csv", ".xlsx": "to_excel", ".parquet": "to_parquet"}[suffix]
        getattr(frame(rows), write)(year / f"{table}{suffix}", index=False)
    return folder


def dates_as_numbers(year):
    """Each hour's demand says when it is: 22813 is 28 February, at 13 h."""
    time = pd.date_range(str(year), str(year + 1), freq="h", inclusive="left")
    return pd.DataFrame({"time": time, "A": time.month * 10_000 + time.day * 100 + time.hour})


def demand_in(folder, **options):
    return read(folder, weather_year="1995", **options)["demand"].zone_demand.values[:, 0]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_a_weather_year_replaces_its_columns_and_keeps_its_own_dates(run_case, suffix):
    folder = with_weather(case_of(), suffix=suffix, profiles=series("1995-01-06", wind=[0.1] * 96))
    run = run_case(folder, set={"scenario.weather_year": 1995})
    assert run["market"].production_cost.sum() == pytest.approx(48 * 990 * 50)
    assert run.headlines["Weather year"] == "1995"


@pytest.mark.parametrize(
    ("start", "weather", "noons"),
    [
        ("2020-02-28", 1995, [22812, 22812, 30112]),
        ("2020-02-28", 1996, [22812, 22912, 30112]),
        ("2019-02-27", 1996, [22712, 22812, 30112]),
        ("2019-12-30", 1995, [123012, 123112, 10112]),
    ],
)
def test_it_is_laid_on_the_calendar_by_date(start, weather, noons):
    folder = with_weather(case_of(start, 72), demand=dates_as_numbers(weather))
    assert list(demand_in(folder)[12::24]) == noons


def test_a_leap_year_of_365_days_repeats_its_28_february(run_case):
    demand = dates_as_numbers(1996).query("A // 100 != 229")
    folder = with_weather(case_of("2020-02-28", 72), demand=demand)
    run = run_case(folder, set={"scenario.weather_year": 1995})
    assert list(run["demand"].zone_demand.values[12::24, 0]) == [22812, 22812, 30112]
    assert run.warnings == []


def test_the_year_studied_and_what_ifs_change_a_weather_year_too():
    by_year = "year | table | name | column | value \n 2019 | demand | A | scale | 2"
    folder = with_weather(case_of(by_year=by_year), demand=series("1995-01-07", A=[10] * 48))
    assert_allclose(demand_in(folder, scale={"demand": {"A": 1.5}}), 30)


def test_a_weather_years_ntc_follows_a_change_of_the_border():
    units = "unit | bus | kind | capacity_mw \n gas | a | thermal | 100"
    case = two_buses(units, {"A": [1] * 24, "B": [1] * 24}, ntc=900)
    folder = with_weather(case, ntc=series("1995-01-07", **{"A>B": [600] * 24}))
    third = {"borders": {"*>B": {"ntc_mw": 1 / 3}}}
    design = read(folder, weather_year="1995", scale=third)["market_design"]
    assert_allclose(design.ntc.values, [[200, 900]] * 24)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"profiles": series("1995-01-07", wnd=[0.1] * 48)}, "'wnd' is not one.*'wind'"),
        ({"profiles": series("1995-01-07", wind=[1.2] * 48)}, "availability is at most 1"),
        ({"profiles": series("1995-01-07", wind=[-1] * 48)}, "row 2: wind is -1"),
        ({"demand": series("1995-01-07", A=[1] * 30)}, "has nothing for 08 January, 06:00"),
        ({"demand": series("1995-01-07", A=[1] * 48)[["time"]]}, "no column of values"),
        ({"demnd": series("1995-01-07", A=[1] * 48)}, "demnd.csv.*'demand'"),
    ],
)
def test_a_fault_is_named_once_its_year_is_used(tables, message):
    folder = with_weather(case_of(), **tables)
    read(folder)
    with pytest.raises(nexus.InputError, match=message):
        read(folder, weather_year="1995")


def test_an_unknown_weather_year_is_refused():
    folder = with_weather(case_of(), demand=series(A=[1] * 48))
    with pytest.raises(nexus.InputError, match=r"no weather year is called '1996'.*1995"):
        read(folder, weather_year="1996")


def test_a_copy_keeps_the_weather_years(cli):
    folder = with_weather(case_of(), demand=series(A=[7] * 48))
    assert cli("export", folder, "copy").status == 0
    assert_allclose(demand_in("copy"), 7)
    assert "weather_years is left out" in cli("export", folder, "copy.xlsx").out


def lake():
    units = """
        unit | kind    | capacity_mw | cost | storage_mwh | initial_level
        gas  | thermal | 100         | 50   |             |
        dam  | dam     | 100         | 0    | 10000       | 0.9
    """
    levels = pd.DataFrame({"month": range(1, 13), "A": [0.6, 0.32] + [0.32] * 10})
    return one_bus(units, [100] * 59 * 24, "2019-01-01", reservoir_levels=levels)


def test_a_shorter_horizon_starts_at_the_level_of_its_first_day(run_case):
    days = {"scenario.first_day": "2019-02-08", "scenario.last_day": "02-14"}
    run = run_case(lake(), set=days, hydro="optimal")
    level = run["market"].storage_level
    assert run["fleet"].initial_level.sel(unit="dam") == pytest.approx(0.53)
    assert (len(level), level[-1].item()) == (168, pytest.approx(4600))
    with pytest.raises(nexus.InputError, match="last_day: 01-14 is not among the days from"):
        run_case(lake(), set=days | {"scenario.last_day": "01-14"})


def test_a_weather_year_may_have_its_own_reservoir_levels():
    folder = with_weather(lake(), reservoir_levels="month | A \n 1 | 0.8")
    target = read(folder, weather_year="1995")["fleet"].reservoir_target.sel(unit="dam")
    assert_allclose(target[:2], [0.8, 0.32])


def test_a_border_that_is_raised_beyond_its_link_says_so():
    units = "unit | bus | kind | capacity_mw \n gas | a | thermal | 100"
    links = "link | from_bus | to_bus | rating_mw \n ab | a | b | 900"
    case = two_buses(units, {"A": [1] * 24, "B": [1] * 24}, ntc=900, links=links)
    case["branches"] = case["branches"][:0]
    twice = {"borders": {"*>B": {"ntc_mw": 2}}}
    (warning,) = outcome(case.write("scenario"), scale=twice).warnings
    assert "the links of A>B cannot carry" in warning
