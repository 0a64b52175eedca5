"""Plants that plan for themselves, and borders whose capacity is auctioned."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from cases import frame, one_bus, series, two_buses
from nexus_kit.markets import Past, Prospect, SelfSchedule
from nexus_kit.markets.bidding.offers import Steps
from random_cases import random_case

# The plant of the worked case, beside wind that sets the price and can hold no reserve.
UNITS = """
unit |kind    |capacity_mw|cost|fuel|efficiency|availability|stable_mw|start_cost|initial_h|ramp_mw
plant|thermal |100        |30  |    |          |            |40       |600       |-9       |120
rest |variable|1000       |0   |rest|1         |1           |         |          |         |
"""
PRICES = [20, 20, 50, 50]


def worked_case(prices=PRICES, **zone):
    zones = pd.DataFrame([{"zone": "A"} | zone])
    return one_bus(UNITS, [500] * 4, fuel_prices=series(rest=prices), zones=zones)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("zone", "share", "price", "expected", "output"),
    [
        ({"frr_up_mw": 10, "frr_down_mw": 10}, 1, "secondary_up_price", 35, [50, 50, 90, 90]),
        ({"frr_up_mw": 10}, 0, "frr_up_price", 10, [0, 0, 90, 90]),
        ({"frr_down_mw": 10}, 0, "frr_down_price", 25, [50, 50, 100, 100]),
    ],
)
def test_a_reserve_costs_the_profit_that_it_loses(run_case, zone, share, price, expected, output):
    options = {"reserve_pricing": "opportunity", "bidding": "marginal", "secondary_share": share}
    run = run_case(worked_case(**zone), **options)
    assert run["market"][price].item() == pytest.approx(expected)
    assert run["market"].reserve_payment.sum() == pytest.approx(expected * 10 * 4)
    assert run["dispatch"].output.sel(unit="plant").values.tolist() == output


def test_what_reserves_force_is_offered_at_zero(run_case):
    case = worked_case([-5, 5, 50, 50], frr_down_mw=10)
    for bidding, first_hour in (("cost", 50), ("marginal", 0)):
        run = run_case(case, reserve_pricing="opportunity", bidding=bidding)
        assert run["dispatch"].output.sel(unit="plant").values[:2].tolist() == [first_hour, 50]


def test_a_dynamic_offer_asks_for_a_start_where_the_plan_is_off(run_case):
    case = one_bus(
        UNITS, [50] * 4, fuel_prices=series(rest=[99] * 4), expected_prices=series(A=PRICES)
    )
    run = run_case(case, bidding="dynamic")
    assert run["market"].day_ahead_price.values.ravel().tolist() == [30.5, 30.5, 30, 30]


def test_a_dam_loses_what_its_water_would_have_earned_in_dearer_hours(run_case):
    """Of its 200 MWh, 10 MW in each of the two cheap hours earn 30 less."""
    case = worked_case(frr_down_mw=10)
    dam = {"unit": "dam", "kind": "dam", "capacity_mw": 100, "storage_mwh": 1000, "inflow": "0.5"}
    rest = case["units"][1:].assign(availability="1")
    case["units"] = pd.concat([rest, pd.DataFrame([dam | {"bus": "a", "technology": "Dam"}])])
    run = run_case(case, reserve_pricing="opportunity")
    assert run["market"].frr_down_price.item() == pytest.approx(2 * 10 * 30 / 40)


@pytest.mark.parametrize("seed", range(2))
def test_a_self_schedule_is_the_best_of_all_that_keep_the_least_times(seed):
    random = np.random.default_rng(seed)
    hours, count = 6, 12
    costs = ["start_cost", "stop_cost", "no_load_cost", "ramp_cost"]
    data = pd.DataFrame(random.uniform(0, [300, 100, 50, 4], (count, 4)), columns=costs)
    data[["min_up", "min_down"]] = random.integers(1, 5, (count, 2))
    margin = random.normal(0, 10, (hours, count))
    least, most = (np.full((hours, count), mw) for mw in (40.0, 100.0))
    hours_on = random.choice([-3, -1, 1, 2], count)
    each = np.arange(count)
    steps = Steps(each, each, 0 * most[0], most[0], 0 * most[0], each, None)
    prospect = Prospect(margin, least, most, most, least < 0)
    best = SelfSchedule(steps, data.assign(sets=1), prospect)
    past = Past(hours_on, 100.0 * (hours_on > 0))

    def profit(unit, output):
        own = data.loc[unit]
        was_on = hours_on[unit] > 0
        on = np.concatenate([[not was_on], [was_on] * abs(hours_on[unit]), output > 0]) * 1
        changes = np.flatnonzero(np.diff(on)) + 1
        if (np.diff(changes) < np.where(on[changes[:-1]], own.min_up, own.min_down)).any():
            return -np.inf
        switch = np.diff(on[1:])
        moved = np.abs(np.diff(output, prepend=100 * was_on)).sum()
        counts = [(switch > 0).sum(), (switch < 0).sum(), (output > 0).sum(), moved]
        return margin[:, unit] @ output - own.to_numpy()[:4] @ counts

    ways = np.array(list(product([0, 40, 100], repeat=hours)))
    for unit in each:
        most = max(profit(unit, way) for way in ways)
        assert best.profit(past)[unit] == pytest.approx(most)
        assert profit(unit, best.output(past, slice(0, hours))[:, unit]) == pytest.approx(most)


TWO = """
    unit | bus | kind    | capacity_mw | cost | fuel | efficiency
    a    | a   | thermal | 300         | 0    | a    | 1
    b    | b   | thermal | 300         | 40   |      |
"""


def last_hours(run, count):
    market = run["market"].isel(time=slice(-count, None))
    return [market[name].sum().item() for name in ("production_cost", "congestion_rent")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("allocation", "expected"),
    [("implicit", [13_500, 1500]), ("explicit", [14_000, 1000]), ("nominated", [14_500, 500])],
)
def test_a_border_opens_the_way_that_paid_last_week(run_case, allocation, expected):
    demand = {"A": [100] * 170, "B": [100] * 170}
    case = two_buses(TWO, demand, ntc=50, fuel_prices=series(a=[20] * 169 + [50]))
    case["borders"]["allocation"] = allocation
    assert last_hours(run_case(case), 2) == expected


def test_the_option_overrides_the_scenario_and_given_prices_override_last_weeks(run_case):
    tables = {"fuel_prices": series(a=[20, 50]), "expected_prices": series(A=[1, 1], B=[2, 2])}
    case = two_buses(TWO, {"A": [100, 100], "B": [100, 100]}, ntc=50, **tables)
    assert last_hours(run_case(case, allocation={"B": "nominated"}), 2) == [14_500, 500]


@pytest.mark.parametrize(
    ("demand", "flow"), [({"A": [100], "B": [30]}, 30), ({"A": [280], "B": [99]}, 20)]
)
def test_a_nominated_flow_neither_dumps_nor_sheds(run_case, demand, flow):
    tables = {"fuel_prices": series(a=[50]), "expected_prices": series(A=[1], B=[2])}
    run = run_case(two_buses(TWO, demand, ntc=50, **tables), allocation={"A>B": "nominated"})
    market = run["market"]
    assert market.trade.sel(border="A>B").item() == pytest.approx(flow, abs=1e-3)
    assert market.shed.sum() == market.surplus.sum() == 0
    assert market.day_ahead_price.values.tolist() == [[50, 40]]


@pytest.mark.slow
@pytest.mark.parametrize("hydro", ["heuristic", "optimal"])
@pytest.mark.parametrize("allocation", ["explicit", "nominated"])
def test_behind_a_closed_border_a_dam_borrows_water_for_its_own_zone(run_case, allocation, hydro):
    """Coupled, A imports its 50 MW at 40, as the dam has no inflow and must keep its level."""
    units = """
        unit | bus | kind    | capacity_mw | cost | storage_mwh | discharge_efficiency
        dam  | a   | dam     | 200         | 0    | 1000        | 0.8
        b    | b   | thermal | 300         | 40   |             |
    """
    tables = {"expected_prices": series(A=[1, 1], B=[2, 2])}
    case = two_buses(units, {"A": [50, 50], "B": [100, 100]}, ntc=80, **tables)
    run = run_case(case, allocation={"A": allocation}, hydro=hydro)
    market = run["market"]
    assert market.shed.sum() == 0
    np.testing.assert_allclose(market.trade, 0, atol=0.01)
    np.testing.assert_allclose(market.day_ahead_price, 40)
    np.testing.assert_allclose(market.storage_level[:, 0], [437.5, 375], atol=0.01)
    assert any("dams end 125 MWh below their levels" in text for text in run.warnings)


def test_water_that_a_closed_border_drains_asks_no_more_than_borrowed_water(run_case):
    """Coupled, the dam gives 400 of A's 800 MWh, at B's price. Alone, it runs ahead of its plan."""
    units = """
        unit | bus | kind    | capacity_mw | cost | storage_mwh | final_level
        dam  | a   | dam     | 200         | 0    | 10000       | 0.46
        b    | b   | thermal | 300         | 40   |             |
    """
    tables = {"expected_prices": series(A=[1] * 8, B=[2] * 8)}
    case = two_buses(units, {"A": [100] * 8, "B": [100] * 8}, ntc=80, **tables)
    market = run_case(case, allocation={"A": "explicit"}, hydro="optimal")["market"]
    assert market.shed.sum() == 0
    beyond_the_plan = 1.04
    assert market.day_ahead_price.max() == pytest.approx(40 * beyond_the_plan, abs=0.01)


def test_water_that_is_borrowed_and_paid_back_is_named_too(run_case):
    """The dam bids its inflow of 50 MW, so the first hour lacks 100. Idle hours refill it."""
    units = """
        unit | kind    | capacity_mw | cost | storage_mwh | inflow
        dam  | dam     | 200         | 0    | 1000        | river
        gas  | thermal | 100         | 40   |             |
    """
    case = one_bus(units, [250, 0, 0, 0], profiles=series(river=[0.25] * 4))
    run = run_case(case, bidding="marginal", peak_share=0)
    assert run["market"].shed.sum() == 0
    assert any("dams give 100.0 MWh from later weeks" in text for text in run.warnings)
    assert not any("below their levels" in text for text in run.warnings)


@pytest.mark.slow
def test_under_cuts_a_dam_serves_its_zone_behind_a_closed_border_without_borrowing(run_case):
    units = """
        unit | bus | kind    | capacity_mw | cost | storage_mwh | inflow
        dam  | a   | dam     | 200         | 0    | 1000        | river
        b    | b   | thermal | 300         | 40   |             |
    """
    dry = series(river=[0, 0])
    tables = {"profiles": dry, "inflow_samples": dry.assign(sample="dry")}
    tables["expected_prices"] = series(A=[1, 1], B=[2, 2])
    case = two_buses(units, {"A": [50, 50], "B": [100, 100]}, ntc=80, **tables)
    run = run_case(case, allocation={"A": "explicit"}, hydro="cuts", end_water_value=60)
    assert run["market"].shed.sum() == 0
    np.testing.assert_allclose(run["market"].storage_level[:, 0], [450, 400], atol=0.01)
    assert not any("later weeks" in text for text in run.warnings)


def test_borrowed_water_does_not_ask_the_cap_where_the_pre_run_has_shed_load(run_case):
    units = """
        unit | kind    | capacity_mw | cost | storage_mwh
        dam  | dam     | 200         | 0    | 1000
        gas  | thermal | 100         | 40   |
    """
    market = run_case(one_bus(units, [150]), bidding="marginal")["market"]
    assert (market.shed.item(), market.day_ahead_price.item()) == (0, 40)


@pytest.mark.ci_cases(2)
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_random_scenario_keeps_its_reserves_and_its_laws(run_case, cli, seed):
    case = random_case(seed, hours=400)
    units = frame(case["units"])
    is_thermal = units.kind == "thermal"
    units["stable_mw"] = 0.3 * units.capacity_mw * is_thermal
    units["start_cost"] = 40 * units.capacity_mw * is_thermal
    options = {
        "reserve_pricing": "opportunity",
        "bidding": ["cost", "marginal", "dynamic"][seed % 3],
        "hydro": ["heuristic", "optimal"][seed % 2],
        "allocation": {case["zones"].zone[0]: ["explicit", "nominated"][seed // 3]},
    }
    run = run_case(case, secondary_share=0.4, **options)
    market = run["market"]
    held = run.derived("hourly_reserves")
    output = run["dispatch"].output
    assert (output + held.fcr + held.frr_up <= run.typed("investments").available() + 1e-3).all()
    assert held.frr_down.sum() > 0
    np.testing.assert_array_equal(market.expected_price[168:], market.day_ahead_price[:-168])
    earned = market.production_cost + market.producer_surplus + market.congestion_rent
    np.testing.assert_allclose(earned.sum("zone"), market.consumer_cost.sum("zone"), atol=0.1)
    if not seed:
        assert cli("report", run.path).status == 0
        page = (run.path / "report.html").read_text(encoding="utf-8")
        assert "Plant strategies" in page and "Border auctions" in page
