"""Series as their publishers give them. The small files here are made up, in those layouts."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

import nexus
from cases import SCENARIOS
from reading import outcome, read

ENTSOE_SPRING = """\
"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|H","Actual Total Load [MW] - BZN|H"
"31.03.2019 01:00 - 31.03.2019 02:00","1","1100"
"31.03.2019 02:00 - 31.03.2019 03:00","",""
"31.03.2019 03:00 - 31.03.2019 04:00","1","1200"
"""
ENERGY_CHARTS = """\
Date (GMT+1),Load,Day Ahead Auction
,Power (GW),"Price (EUR/MWh, EUR/tCO2)"
2019-03-31T01:00,1.1,30
2019-03-31T02:00,1.2,40
"""
# Energy by the quarter-hour, stamped at its end.
SWISSGRID = "Zeitstempel;Verbrauch\n;kWh\n" + "".join(
    f"31.03.2019 {time};{kwh}\n"
    for time, kwh in zip(
        ["01:15", "01:30", "01:45", "03:00", "03:15", "03:30", "03:45", "04:00"],
        [270_000, 280_000] * 2 + [300_000] * 4,
        strict=True,
    )
)
NINJA = """\
# Renewables.ninja Solar PV
# Units: time in UTC, local_time in Europe/Zurich, electricity in kW
# {"params": {"capacity": "4"}}
time,local_time,electricity
2019-03-31 00:00,2019-03-31 01:00,1
2019-03-31 01:00,2019-03-31 03:00,3
"""


def scenario_with(series, zone="H", **files):
    """One zone with a plant and a solar park, whose series come from these files."""
    folder = Path("scenario")
    folder.mkdir()
    has_sun = "profiles" in series
    tables = {
        "zones": f"zone\n{zone}",
        "buses": f"bus,zone,kv\nbus,{zone},380",
        "branches": "branch,from_bus,to_bus,x_pu,rating_mw",
        "borders": "from_zone,to_zone,ntc_mw,ltc_mw,coupling",
        "units": "unit,bus,technology,kind,capacity_mw,cost,availability\n"
        "plant,bus,Coal,thermal,90000,35," + "\nsun,bus,PV,variable,100,0,pv" * has_sun,
    }
    for name, text in (tables | files).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    settings = {"format": 1, "name": "x", "focus_zone": zone, "timezone": "UTC", "currency": "EUR"}
    (folder / "scenario.yaml").write_text(yaml.safe_dump(settings | {"series": series}))
    return folder


def demand_of(folder):
    return read(folder)["demand"].zone_demand.to_pandas().iloc[:, 0]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (ENTSOE_SPRING, {}),
        (ENERGY_CHARTS, {"columns": {"H": "Load"}}),
        (SWISSGRID, {"columns": {"H": "Verbrauch"}, "timezone": "Europe/Zurich", "stamps": "end"}),
        ("time,H\n2019-03-31T00:00Z,1.1\n2019-03-31T01:00Z,1.2", {"unit": "GW"}),
    ],
)
def test_each_layout_gives_the_same_two_hours(text, said):
    demand = demand_of(scenario_with({"demand": {"file": "load.csv", **said}}, load=text))
    assert list(demand.index) == list(pd.date_range("2019-03-31", periods=2, freq="h"))
    assert_allclose(demand, [1100, 1200])


def test_files_follow_each_other_and_an_output_becomes_a_profile():
    series = {
        "demand": {"file": ["second.csv", "first.csv"]},
        "profiles": {"file": "ninja.csv", "columns": {"pv": "electricity"}},
    }
    first = "time,H\n2019-03-31T00:00Z,1100"
    second = "time,H\n2019-03-31T01:00Z,1200"
    folder = scenario_with(series, first=first, second=second, ninja=NINJA)
    assert_allclose(demand_of(folder), [1100, 1200])
    assert_allclose(read(folder)["fleet"].available()[:, 1], [25, 75])
    assert outcome(folder).warnings == []


@pytest.mark.parametrize(
    ("said", "message"),
    [
        ({"columns": {"H": "Lood"}}, "It has 'Load'"),
        ({"columns": {"H": "Day Ahead Auction"}}, "is in EUR/MWh, which is not MW"),
        ({"file": ["load.csv", "load.csv"], "columns": {"H": "Load"}}, "given twice"),
        ({"file": "nowhere.csv"}, "nowhere.csv"),
        ({"timezone": "Europe/Zurch"}, "Europe/Zurich"),
    ],
)
def test_a_wrong_entry_is_named(cli, said, message):
    folder = scenario_with({"demand": {"file": "load.csv"} | said}, load=ENERGY_CHARTS)
    result = cli("check", "--scenario", folder)
    assert (result.status, message in result.err) == (2, True), result.err


@pytest.mark.slow
def test_a_changed_download_outside_the_folder_is_a_new_input(cli):
    Path("load.csv").write_text(ENTSOE_SPRING)
    folder = scenario_with({"demand": "../load.csv"})
    nexus.run("market", scenario=folder, out="run")
    assert cli("export", folder, "copy.xlsx").status == 0
    Path("load.csv").write_text(ENTSOE_SPRING.replace("1200", "1300"))
    run = nexus.run("market", scenario=folder, out="run", overwrite=True)
    assert_allclose(run["dispatch"].output.squeeze(), [1100, 1300])
    assert_allclose(demand_of("copy.xlsx"), [1100, 1200])


def backtest(cli, observed):
    result = cli("backtest", "run", observed, "--json")
    assert result.status == 0, result.err
    return {(row["quantity"], row["name"]): row for row in json.loads(result.out)}


@pytest.mark.slow
@pytest.mark.parametrize("title", ["FR [EUR/MWh]", "France [EUR/MWh]", "FR (ct/kWh)"])
def test_a_unit_in_a_title_does_not_make_a_file_smards(cli, title):
    load = "time,FR\n2019-01-07T00:00Z,1000\n2019-01-07T01:00Z,1000"
    nexus.run("market", scenario=scenario_with({}, "FR", demand=load), out="run")
    prices = np.array([33, 39]) / (10 if "ct" in title else 1)
    Path("seen.csv").write_text(
        f"time,{title}\n2019-01-07 00:00,{prices[0]}\n2019-01-07 01:00,{prices[1]}"
    )
    assert backtest(cli, "seen.csv")["day_ahead_price", "FR"]["mae"] == pytest.approx(3)


def test_a_part_of_a_month_is_not_scored_against_all_of_it(cli):
    shutil.copytree(SCENARIOS / "plain", "plain")
    nexus.run("market", scenario="plain", out="run")
    Path("seen").mkdir()
    Path("seen/generation_gwh.csv").write_text("zone,month,Nuclear\nH,1,893")
    result = cli("backtest", "run", "seen")
    assert (result.status, "covers whole" in result.err) == (2, True), result.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "zone", "columns", "first_hour", "first_mw", "hours", "observed"),
    [
        ("entsoe_load_2019_FI", "FI", None, "2018-12-31 23:00", 10467, 8760, "demand"),
        (
            "opsd_time_series_2019_DE",
            "DE",
            {"DE": "DE_load_actual_entsoe_transparency"},
            "2018-12-31 23:00",
            42976,
            336,
            "demand",
        ),
        (
            "energy_charts_2023_DE",
            "DE",
            {"DE": "Renewable"},
            "2022-12-31 23:00",
            38384.87,
            336,
            "day_ahead_price",
        ),
    ],
)
def test_real_downloads(cli, shared, file, zone, columns, first_hour, first_mw, hours, observed):
    path = shared / "formats" / f"{file}.csv"
    folder = scenario_with({"demand": {"file": str(path), "columns": columns}}, zone)
    demand = demand_of(folder)
    assert (demand.index[0], demand.iloc[0]) == (pd.Timestamp(first_hour), first_mw)
    assert len(demand) == hours
    nexus.run("market", scenario=folder, out="run")
    assert (observed, zone) in backtest(cli, path)
    if zone == "FI":
        assert backtest(cli, path)["demand", zone]["mae"] == 0
        prices = pd.read_csv(shared / "formats/entsoe_prices_2019_FI.csv").iloc[:, 1]
        row = backtest(cli, shared / "formats/entsoe_prices_2019_FI.csv")["day_ahead_price", zone]
        assert row["bias"] == pytest.approx(35 - prices.mean())


@pytest.mark.slow
def test_a_real_profile_of_renewables_ninja(shared):
    path = shared / "formats/ninja_pv_2019_june.csv"
    expected = pd.read_csv(path, comment="#")
    load = expected[["time"]].assign(H=1000).to_csv(index=False)
    series = {"profiles": {"file": str(path), "columns": {"pv": "electricity"}}}
    available = read(scenario_with(series, demand=load))["fleet"].available()[:, 1]
    assert_allclose(available, 100 * expected.electricity, atol=1e-4)
