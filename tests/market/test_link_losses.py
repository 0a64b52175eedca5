"""A link with a loss, through every module."""

import pytest
from numpy.testing import assert_allclose

from cases import frame, two_buses

UNITS = """
    unit  | bus | kind    | capacity_mw | cost | hedge_ratio
    cheap | a   | thermal | 1000        | 24   | 0.5
    dear  | b   | thermal | 1000        | 60   | 0.5
"""
MARKETS = ["emark", "nodal"]


def linked(units=UNITS, demand=(48, 200), loss=0.04):
    """Two areas that only a link of 100 MW joins. It is entered against the flow."""
    case = two_buses(units, {"A": [50] * len(demand), "B": list(demand)})
    case["branches"] = case["branches"].iloc[:0]
    case["links"] = frame(f"""
        link | from_bus | to_bus | rating_mw | loss
        dc   | b        | a      | 100       | {loss}
    """)
    return case


@pytest.mark.parametrize("market", MARKETS)
def test_a_link_with_room_holds_prices_apart_by_its_loss(run_case, market):
    run = run_case(linked(), use={"market": market})
    result = run["market"]
    assert_allclose(result.day_ahead_price, [[24, 25], [24, 60]])
    assert_allclose(run["dispatch"].link_flow[:, 0], [-50, -100])
    assert_allclose(result.trade.sel(border="A>B"), [50, 100])
    assert_allclose(result.net_position, [[50, -48], [100, -96]], atol=1e-6)
    assert_allclose(result.congestion_rent, [[0, 0], [96 * 60 - 100 * 24, 0]], atol=1e-6)
    paid = result.consumer_cost - result.production_cost - result.producer_surplus
    assert_allclose((paid - result.congestion_rent).sum("zone"), 0, atol=1e-6)


@pytest.mark.parametrize("market", MARKETS)
def test_no_link_burns_power_at_negative_prices(run_case, market):
    units = """
        unit | bus | kind    | capacity_mw | cost
        one  | a   | thermal | 200         | -20
        two  | b   | thermal | 200         | -10
    """
    run = run_case(linked(units, demand=[50, 50]), use={"market": market})
    assert_allclose(run["dispatch"].link_flow, -50 / 0.96)
    assert_allclose(run["market"].day_ahead_price, [[-20, -20 / 0.96]] * 2)


def test_futures_lose_too(run_case):
    case = linked(demand=[200, 200])
    case["zones"]["hedge_ratio"] = [0, 0.24]
    case["borders"]["ltc_mw"] = 100
    assert_allclose(run_case(case)["market"].futures[0], [50, 0])


def test_the_plan_costs_what_the_market_does(run_case):
    case = linked()
    case["candidates"] = frame("candidate | bus | technology | kind | potential_mw")
    run = run_case(case, use={"investments": "centiv"}, set={"investments.futures": False})
    by_hand = (100 + 150) * 24 + 104 * 60
    assert run["expansion"].total_cost.item() == pytest.approx(by_hand * 8760 / 2, rel=1e-5)
    assert run["market"].production_cost.sum().item() == pytest.approx(by_hand)


def test_redispatch_makes_up_for_what_a_link_loses(run_case):
    """The line carries 60 MW. So A sends 40 of its 100 over the link, and B replaces the 8 lost."""
    case = two_buses(UNITS, {"A": [0], "B": [100]}, rating=60)
    case["links"] = linked(loss=0.2)["links"]
    run = run_case(case, use={"redispatch": "redispatch"})
    assert_allclose(run["dispatch"].link_flow, 0)
    assert_allclose(run["redispatch"].output, [[100, 8]], rtol=1e-6)
    assert_allclose(run["redispatch"].link_flow, -40)
    assert not any("net positions" in warning for warning in run.warnings)
