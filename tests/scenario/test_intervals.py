"""A row holds for its own interval, whatever the steps of the rows around it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nexus
from cases import one_bus
from nexus_backtest.observed import read_observed
from reading import outcome, read

ZONE = "Europe/Berlin"
# In UTC. The clocks change in the fifth hour of the last two.
STARTS = ["2025-09-30 18:00", "2025-03-29 21:00", "2025-10-25 21:00"]
HOURS = 9
PLANT = "unit | kind | capacity_mw | cost\nplant | thermal | 1000 | 50"


def seeded_rows(seed, start):
    """Three stretches of three hours, each with its own step. Also gives each hour's mean."""
    random = np.random.default_rng(seed)
    minutes = np.concatenate([[step] * (180 // step) for step in random.permutation([15, 30, 60])])
    edges = pd.Timestamp(start, tz="UTC") + pd.to_timedelta(np.append(0, minutes.cumsum()), "m")
    mw = random.integers(50, 500, len(minutes))
    rows = pd.DataFrame({"start": edges[:-1], "end": edges[1:], "minutes": minutes, "mw": mw})
    return rows, np.repeat(mw, minutes).reshape(HOURS, 60).mean(axis=1)


def clock(times, layout="%d.%m.%Y %H:%M"):
    return times.dt.tz_convert(ZONE).dt.strftime(layout)


NOTATIONS = {
    "starts": lambda rows: {"time": clock(rows.start)},
    "intervals": lambda rows: {"MTU": clock(rows.start) + " - " + clock(rows.end)},
    "zoned": lambda rows: {
        "MTU": clock(rows.start, "%F %T (%Z)") + " - " + clock(rows.end, "%F %T (%Z)")
    },
    "ISO": lambda rows: {"time": clock(rows.start, "%FT%R%z/") + clock(rows.end, "%FT%R%z")},
    "end column": lambda rows: {"start": clock(rows.start), "end": clock(rows.end)},
    "times of day": lambda rows: {
        "date": clock(rows.start, "%F"),
        "time": clock(rows.start, "%R - ") + clock(rows.end, "%R"),
    },
    "last minute": lambda rows: {
        "time": clock(rows.start) + " - " + clock(rows.end - pd.Timedelta("1min"), "%R")
    },
    "ends": lambda rows: {"time": clock(rows.end)},
}


def write(file, rows, notation, unit="MW"):
    values = rows.mw * (rows.minutes / 60 if unit == "MWh" else 1)
    pd.DataFrame(NOTATIONS[notation](rows) | {f"A [{unit}]": values}).to_csv(file, index=False)
    return {"file": Path(file).name, "stamps": "end" if notation == "ends" else "start"}


def scenario_with(demand):
    """It takes its demand from the files in the folder above it."""
    downloads = [one | {"file": f"../{one['file']}"} for one in demand]
    case = one_bus(PLANT, [0], settings={"timezone": ZONE, "series": {"demand": downloads}})
    del case["demand"]
    return case.write(Path("scenario"))


def demand_of(scenario):
    found = outcome(scenario)
    assert found.warnings == []
    return found.datasets["demand"].zone_demand.values.ravel()


@pytest.mark.parametrize("notation", NOTATIONS)
@pytest.mark.parametrize(
    "seed", [1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 3, 4, 5))]
)
def test_steps_may_change_within_a_file(notation, seed):
    rows, means = seeded_rows(seed, STARTS[seed % 3])
    download = write("load.csv", rows, notation, "MWh" if seed % 2 else "MW")
    assert_allclose(demand_of(scenario_with([download])), means)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_and_between_files_and_a_copy_keeps_them(cli, seed):
    rows, means = seeded_rows(seed, STARTS[0])
    notations = np.random.default_rng(seed).choice(list(NOTATIONS), 3)
    downloads = [
        write(f"{minutes}.csv", own, notation, "MWh")
        for (minutes, own), notation in zip(rows.groupby("minutes"), notations, strict=True)
    ]
    assert_allclose(demand_of(scenario_with(downloads)), means)
    assert cli("export", "scenario", "copy").status == 0
    assert_allclose(demand_of("copy"), means)


@pytest.mark.parametrize("notation", ["starts", "intervals"])
@pytest.mark.parametrize("seed", range(3))
def test_an_observed_row_weighs_by_its_length(notation, seed):
    rows, means = seeded_rows(seed, STARTS[seed])
    Path("observed").mkdir()
    write("observed/demand.csv", rows, notation, "MWh")
    assert_allclose(read_observed(Path("observed"), ZONE, ["A"])["demand"].A, means)


def test_an_observation_of_three_hours_counts_in_each_and_a_blank_in_none():
    Path("prices.csv").write_text(
        "MTU (UTC),A\n"
        "2025-01-06 00:00 - 00:45,20\n2025-01-06 00:45 - 01:00,140\n"
        "2025-01-06 01:00 - 04:00,30\n"
        "2025-01-06 04:00 - 04:15,10\n2025-01-06 04:15 - 05:00,-\n"
    )
    prices = read_observed(Path("prices.csv"), "UTC", ["A"])["day_ahead_price"]
    assert list(prices.A) == [50, 30, 30, 30, 10]


def test_a_months_energy_is_spread_over_that_month():
    case = one_bus(PLANT, [100] * 24 * 59, start="2019-01-01", settings={"timezone": "UTC"})
    case["exchange"] = pd.DataFrame({"time": ["2019-01-01", "2019-02-01"], "A [MWh]": [744, 1344]})
    exchange = read(case.write(Path("scenario")))["demand"].zone_exchange.values.ravel()
    assert_allclose(exchange, [1] * 744 + [2] * 672)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ("00:00 - 01:00|00:45 - 02:00", "row 3: the time '2025-01-06 00:45' UTC is in an earlier"),
        (
            "00:00 - 00:45|01:00 - 02:00",
            "row 3: a gap in the series; the row for '2025-01-06 00:45",
        ),
        ("00:00|00:15|00:45|01:00|01:15|01:30|01:45", "row 4: a gap"),
        (
            "00:00 - 2025-01-05 23:00",
            "row 2: the interval ends at '2025-01-05 23:00', which is not",
        ),
        ("00:00 - 01:00|01:00 - 01:15", "does not cover whole hours"),
    ],
)
def test_rows_that_do_not_fit_together_are_refused(times, message):
    case = one_bus(PLANT, [0], settings={"timezone": "UTC"})
    stamps = [f"2025-01-06 {one}" for one in times.split("|")]
    case["demand"] = pd.DataFrame({"time": stamps, "A": 1})
    with pytest.raises(nexus.InputError, match=message):
        read(case.write(Path("scenario")))


def test_a_block_bid_holds_for_each_hour_of_its_interval():
    case = one_bus(PLANT, [100] * 4, start="2025-01-06", settings={"timezone": "UTC"})
    bid = {"block": "b", "zone": "A", "mw": 10, "price": 5}
    case["block_bids"] = pd.DataFrame([bid | {"time": "2025-01-06 01:00 - 04:00"}])
    assert list(read(case.write(Path("whole")))["market_design"].data.part_hour) == [1, 2, 3]
    case["block_bids"] = pd.DataFrame([bid | {"time": "2025-01-06 01:00 - 01:15"}])
    with pytest.raises(nexus.InputError, match="row 2: its interval is not made of steps of 60"):
        read(case.write(Path("quarter")))


@pytest.mark.parametrize(("name", "cost"), [("demand", 10_500), ("energy", 14_000)])
def test_the_costs_of_two_scenarios_with_mixed_steps(run_case, shared, name, cost):
    run = run_case(shared / f"faults/mixed-steps-{name}/scenario")
    assert run["market"].production_cost.sum() == pytest.approx(cost)


PRESENT_LAYOUT = """\
"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"
"01/10/2025 02:00:00 - 01/10/2025 02:30:00","BZN|DE-LU","Sequence 1","40",""
"01/10/2025 02:00:00 - 01/10/2025 02:30:00","BZN|DE-LU","Sequence 2","900",""
"01/10/2025 02:30:00 - 01/10/2025 03:00:00","BZN|DE-LU","Sequence 1","50",""
"01/10/2025 02:30:00 - 01/10/2025 03:00:00","BZN|DE-LU","Sequence 2","900",""
"01/10/2025 02:00:00 - 01/10/2025 03:00:00","BZN|CH","Without Sequence","70",""
"""


def test_entsoes_present_layout_gives_the_coupled_auction_of_each_area():
    Path("prices.csv").write_text(PRESENT_LAYOUT)
    with pytest.warns(match="Sequence 2 is not the coupled auction"):
        prices = read_observed(Path("prices.csv"), "UTC", ["CH", "DE"])["day_ahead_price"]
    assert prices.to_dict("index") == {pd.Timestamp("2025-10-01"): {"DE": 45, "CH": 70}}


def test_its_load_is_demand_in_a_scenario_and_in_observations():
    Path("load.csv").write_text(
        "MTU (UTC),Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)\n"
        "01/02/2025 00:00:00 - 01/02/2025 01:00:00,BZN|A,600,1\n"
        "01/02/2025 01:00:00 - 01/02/2025 02:00:00,BZN|A,700,1\n"
    )
    assert list(demand_of(scenario_with([{"file": "load.csv"}]))) == [600, 700]
    assert list(read_observed(Path("load.csv"), "UTC", ["A"])["demand"].A) == [600, 700]


def test_its_generation_is_picked_by_the_type_of_production():
    Path("observed").mkdir()
    Path("observed/output.csv").write_text(
        "MTU (UTC),Area,Production Type,Generation (MW)\n"
        "01/02/2025 00:00:00 - 01/02/2025 01:00:00,BZN|A,Solar,6\n"
        "01/02/2025 00:00:00 - 01/02/2025 01:00:00,BZN|A,Nuclear,7\n"
    )
    Path("observed/observed.yaml").write_text(
        "generation: {file: output.csv, columns: {'A:PV': Solar}}"
    )
    assert read_observed(Path("observed"), "UTC")["generation"].to_dict("list") == {"A:PV": [6]}
