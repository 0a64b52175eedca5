"""Intuitive coupling, shift keys and Meberg's measures, on cases worked by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cases import SCENARIOS, Case, frame, series
from nexus_report import plots
from random_cases import random_case


def against_the_price():
    """B's export relieves the line from A, so it sells to C at a price above C's."""
    case = Case.read("triangle")
    case["branches"]["rating_mw"] = [100, 1000, 1000]
    case["units"] = frame("""
        unit | bus | technology | kind    | capacity_mw | cost
        a    | a   | A          | thermal | 1000        | 10
        b    | b   | B          | thermal | 1000        | 60
        c    | c   | C          | thermal | 1000        | 40
    """).assign(bus=case["buses"].bus)
    case["demand"] = series(A=[0, 0], B=[0, 0], C=[900, 200])
    return case


@pytest.mark.slow
@pytest.mark.parametrize("warm_start", [True, False])
def test_an_hour_is_made_intuitive(run_case, warm_start):
    plain = run_case(against_the_price(), frm=0)
    assert_allclose(plain["dispatch"].output[0], [600, 300, 0], atol=1e-4)
    assert_allclose(plain["market"].day_ahead_price[0], [10, 60, 35])

    run = run_case(against_the_price(), frm=0, intuitive=True, warm_start=warm_start)
    market = run["market"]
    assert_allclose(run["dispatch"].output, [[300, 0, 600], [200, 0, 0]], atol=1e-4)
    assert_allclose(market.day_ahead_price[0, [0, 2]], [10, 40], atol=1e-4)
    assert 40 - 1e-4 <= market.day_ahead_price[0, 1] <= 60 + 1e-4
    assert market.made_intuitive.values.tolist() == [True, False]
    assert_allclose(market.intuitive_cost, [3000, 0], atol=1e-3)
    assert_allclose(market.trade.sel(border="A>C"), market.trade.sum("border"))


def test_no_day_ahead_trade_goes_against_the_price_in_a_seeded_case(run_case):
    case = random_case(5, hours=48, zones=4)
    case["branches"]["rating_mw"] /= 3
    options = {"coupling": "fb", "futures_period": "none"}
    assert run_case(case, **options).derived("counterintuitive_trade").hours.sum() > 0
    run = run_case(case, intuitive=True, **options)
    assert run.derived("counterintuitive_trade").hours.sum() == 0


def three_buses(wind=(2 / 3,)):
    """Zone A's buses, each with a line of the same reactance to the one bus of zone B."""
    return Case(
        zones="zone \n A \n B",
        buses="""
            bus | zone | kv  | demand_share
            1   | A    | 380 | 1
            2   | A    | 380 | 2
            3   | A    | 380 | 3
            b   | B    | 380 | 1
        """,
        branches="""
            branch | from_bus | to_bus | x_pu | rating_mw
            one    | 1        | b      | 0.01 | 9000
            two    | 2        | b      | 0.01 | 9000
            three  | 3        | b      | 0.01 | 9000
        """,
        borders="""
            from_zone | to_zone | ntc_mw | ltc_mw | coupling
            A         | B       | 0      | 0      | fb
            B         | A       | 0      | 0      | fb
        """,
        units="""
            unit  | bus | technology | kind     | capacity_mw | cost | availability
            large | 1   | Gas        | thermal  | 600         | 20   |
            small | 2   | Gas        | thermal  | 100         | 10   |
            wind  | 2   | Wind       | variable | 300         | 0    | wind
            spare | b   | Gas        | thermal  | 900         | 90   |
        """,
        profiles=series(wind=list(wind)),
        demand=series(A=[600] * len(wind), B=[200] * len(wind)),
    )


def first_key(run):
    """What A exports at bus 1 all takes that bus's line."""
    ptdf = run["market"].zonal_ptdf.sel(critical="one >")
    return (ptdf.sel(zone="A") - ptdf.sel(zone="B")).values


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gsk", "key"),
    [("units", 1 / 3), ("flexible_units", 1 / 2), ("net_injection", 4 / 5), ("dispatch", 5 / 8)],
)
def test_shift_keys(run_case, gsk, key):
    assert_allclose(first_key(run_case(three_buses(), gsk=gsk)), key)


@pytest.mark.slow
@pytest.mark.parametrize("warm_start", [True, False])
def test_hourly_keys_set_each_hours_limit(run_case, warm_start):
    """With keys k, line one carries k · (600 + export) − 100 MW, and may carry 350."""
    case = three_buses(wind=[2 / 3, 1])
    case["branches"]["rating_mw"] = [350, 9000, 9000]
    options = {"gsk": "dispatch", "gsk_period": "hour", "frm": 0, "min_ram": None}
    run = run_case(case, warm_start=warm_start, **options)
    # The pre-run has the keys 0.6 of capacity, so it exports 150 MW.
    keys = np.array([450, 350]) / 750
    assert_allclose(first_key(run), keys)
    assert_allclose(run["market"].net_position[:, 0], np.minimum(450 / keys - 600, 200))


def test_unlimited_coupling_gives_one_price(run_case):
    run = run_case(SCENARIOS / "triangle", coupling="unlimited")
    assert run.derived("full_convergence").sel(region="all") == 3
    assert run["market"].trade.max() > 1500


@pytest.mark.slow
def test_the_measures_of_a_coupling(run_case, cli):
    """In the first hour, B's 300 MW and 100 of A's flow on to C, which is cheaper than B."""
    run = run_case(against_the_price(), frm=0)
    assert run.derived("price_statistics")["median"].values.tolist() == [10, 35, 22.5]
    assert run.derived("full_convergence").to_series().to_dict() == {"all": 1, "A+B+C": 1}
    against = run.derived("flow_against_price").to_series()
    assert against[against > 0].to_dict() == {"B>C": 1}
    binding = run.derived("congested_hours").by_branch.to_series()
    assert binding[binding > 0].tolist() == [1]
    assert_allclose(plots.flow_duration(run, border="B>C").data[1].y, [400, 200 / 3], rtol=1e-6)

    case = against_the_price()
    case["borders"]["ntc_mw"] = 150
    atc = run_case(case, coupling="atc")
    full = atc.derived("congested_hours").by_border.to_series()
    assert full[full > 0].to_dict() == {"A>B": 1, "A>C": 2, "B>C": 1}

    # Under ATC, A sells 300 and then 200, of which a third passes through B.
    compared = json.loads(cli("diff", run.path, atc.path, "--json").out)["compared"][0]
    assert compared["values"] == pytest.approx({"A>B": 0, "A>C": 150, "B>C": 150}, abs=1e-3)


@pytest.mark.slow
def test_a_sweep_sets_the_measures_side_by_side(cli):
    scenario = against_the_price().write("case")
    vary = ("--vary", "market.coupling=fb,unlimited", "--set", "market.frm=0")
    assert cli("sweep", "market", "--scenario", scenario, "--out", "study", *vary).status == 0
    table = pd.read_csv("study/comparison.csv")
    assert table["market.full_convergence all (h)"].tolist() == [1, 2]
    assert table["market.flow_against_price B>C (h)"].tolist() == [1, 0]
    assert "market.congested_hours_by_border A>B (h)" in table
