"""The options that bring prices nearer the real ones, on cases worked by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cases import frame, one_bus, series, two_buses
from properties import assert_sound
from random_cases import random_case

SPOT_ONLY = {"futures_period": "none", "reserve_period": "none"}
ALL = {"hydro": "optimal", "water_value_spread": 0.4, "cycling": 0.5, "trade_cost": 0.1}


def prices(run):
    return run["market"].day_ahead_price.values.squeeze()


def hedged_coal(**zone):
    """Wind serves all in the first hour, and nothing in the second. So coal sells 50 MW."""
    units = """
        unit | kind     | capacity_mw | cost | hedge_ratio | availability
        coal | thermal  | 200         | 30   | 1           | 1
        wind | variable | 200         | 2    | 0           | wind
    """
    case = one_bus(units, [100, 100], profiles=series(wind=[1, 0]))
    case["zones"] = case["zones"].assign(hedge_ratio=1, **zone)
    return case


@pytest.mark.parametrize(
    ("settlement", "output", "day_ahead"),
    [("physical", [50, 100], [0, 50]), ("financial", [0, 100], [0, 100])],
)
def test_financial_futures_bind_no_output(run_case, settlement, output, day_ahead):
    run = run_case(hedged_coal(), futures_settlement=settlement)
    assert run["market"].futures.sel(unit="coal") == pytest.approx(50)
    assert_allclose(run["dispatch"].output.sel(unit="coal"), output)
    assert_allclose(run.derived("day_ahead_volume").sel(unit="coal"), day_ahead)


def test_a_unit_still_runs_for_its_downward_reserves(run_case):
    run = run_case(hedged_coal(fcr_mw=5, frr_down_mw=15), futures_settlement="financial")
    assert_allclose(run["dispatch"].output.sel(unit="coal"), [20, 100])


@pytest.mark.parametrize("cost", [40, 400])
def test_relative_offers_scale_with_cost(run_case, cost):
    case = one_bus(
        f"unit | kind | capacity_mw | cost \n gas | thermal | 100 | {cost}", [10, 30, 90]
    )
    curve = {
        "must_run": 0.2,
        "relative_discount": 0.25,
        "relative_premium": 0.1,
        "relative_markup": 0.4,
        "premium": 3,
    }
    run = run_case(case, offer_curves={"gas": curve})
    assert_allclose(prices(run), [0.75 * cost, 1.2 * cost + 3, 1.5 * cost + 3])
    assert run["market"].production_cost.sum() == pytest.approx(130 * cost)


def test_prices_go_below_zero_by_subsidies_and_by_plants_that_pay_to_run(run_case):
    """The merit order: 40 MW of coal at −50, wind's quarters at 2 less 40, 30, 20 and 10, coal."""
    units = """
        unit | kind     | capacity_mw | cost
        coal | thermal  | 100         | 30
        wind | variable | 80          | 2
    """
    curves = {
        "coal": {"must_run": 0.8, "discount": 5, "keeps_running": 0.5, "pays_to_run": 50},
        "wind": {"subsidy": 40},
    }
    run = run_case(one_bus(units, [30, 50, 110, 130, 170]), offer_curves=curves)
    assert_allclose(prices(run), [-50, -38, -8, 25, 30])
    assert_allclose(run["dispatch"].output.sel(unit="wind"), [0, 10, 70, 80, 80], atol=1e-6)
    assert run["market"].production_cost.sum() == pytest.approx(250 * 30 + 240 * 2)


def test_a_pump_is_paid_to_take_subsidised_wind(run_case):
    """It lifts the price by two of wind's steps, and then saves gas."""
    units = """
      unit | kind     | capacity_mw | cost | availability | storage_mwh | charge_mw | initial_level
      gas  | thermal  | 100         | 60   | 1            |             |           |
      wind | variable | 80          | 0    | wind         |             |           |
      pump | storage  | 40          | 0    | 1            | 40          | 40        | 0
    """
    case = one_bus(units, [10, 50], profiles=series(wind=[1, 0]))
    run = run_case(case, hydro="optimal", offer_curves={"wind": {"subsidy": 40}})
    assert_allclose(prices(run), [-20, 60])
    assert_allclose(run["dispatch"].output.sel(unit="wind"), [50, 0], atol=1e-6)


def test_cycling_follows_a_daily_swing_and_not_a_steady_load(run_case):
    """A Gaussian of 12 hours leaves exp(−π² / 2) of a daily wave."""
    units = "unit | kind | capacity_mw | cost | co2_t_per_mwh \n gas | thermal | 900 | 40 | 0.4"
    wave = 0.2 * np.cos(2 * np.pi * (np.arange(48) + 0.5) / 24)
    run = run_case(one_bus(units, 100 * (1 + wave)), cycling=0.5)
    swing = wave * (1 - np.exp(-(np.pi**2) / 2))
    assert_allclose(prices(run), 40 * np.exp(0.5 * 2 * swing), rtol=1e-4)
    run = run_case(one_bus(units, 100 * (1 + wave)), cycling=0.5, cycling_hours=6)
    swing = wave * (1 - np.exp(-(np.pi**2) / 8))
    assert_allclose(prices(run), 40 * np.exp(0.5 * 2 * swing), rtol=1e-4)
    assert_allclose(prices(run_case(one_bus(units, [100] * 5), cycling=0.5)), 40)


@pytest.mark.parametrize("coupling", ["atc", "fb"])
def test_a_border_fills_as_the_price_gap_grows(run_case, coupling):
    """R is 30, so the border's quarters cost 0, 1, 2 and 3."""
    case = two_buses(
        """
            unit | bus | kind    | capacity_mw | cost | co2_t_per_mwh
            a    | a   | thermal | 2000        | 30   | 1
            b    | b   | thermal | 2000        | 50   | 0
        """,
        {"A": [0] * 4, "B": [50, 150, 350, 500]},
        ntc=400,
    )
    market = run_case(case, trade_cost=0.1, coupling=coupling)["market"]
    last_price, last_trade = (50, 400) if coupling == "atc" else (33, 500)
    assert_allclose(market.day_ahead_price.sel(zone="B"), [30, 31, 33, last_price])
    assert_allclose(market.trade.sel(border="A>B"), [50, 150, 350, last_trade])
    assert market.congestion_rent[1].sum() == pytest.approx(150)


def dam_beside_gas():
    """The dam has 720 MWh for a day. Gas costs 30, and 40 beyond 100 MW; so R is 39."""
    return one_bus(
        """
            unit | kind    | capacity_mw | cost | storage_mwh | co2_t_per_mwh
            base | thermal | 100         | 30   |             | 1
            peak | thermal | 900         | 40   |             | 1
            dam  | dam     | 60          | 0    | 1800        | 0
        """,
        [80] * 12 + [300] * 12,
        start="2019-01-31",
        reservoir_levels=frame("month | A \n 1 | 0.1"),
    )


@pytest.mark.parametrize("plan_hours", [1, 3])
@pytest.mark.slow
def test_spread_water_values_give_a_rising_supply(run_case, plan_hours):
    """With ± 15, the dam's steps of 10 MW lie 5 apart. So a price 10 higher gets 20 MW more."""
    options = SPOT_ONLY | {"hydro": "optimal", "plan_hours": plan_hours}
    for spread, low, high in [(0, 0, 60), (15 / 39, 20, 40)]:
        run = run_case(dam_beside_gas(), water_value_spread=spread, **options)
        assert_allclose(run["dispatch"].output.sel(unit="dam"), [low] * 12 + [high] * 12, atol=1e-3)


def test_a_plan_in_blocks_keeps_the_optimum_where_hours_are_alike(run_case):
    units = """
        unit | kind    | capacity_mw | cost | storage_mwh | charge_mw | charge_efficiency
        base | thermal | 100         | 10   |             |           |
        peak | thermal | 900         | 50   |             |           |
        pump | storage | 30          | 0    | 2000        | 30        | 0.5
    """
    run = run_case(one_bus(units, [60] * 12 + [180] * 12), hydro="optimal", plan_hours=4)
    assert run["market"].production_cost.sum() == pytest.approx(12 * (900 + 1000 + 65 * 50))


@pytest.mark.parametrize("coupling", ["atc", "fb"])
@pytest.mark.slow
def test_all_together_conserve_energy_water_and_money(run_case, coupling):
    case = random_case(3, hours=50, start="2019-03-30 00:00")  # a day of 23 hours
    run = run_case(case, coupling=coupling, plan_hours=3, **ALL)
    assert not [text for text in run.warnings if "no effect" in text and "market" in text]
    assert_sound(case, run, coupling)


@pytest.mark.slow
def test_an_option_that_cannot_act_says_so(run_case):
    case = dam_beside_gas()
    assert "no effect with hydro: heuristic" in " ".join(
        run_case(case, water_value_spread=0.4).warnings
    )
    case["units"]["co2_t_per_mwh"] = 0
    warnings = " ".join(run_case(case, **ALL).warnings)
    assert "cycling has no effect" in warnings
    assert "water_value_spread has no effect" in warnings


def test_storage_takes_a_surplus_that_a_plan_in_blocks_has_blurred(run_case):
    units = """
        unit    | kind     | capacity_mw | cost | availability | storage_mwh | initial_level
        wind    | variable | 220         | 0    | wind         |             |
        gas     | thermal  | 200         | 50   |              |             |
        battery | storage  | 150         | 0    |              | 500         | 0
    """
    wind = np.array([220, 100, 100, 0, 0, 0]) / 220
    case = one_bus(units, [100] * 6, profiles=series(wind=wind))
    case["units"] = case["units"].assign(charge_mw=[0, 0, 150])
    run = run_case(case, hydro="optimal", plan_hours=3, **SPOT_ONLY)
    assert run["market"].production_cost.sum() == pytest.approx((300 - 120) * 50)
    assert run["market"].day_ahead_price[0] > 40  # the battery's bid, and not the wind's
