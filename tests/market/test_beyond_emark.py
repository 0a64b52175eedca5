"""The options that lift eMark's own limits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nexus
from cases import SCENARIOS, one_bus, series, two_buses
from peers import pandapower_net, rundcpp
from properties import assert_sound
from random_cases import random_case

PLANTS = """
    unit | kind    | capacity_mw | cost
    base | thermal | 100         | 10
    peak | thermal | 900         | 50
"""


@pytest.mark.slow
def test_a_dam_with_foresight_keeps_its_water_for_the_dear_hours(run_case):
    case = one_bus(
        """
            unit | kind    | capacity_mw | cost | storage_mwh | charge_mw | charge_efficiency
            base | thermal | 100         | 10   |             |           |
            peak | thermal | 900         | 50   |             |           |
            dam  | dam     | 60          | 0    | 1200        |           |
        """,
        [60] * 12 + [180] * 12,
        start="2019-01-31",
        reservoir_levels="""
            month | A
            1     | 0.1
        """,
    )
    ruled = run_case(case, peak_share=0)
    optimal = run_case(case, hydro="optimal")
    assert ruled["market"].production_cost.sum() == pytest.approx(12 * (400 + 1000 + 60 * 50))
    assert optimal["market"].production_cost.sum() == pytest.approx(12 * (600 + 1000 + 40 * 50))
    assert optimal["market"].storage_level[-1].item() == pytest.approx(120)


@pytest.mark.slow
def test_storage_with_foresight_runs_only_where_the_spread_pays(run_case):
    def cost(efficiency):
        case = one_bus(
            f"""
                unit | kind    | capacity_mw | cost | storage_mwh | charge_mw | charge_efficiency
                base | thermal | 100         | 10   |             |           |
                peak | thermal | 900         | 50   |             |           |
                pump | storage | 30          | 0    | 2000        | 30        | {efficiency}
            """,
            [60] * 12 + [180] * 12,
        )
        return run_case(case, hydro="optimal")["market"].production_cost.sum().item()

    assert cost(0.1) == pytest.approx(12 * (600 + 1000 + 80 * 50))
    assert cost(0.5) == pytest.approx(12 * (900 + 1000 + 65 * 50))


@pytest.mark.parametrize(
    "options",
    [
        {"hydro": "optimal"},
        {"futures_period": "quarter", "reserve_period": "day", "secondary_share": 0.4},
        {
            "storage_reserves": True,
            "reserve_period": "month",
            "gsk": "dispatch",
            "critical_outages": 2,
        },
        {
            "hydro": "optimal",
            "network": "zonal",
            "offer_curves": {"Gas": {"must_run": 0.3, "discount": 9, "markup": 5}},
        },
    ],
    ids=str,
)
@pytest.mark.slow
def test_all_still_balances_within_its_limits(run_case, options):
    case = random_case(1)
    case["units"]["ramp_mw"] = np.where(case["units"].unit.str.endswith("2"), 25, np.nan)
    assert_sound(case, run_case(case, **options))


@pytest.mark.slow
@pytest.mark.parametrize("hydro", ["heuristic", "optimal"])
def test_a_reservoir_feeds_the_next(run_case, hydro):
    units = """
        unit   | kind    | capacity_mw | cost | storage_mwh | initial_level | inflow | downstream | downstream_ratio
        g      | thermal | 900         | 50   |             |               |        |            |
        top    | dam     | 10          | 0    | 100         | 1             | river  | valley     | 0.5
        valley | dam     | 90          | 0    | 1000        | 0.5           |        |            |
    """  # noqa: E501
    run = run_case(
        one_bus(units, [200] * 48, profiles=series(river=[3])), hydro=hydro, peak_share=0
    )
    output = run["dispatch"].output.sum("time")
    level = run["market"].storage_level.sel(storage="valley")
    assert output.sel(unit="valley") + level[-1] - 500 == pytest.approx(0.5 * 30 * 48)
    assert level[-1] == pytest.approx(500, abs=16)
    circle = one_bus(units, [1], profiles=series(river=[3]))
    circle["units"]["downstream"] = ["", "valley", "top"]
    with pytest.raises(nexus.InputError, match="never back"):
        run_case(circle)


def test_a_ramp_limits_each_hours_change(run_case):
    run = run_case(
        one_bus(
            """
                unit | kind    | capacity_mw | cost | ramp_mw
                base | thermal | 200         | 10   | 30
                peak | thermal | 200         | 50   |
            """,
            [50, 150, 150, 60],
        )
    )
    assert_allclose(run["dispatch"].output.sel(unit="base"), [50, 80, 110, 80])
    assert_allclose(run["market"].day_ahead_price.squeeze(), [10, 50, 50, -500])


def test_demand_bids_step_back_as_the_price_rises(run_case):
    run = run_case(
        one_bus(
            PLANTS,
            [90, 110, 200],
            demand_bids="""
                zone | share | price
                A    | 0.2   | 30
                A    | 0.1   | 70
            """,
        )
    )
    assert_allclose(run["market"].day_ahead_price.squeeze(), [10, 30, 50])
    assert_allclose(
        [run["market"].unbought.squeeze(), run["dispatch"]["load"].squeeze()],
        [[0, 10, 40], [90, 100, 160]],
    )


def test_storage_may_hold_reserves_and_secondary_ones_need_a_running_unit(run_case):
    units = """
        unit | kind    | capacity_mw | cost | storage_mwh | charge_mw | min_mw
        idle | thermal | 100         | 20   |             |           |
        warm | thermal | 500         | 30   |             |           | 10
        pump | storage | 15          | 1    | 999         | 15        |
    """
    case = one_bus(
        units,
        [50],
        zones="""
            zone | frr_up_mw
            A    | 100
        """,
    )
    assert run_case(case, storage_reserves=True)["dispatch"].frr_up.values.tolist() == [[85, 15, 0]]
    split = run_case(case, secondary_share=0.3)
    assert_allclose(
        [split["dispatch"].secondary_up[0], split["dispatch"].frr_up[0]], [[0, 0, 30], [70, 0, 30]]
    )
    assert [
        split["market"][f"{name}_up_price"].item() for name in ("secondary", "tertiary", "frr")
    ] == pytest.approx([30, 20, 23])


def test_periods_can_be_chosen_and_stages_turned_off(run_case):
    case = one_bus(
        """
            unit | kind    | capacity_mw | hedge_ratio
            g    | thermal | 900         | 1
        """,
        [100] * 24 * 62 + [400] * 24,
        start="2019-01-29",
        zones="""
            zone | hedge_ratio
            A    | 0.5
        """,
    )
    run = run_case(case, futures_period="quarter", reserve_period="day")
    assert run["market"].futures.to_pandas().g.to_dict() == {
        pd.Timestamp("2019-01-29"): 50,
        pd.Timestamp("2019-04-01"): 200,
    }
    assert run["market"].sizes["reserve_period"] == 63
    bare = run_case(SCENARIOS / "two-zone", futures_period="none", reserve_period="none")
    assert "futures" not in bare["market"] and bare["dispatch"].output.sel(unit="base")[1] == 1000


def test_an_offer_curve_follows_what_is_available_and_leaves_costs_alone(run_case):
    units = """
        unit    | kind    | capacity_mw | cost | availability | co2_t_per_mwh
        Nuclear | thermal | 200         | 10   | half         | 0
        Gas     | thermal | 100         | 50   |              | 0.4
    """
    curve = {"must_run": 0.6, "discount": 15, "premium": 2, "opportunity": 0.5}
    run = run_case(
        one_bus(units, [50, 65, 95], profiles=series(half=[0.5])), offer_curves={"Nuclear": curve}
    )
    assert_allclose(run["market"].day_ahead_price.squeeze(), [-5, 12 + 38 * 5 / 16, 12 + 38 / 2])
    assert_allclose(run["market"].production_cost.squeeze(), [500, 650, 950])


@pytest.mark.slow
def test_shadow_prices_and_trade_from_dear_to_cheap(run_case):
    """In the triangle's second hour, ac binds.

    A MW from A to C loads it by 2/3, and the prices differ by 40.
    """
    market = run_case(SCENARIOS / "triangle", frm=0)["market"]
    assert_allclose(market.shadow_price.sel(critical="ac >")[:2], [0, 60])
    price = market.day_ahead_price.values
    ptdf = market.zonal_ptdf.values[0]
    assert_allclose(
        price[:, :1] - price, market.shadow_price.values @ (ptdf - ptdf[:, :1]), atol=1e-5
    )
    case = random_case(2, hours=48, zones=5, buses_per_zone=1, full=False)
    case["branches"]["rating_mw"] /= 5
    run = run_case(case, coupling="fb")
    trade = run["market"].trade.to_pandas()
    price = run["market"].day_ahead_price.to_pandas()
    hours = [
        ((trade[name] > 1e-4) & (price[name[0]] > price[name[2]] + 0.01)).sum() for name in trade
    ]
    assert run.derived("counterintuitive_trade").hours.values.tolist() == hours and sum(hours) > 0


@pytest.mark.slow
def test_under_n_minus_1_the_schedule_survives_any_outage(run_case):
    case = random_case(2, hours=6, zones=4, buses_per_zone=1, full=False)
    case["branches"] = case["branches"].assign(rating_mw=case["branches"].rating_mw / 4)
    branches = case["branches"]

    def worst(outages):
        positions = run_case(case, coupling="fb", frm=0, critical_outages=outages)[
            "market"
        ].net_position.values
        rest = [branches.drop(lost) for lost in branches.index]
        nets = [pandapower_net({"buses": case["buses"], "branches": left}) for left in rest]
        return max(
            np.abs(rundcpp(net, hour) / left.rating_mw).max()
            for net, left in zip(nets, rest, strict=True)
            for hour in positions
        )

    assert worst(0) > 1.1 and worst(5) == pytest.approx(1)


@pytest.mark.slow
def test_shift_keys_can_follow_the_pre_run(run_case):
    case = two_buses(
        """
            unit    | bus | kind    | capacity_mw | cost
            running | far | thermal | 500         | 10
            idle    | a   | thermal | 500         | 99
            h       | b   | thermal | 900         | 50
        """,
        {"A": [0], "B": [400]},
        buses="""
            bus | zone | kv  | demand_share
            a   | A    | 380 | 1
            far | A    | 380 | 0
            b   | B    | 380 | 1
        """,
        branches="""
            branch | from_bus | to_bus | x_pu | rating_mw
            ab     | a        | b      | 0.01 | 900
            spur   | far      | a      | 0.01 | 100
        """,
    )
    flows = [
        run_case(case, coupling="fb", frm=0, gsk=gsk)["market"]
        .branch_flow.sel(branch="spur")
        .item()
        for gsk in ("capacity", "dispatch")
    ]
    assert flows == pytest.approx([200, 100])


@pytest.mark.slow
def test_the_zonal_equivalent_of_a_zonal_grid_is_that_grid(run_case):
    case = random_case(3, hours=6, buses_per_zone=1, full=False)
    case["branches"]["rating_mw"] /= 4
    full, reduced = (
        run_case(case, coupling="fb", network=network)["market"] for network in ("full", "zonal")
    )
    susceptance = 1 / case["branches"].x_pu
    assert reduced.equivalent_error.max() < 1e-6
    assert_allclose(reduced.equivalent_susceptance[0], susceptance / susceptance.max(), rtol=1e-4)
    assert_allclose(reduced.production_cost.sum(), full.production_cost.sum(), rtol=1e-6)
    assert (
        1e-4
        < run_case(random_case(3, hours=1), network="zonal")["market"].equivalent_error.max()
        < 0.3
    )
