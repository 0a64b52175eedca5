"""Policies reach the market, and are judged there. Scarcity shows in the price."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cases import SCENARIOS, Case, frame, one_bus, series, two_buses
from nexus_kit.templates.market import merit_order

ALONE = {"distributed": None, "economy": None, "security": None}
NO_CANDIDATES = "candidate | bus | technology | kind | potential_mw"


@pytest.fixture
def plan(run_case):
    def run(case, use=None, **options):
        overrides = {f"investments.{name}": value for name, value in options.items()}
        return run_case(case, "platform", use=ALONE | (use or {}), set=overrides)

    return run


@pytest.mark.slow
@pytest.mark.parametrize("market", ["emark", "nodal"])
def test_a_plant_built_for_a_target_runs_in_the_market(plan, market):
    run = plan(SCENARIOS / "idle-plant", {"market": market}, renewable_target=4.38e6)
    assert run["generation_mix"].generation.item() == pytest.approx(4.38e6)
    assert run.headlines["Target renewable_target"].startswith("met in the dispatch")
    assert "48 hours" in run.headlines["Year studied"]
    earnings = run.derived("earnings")
    assert (earnings.earned, earnings.cost) == pytest.approx((-10 * 4.38e6, 500 * 100_000))


def test_a_plant_that_stands_runs_just_as_much_as_the_target_needs(plan):
    case = Case.read("idle-plant")
    case["units"].loc[1] = ["wood", "a", "Biomass", "thermal", 1000, 60]
    run = plan(case, renewable_target=4.38e6)
    assert run["generation_mix"].generation.item() == pytest.approx(4.38e6)
    assert run["expansion"].target_cost.item() == pytest.approx(10, abs=1e-3)


def test_a_market_that_ignores_the_policy_is_caught(plan):
    run = plan(SCENARIOS / "idle-plant", {"market": merit_order}, renewable_target=4.38e6)
    assert run["expansion"].target_shortfall == 0
    assert run.derived("targets").shortfall == pytest.approx(4.38e6)
    assert run.headlines["Target renewable_target"].startswith("MISSED")
    assert (
        "renewable_target is missed by 4,380,000 MWh a year in the final dispatch" in run.warnings
    )


def test_a_premium_puts_the_zones_wind_before_cheaper_power(plan):
    units = """
        unit | bus | kind     | capacity_mw | cost | availability
        wind | a   | variable | 100         | 5    | breeze
        free | b   | variable | 900         | 0    | breeze
    """
    case = two_buses(units, {"A": [200, 200], "B": [0, 0]}, profiles=series(breeze=[0.5]))
    case["candidates"] = frame(NO_CANDIDATES)
    run = plan(case, renewable_target=60 * 8760)
    assert run.derived("targets").shortfall == pytest.approx(10 * 8760)
    assert_allclose(run["dispatch"].output.sel(unit="wind"), 50)


def test_a_winter_limit_holds_for_a_winter(plan):
    run = plan(SCENARIOS / "idle-plant", winter_import_limit=1_310_400)
    assert run["expansion"].capacity.item() == pytest.approx(700)
    assert_allclose(run["market"].net_position.sel(zone="H"), -300)
    assert run.derived("targets").shortfall == 0


def test_a_winter_limit_on_july_says_that_it_has_no_effect(plan):
    case = Case.read("idle-plant")
    case["demand"]["time"] = case["demand"].time.str.replace("-01-", "-07-")
    run = plan(case, winter_import_limit=1_310_400)
    assert "winter_import_limit has no effect" in run.warnings[0]


@pytest.mark.slow
def test_typical_days_do_not_blur_a_winter_limit(plan):
    """March has more demand and less wind than April, and two typical days stand for both."""
    case = Case.read("idle-plant")
    time = pd.date_range("2019-03-22", "2019-04-10 23:00", freq="h")
    random = np.random.default_rng(1)
    daily = np.repeat(random.uniform(0, 1, (2, 20)), 24, axis=1)
    case["demand"] = series(time[0], H=900 + 100 * daily[0] + 30 * (time.month == 3), N=100)
    case["profiles"] = series(time[0], wind=0.4 * daily[1] + 0.1 * (time.month == 4))
    case["units"].loc[1] = ["wind", "a", "Wind", "variable", 300, 0]
    case["units"]["availability"] = ["", "wind"]
    run = plan(case, winter_import_limit=1_310_400, days=2)
    assert run.derived("targets").reached == pytest.approx(1_310_400, rel=1e-5)


@pytest.mark.slow
def test_what_counts_as_renewable_is_listed_or_said(plan):
    units = """
        unit       | kind     | capacity_mw | cost | availability
        Eolien     | variable | 10          | 0    | half
        Sonne      | variable | 10          | 0    | half
        ror        | variable | 10          | 0    | half
        Laufwasser | variable | 10          | 0    | half
        Kohle      | thermal  | 900         | 30   |
    """
    case = one_bus(units, [100], profiles=series(half=[0.5]), candidates=NO_CANDIDATES)
    run = plan(case, renewable_target=0)
    assert run.derived("targets").reached == pytest.approx(20 * 8760)
    assert (
        "counts Eolien, Laufwasser, Sonne, ror, and any rooftop PV; and not Kohle"
        in run.warnings[0]
    )
    case.settings["renewables"] = ["Sonne", "Eolienne"]
    run = plan(case, renewable_target=0)
    assert run.derived("targets").reached == pytest.approx(5 * 8760)
    assert "'Eolienne', which is no technology. Did you mean 'Eolien'" in run.warnings[0]


def test_scarcity_shows_in_the_price(plan):
    run = plan(SCENARIOS / "scarce")
    market = run["market"].sel(zone="H")
    assert_allclose(market.shed[market.shed > 0], [100] * 4)
    assert_allclose(market.day_ahead_price[market.shed > 0], 3000)
    assert run.headlines["Load shed"] == run.headlines["Load shed in the plan"] == "400 MWh"


@pytest.mark.slow
def test_the_plan_sees_this_years_upgrades(run_case):
    run = run_case(SCENARIOS / "bottleneck", "platform", use={"distributed": None, "economy": None})
    assert run.dataset("expansion", {"security": 1}).shed == 300 * 48
    assert run["expansion"].shed == run["market"].shed.sum() == run["risk"].risk == 0
    assert_allclose(run["dispatch"]["load"].sel(bus="a"), 800)
    assert (run.status, run.warnings) == ("converged", [])


@pytest.mark.slow
def test_the_plan_keeps_to_the_futures_as_the_market_does(run_case, plan):
    """Gas runs every other hour, and sells half its mean of 50 MW. That curtails the wind."""
    units = """
        unit | kind     | capacity_mw | cost | hedge_ratio | availability
        gas  | thermal  | 200         | 60   | 0.5         |
        coal | thermal  | 20          | 30   | 0           |
        wind | variable | 90          | 0    | 0           | gusts
    """
    zones = """
        zone | hedge_ratio
        A    | 0.5
    """
    gusts = series(gusts=[0, 1] * 2)
    case = one_bus(units, [120, 100] * 2, zones=zones, profiles=gusts, candidates=NO_CANDIDATES)
    run = run_case(case, use={"investments": "centiv"})
    assert_allclose(run["expansion"].price, [60, 0] * 2, atol=1e-3)
    assert_allclose(run["market"].day_ahead_price.sel(zone="A"), [60, 0] * 2)
    assert_allclose(plan(case, futures=False)["expansion"].price, [60, 30] * 2)
