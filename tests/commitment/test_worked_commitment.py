"""Cases that can be worked by hand."""

import numpy as np
import pytest

from cases import frame, one_bus

COMMITMENT = {"market": "commitment"}
DEMAND = [150, 290, 160, 280]
UNITS = """
unit | kind    | capacity_mw | cost | stable_mw | no_load_cost | start_cost | min_down_h | initial_h
base | thermal | 200         | 10   |           |              |            |            |
mid  | thermal | 150         | 30   | 60        | 100          | 600        | 2          | -100
peak | thermal | 100         | 80   |           |              |            |            |
"""


def cost(run):
    return float(run["market"].production_cost.sum())


def output(run, unit):
    return run["dispatch"].output.sel(unit=unit).values.tolist()


def prices(run):
    return run["market"].day_ahead_price.values[:, 0].tolist()


def test_a_unit_stays_on_through_a_dip_and_its_loss_is_repaid(run_case):
    run = run_case(one_bus(UNITS, DEMAND), use=COMMITMENT)
    assert output(run, "mid") == [0, 90, 60, 80]
    assert cost(run) == 14_300
    assert prices(run) == [10, 30, 10, 30]
    assert run["market"].uplift.sel(committed_unit="mid").item() == 2100
    assert run.derived("operating_cost").sum() == 14_300
    assert run["generation_mix"].variable_cost.sum() == 14_300 * 8760 / 4
    assert run.warnings == []


def test_with_a_shorter_down_time_it_stops(run_case):
    units = frame(UNITS).assign(min_down_h=1)
    assert cost(run_case(one_bus(units, DEMAND), use=COMMITMENT)) == 13_600


def test_spinning_reserve_starts_it_an_hour_early(run_case):
    units = frame(UNITS).assign(commitment=["fixed", "", ""])
    zones = """
        zone | spinning_mw
        A    | 70
    """
    run = run_case(one_bus(units, DEMAND, zones=zones), use=COMMITMENT)
    assert output(run, "mid")[0] == 60
    assert cost(run) == 16_100
    assert run["dispatch"].spinning.sum("unit").values.tolist() == [70] * 4
    assert run["market"].spinning_price.values[1, 0] == 80 - 30


PLAIN = """
    unit  | kind    | capacity_mw | cost
    cheap | thermal | 60          | 10
    dear  | thermal | 100         | 80
"""
BLOCKS = """
    block | group | zone | time              | mw | price
    large | plant | A    | 2019-01-07T00:00Z | 50 | 30
    small | plant | A    | 2019-01-07T00:00Z | 30 | 30
"""


def test_an_exchange_rejects_a_block_that_would_lose(run_case):
    case = one_bus(PLAIN, [100], block_bids=frame(BLOCKS)[:1])
    run = run_case(case, use=COMMITMENT, pricing="exchange")
    assert cost(run) == 3800
    assert run["market"].block_gain.item() == 50 * (80 - 30)
    assert "rejected at a gain: large" in run.headlines["Block bids"]

    with_uplift = run_case(case, use=COMMITMENT)
    assert cost(with_uplift) == 2000
    assert "1,000 EUR of losses repaid" in with_uplift.headlines["Block bids"]


def test_the_smaller_block_of_its_group_wins(run_case):
    run = run_case(one_bus(PLAIN, [100], block_bids=BLOCKS), use=COMMITMENT, pricing="exchange")
    market = run["market"]
    assert cost(run) == 2300
    assert prices(run) == [80]
    assert market.block_accepted.to_series().to_dict() == {"large": False, "small": True}
    assert market.consumer_cost.sum() == 8000 == cost(run) + market.producer_surplus.sum()


def test_on_an_exchange_an_open_price_rises_until_the_unit_loses_nothing(run_case):
    """With base full and peak off, any price from 10 to 80 clears the second and last hours."""
    run = run_case(one_bus(UNITS, DEMAND), use=COMMITMENT, pricing="exchange")
    assert cost(run) == 14_300
    assert np.dot(output(run, "mid"), prices(run)) == pytest.approx(230 * 30 + 300 + 600)
    assert max(prices(run)) <= 80
    assert run["market"].unpaid_loss.sum() == 0


def test_a_unit_that_would_lose_is_rejected_and_reported(run_case):
    units = """
        unit  | kind    | capacity_mw | cost | stable_mw
        cheap | thermal | 60          | 10   |
        lumpy | thermal | 50          | 30   | 50
        dear  | thermal | 100         | 80   |
    """
    run = run_case(one_bus(units, [100]), use=COMMITMENT, pricing="exchange")
    assert cost(run) == 3800
    assert run["market"].forgone_gain.item() == 50 * (80 - 30)


def test_a_longer_stop_makes_a_dearer_start(run_case):
    """Mid starts after 100 hours and after 1, which costs 900 and 600."""
    start_costs = """
        unit | hours_off | cost
        mid  | 2         | 900
    """
    case = one_bus(frame(UNITS).assign(min_down_h=1), DEMAND, start_costs=start_costs)
    assert cost(run_case(case, use=COMMITMENT)) == 13_600 + 300


def test_a_ramp_cost_counts_each_change_also_at_a_start(run_case):
    units = frame(UNITS).assign(ramp_cost=[0, 1, 0])
    assert cost(run_case(one_bus(units, DEMAND), use=COMMITMENT)) == 14_300 + 90 + 30 + 20


def test_a_unit_holds_what_it_can_ramp_in_each_products_time(run_case):
    """At 120 MW an hour: 1 MW of FCR, 10 MW in five minutes, and 30 MW in fifteen."""
    units = """
        unit | kind    | capacity_mw | cost | ramp_mw
        one  | thermal | 500         | 10   | 120
    """
    zones = """
        zone | fcr_mw | frr_up_mw
        A    | 3      | 40
    """
    run = run_case(one_bus(units, [200], zones=zones), use=COMMITMENT, secondary_share=0.5)
    dispatch = run["dispatch"]
    assert dispatch.fcr.item() <= 1
    assert dispatch.fcr.item() + dispatch.secondary_up.item() == pytest.approx(10)
    assert dispatch.fcr.item() + dispatch.frr_up.item() == pytest.approx(30)
    assert run["market"].fcr_shortfall.item() + run["market"].frr_up_shortfall.item() == 13


def test_after_an_exchange_reserves_add_a_unit_and_its_loss_is_reported(run_case):
    units = frame(UNITS).assign(commitment=["fixed", "slow", ""], cost=[10, 30, 200])
    zones = """
        zone | spinning_mw
        A    | 70
    """
    run = run_case(one_bus(units, [150], zones=zones), use=COMMITMENT, pricing="exchange")
    assert output(run, "mid") == [60]
    assert prices(run) == [10]
    assert run["market"].unpaid_loss.sel(committed_unit="mid") == 600 + 100 + 60 * (30 - 10)


@pytest.mark.slow
def test_a_down_time_reaches_into_the_next_day(run_case):
    """With no look ahead, mid stops in the first day's last hour, and so misses the next peak."""
    demand = [290] * 23 + [100] + [290] * 25
    blind = run_case(one_bus(UNITS, demand), use=COMMITMENT, window_h=24)
    assert output(blind, "mid")[22:26] == [90, 0, 0, 90]
    ahead = run_case(one_bus(UNITS, demand), use=COMMITMENT)
    assert output(ahead, "mid")[22:26] == [90, 60, 90, 90]
    assert ahead["market"].sizes["day"] == 3


def test_other_markets_say_what_they_leave_out(run_case):
    run = run_case(one_bus(UNITS, DEMAND, block_bids=BLOCKS))
    said = " ".join(run.warnings)
    assert "leaves out the stable output, least times and cycling costs of mid" in said
    assert "leaves out the table block_bids" in said


def test_defaults_go_by_technology_and_are_named(run_case):
    units = """
        unit  | technology | kind    | capacity_mw | cost | commitment
        fleet | Hard coal  | thermal | 3000        | 20   |
        free  | Hard coal  | thermal | 500         | 200  | none
        small | Hard coal  | thermal | 50          | 300  |
        odd   | Fusion     | thermal | 500         | 400  |
    """
    case = one_bus(units, [900, 900, 2000, 3000])
    run = run_case(case, use=COMMITMENT, defaults=True)
    dispatch = run["dispatch"]
    assert dispatch.on.to_pandas().to_dict("list") == {"fleet": [2, 2, 2, 3]}
    assert dispatch.cycling_cost.sum() == 9 * 0.1 * 1000 * 20 + 1000 * 50
    assert "assumed: Hard coal as coal" in run.warnings[0]
    assert "Fusion" in run.warnings[1]

    case["units"] = case["units"].drop(columns="commitment")
    assert "set the option defaults" in run_case(case, use=COMMITMENT).warnings[0]


def test_a_plan_that_saw_no_start_costs_is_told_apart_from_the_market(run_case):
    """Starting `mid` would save 50 MW × 4 h × (80 − 30), which is less than the start."""
    units = frame(
        """
        unit | kind    | capacity_mw | cost | start_cost | initial_h
        base | thermal | 200         | 10   |            |
        mid  | thermal | 150         | 30   | 20000      | -100
        peak | thermal | 100         | 80   |            |
        """
    )
    run = run_case(one_bus(units, [250] * 4), use=COMMITMENT | {"investments": "centiv"})
    (warning,) = [text for text in run.warnings if "was planned" in text]
    assert "mean price of 30.0, and the market gives 80.0" in warning
    assert "start costs" in warning
