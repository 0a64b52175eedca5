"""The kit makes a market's datasets from a schedule and its prices."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nexus
from cases import SCENARIOS, one_bus, series
from nexus_kit.markets import market_results
from nexus_kit.templates.market import merit_order
from random_cases import random_case
from reading import investments_of


def test_the_template_clears_the_worked_case_on_a_copper_plate(run_case):
    run = run_case(SCENARIOS / "two-zone", use={"market": merit_order})
    market = run["market"]
    # Wind gives 200 and 100 MW, base 1,000, and coal the rest of 1,500 and 2,500.
    assert_allclose(run["dispatch"].output.sel(unit="coal"), [300, 1400])
    assert_allclose(market.day_ahead_price, 40)
    assert_allclose(market.branch_flow.sel(branch="tie"), [600, -300], atol=1e-3)
    assert_allclose(market.trade.sel(border="North>South"), [600, 0], atol=1e-3)
    assert_allclose(market.production_cost.sum("zone"), [22_000, 66_000])
    assert_allclose(market.producer_surplus.sel(zone="North"), [38_000, 34_000])
    generation = run["generation_mix"].generation
    assert generation.sel(technology="Nuclear") == pytest.approx(1000 * 8760)


@pytest.mark.slow
@pytest.mark.parametrize("market", ["emark", "nodal"])
def test_a_full_markets_schedule_gives_its_flows_water_and_welfare_again(run_case, market):
    run = run_case(random_case(2, hours=30), use={"market": market})
    own = run["market"]
    if market == "nodal":
        prices = {"nodal_price": own.nodal_price}
    else:
        prices = {"price": own.day_ahead_price, "shed": own.shed, "surplus": own.surplus}
    shuffled = run["dispatch"].output.sortby("unit", ascending=False).T
    again, _, mix = market_results(run.typed("grid"), run.typed("investments"), shuffled, **prices)
    for name in ("branch_flow", "storage_level", "production_cost", "producer_surplus"):
        assert_allclose(again.data[name], own[name], rtol=1e-4, atol=0.5, err_msg=name)
    assert_allclose(mix.generation, run["generation_mix"].generation, rtol=1e-5)


@pytest.fixture
def plant_and_dam():
    units = """
        unit | kind    | capacity_mw | cost | storage_mwh | inflow
        gas  | thermal | 100         | 50   |             |
        lake | dam     | 40          | 0    | 100         | river
    """
    case = one_bus(units, [100, 100], profiles=series(river=[0]))
    return investments_of(case.write("scenario"))


def test_load_that_a_schedule_leaves_unserved_is_shed(plant_and_dam):
    market, dispatch, _ = market_results(*plant_and_dam, [[60, 10], [100, 30]], [3000, 0])
    assert_allclose(market.shed.values.ravel(), [30, 0])
    assert_allclose(market.surplus.values.ravel(), [0, 30])
    assert_allclose(market.storage_level.values.ravel(), [40, 10])
    assert_allclose(dispatch.load.values.ravel(), [70, 130])


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ([[101, 0], [0, 0]], "gas gives 1 MW more than it has available"),
        ([[0, 40], [0, 40]], "01:00 UTC, lake has used 30 MWh more than its reservoir held"),
        ([[-5, 0], [0, 0]], "gas takes 5 MW more than it can charge"),
        ([[np.nan, 0], [0, 0]], "output of gas is nan"),
        ([1, 2], r"has the shape \(2,\), and needs \(time, unit\)"),
        (pd.DataFrame({"gas": [0, 0]}), "needs each time once"),
    ],
)
def test_an_impossible_schedule_is_refused(plant_and_dam, output, message):
    with pytest.raises(nexus.ModuleError, match=message):
        market_results(*plant_and_dam, output, [50, 50])
