"""DistIv's customer groups, subsidies, pace and grid fees."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import nexus
from cases import frame, one_bus, series
from nexus_interfaces import Expansion, Fleet

ALONE = {
    "modules": {
        "scenario": "files",
        "distributed": {"use": "distiv", "discount_rate": 0, "battery_efficiency": 0.81},
    }
}
SUN = np.array([0] * 10 + [0.5, 1, 1, 0.5] + [0] * 10)
CARS = """
    load | bus | sector | size_mw | min_profile | max_profile | behind_meter
    cars | A   | Cars   | 2       | 0           | 6           | true
"""
PV_DAYS = 365 * 40  # without discounting, an investment is so many times its daily cost
BATTERY_DAYS = 365 * 25


def village(tariffs=None, days=1, sun=None, **roofs):
    """100 MW all day, of which the group uses 10. Its 40 MW of PV would save it 12,000 a day:

    40 MWh that it uses at 200, and 80 that it sells at 50. That is 300 for a MW.
    """
    tariffs = {"region": "A", "retail": 200, "feed_in": 50, **(tariffs or {})}
    roofs = {
        "rooftop": "houses",
        "region": "A",
        "potential_mw": 40,
        "availability": "sun",
        "investment_cost": 300 * PV_DAYS,
        "fixed_cost": 0,
        "demand_share": 0.1,
    } | roofs
    return one_bus(
        pd.DataFrame({"unit": ["g"], "kind": "thermal", "capacity_mw": 999, "cost": 40}),
        [100] * 24 * days,
        profiles=series(sun=np.tile(SUN, days) if sun is None else sun),
        tariffs=pd.DataFrame([tariffs]),
        rooftops=pd.DataFrame([roofs]),
    )


def at_prices(prices):
    def investments(fleet: Fleet) -> Expansion:
        nothing = {name: [] for name, spec in Expansion.variables.items() if spec.dims == "unit"}
        return Expansion.build({"time": fleet.labels("time"), "unit": []}, price=prices, **nothing)

    return {"investments": investments}


@pytest.mark.parametrize(
    ("cost", "subsidy", "built"), [(300, 0, 20), (430, 0, 0), (250, 0, 100 / 3), (400, 160, 30)]
)
def test_the_buildings_for_which_it_pays_fill_their_roofs(run_case, cost, subsidy, built):
    """Costs run from 70 to 130 % of the mean. No neighbour's demand counts as one's own."""
    case = village(investment_cost=cost * PV_DAYS, subsidy=subsidy * PV_DAYS)
    result = run_case(case, ALONE)["distributed"]
    assert result.pv_capacity.item() == pytest.approx(built)
    assert_allclose(result.pv_output.squeeze(), built * SUN, rtol=1e-6)
    assert result.self_consumption.item() == pytest.approx(1 / 3 if built else 0)
    # A subsidy is a transfer, so the cost is that of the cheapest roofs, in full.
    assert result.annual_cost.item() == pytest.approx(365 * cost * built * (0.7 + 0.3 * built / 40))
    if subsidy:
        assert result.subsidies.item() == pytest.approx(built * subsidy * PV_DAYS)


def test_a_battery_keeps_to_its_power_and_acts_early(run_case):
    """40 MWh and 8 MW. It takes 32 MWh, and gives 25.92 at 200 in place of selling them at 50."""
    gain = (25.92 * 200 - 32 * 50) / 40
    case = village(
        {"battery_potential_mwh": 40, "battery_cost": gain * BATTERY_DAYS},
        investment_cost=0,
        battery_hours=5,
    )
    result = run_case(case, ALONE)["distributed"]
    assert result.battery_capacity.item() == pytest.approx(20)  # half of them
    assert_allclose(2 * result.battery_output.squeeze()[10:14], -8)
    assert_allclose(2 * result.battery_output.clip(0).sum(), 25.92, rtol=1e-6)


def least_bill(demand, pv, buy, sell, mwh, mw, car):
    """A plain LP. The car may charge at up to three times its load, with each day's energy kept."""
    hours = len(demand)
    one, zero = np.eye(hours), np.zeros((hours, hours))
    # bought, sold, PV, charge, discharge, level, car
    balance = [one, -one, one, -one, one, zero, -one]
    level = [zero, zero, zero, -0.9 * one, one / 0.9, one - np.roll(one, 1, axis=0), zero]
    days = np.kron(np.eye(hours // 24), np.ones(24))
    rows = np.vstack([np.hstack(balance), np.hstack(level), np.hstack([0 * days] * 6 + [days])])
    upper = [np.inf, np.inf, pv, mw, mw, mwh, 3 * car]
    return linprog(
        np.concatenate([buy, -sell, np.zeros(5 * hours)]),
        A_eq=rows,
        b_eq=np.concatenate([demand, np.zeros(hours), [24 * car] * len(days)]),
        bounds=[(0, most) for own in upper for most in np.broadcast_to(own, hours)],
    ).fun


@pytest.mark.parametrize("seed", [0, 1])
def test_battery_and_car_give_the_bill_of_a_plain_lp(run_case, seed):
    """With hourly tariffs, and a feed-in that is at times negative."""
    random = np.random.default_rng(seed)
    sun = (np.tile(SUN, 4) * random.uniform(0.2, 1, 96)).round(3)
    shape = random.uniform(0.5, 1.5, 96).round(3)
    prices = random.uniform(-80, 200, 96).round(1)
    tariffs = {"market_link": 1, "energy_price": 50, "battery_potential_mwh": 50, "battery_cost": 0}
    roofs = {
        "potential_mw": 120,
        "investment_cost": 0,
        "demand_profile": "shape",
        "loads_share": 0.5,
    }
    case = village(tariffs, 4, sun, **roofs)
    case["profiles"] = series(start="2019-01-07", sun=sun, shape=shape)
    case["loads"] = frame(CARS).assign(size_mw=6, max_profile=3)
    case.settings["timezone"] = "UTC"
    result = run_case(case, ALONE, use=at_prices(prices))["distributed"].squeeze()
    assert result.load_share.item() == pytest.approx(0.5)

    demand = 10 * shape / shape.mean()
    net = demand + 3 + (result.shifted_demand - result.pv_output - result.battery_output).values
    buy, sell = prices + 150, prices
    bill = net @ np.where(net > 0, buy, sell)
    assert bill == pytest.approx(least_bill(demand, 120 * sun, buy, sell, 50, 25, 3), rel=1e-4)
    assert (net[sell < -1] > -1e-3).all() and (result.pv_output < 120 * sun - 1).any()


def test_the_market_manages_only_the_cars_that_prosumers_do_not(run_case):
    """Half of the group has PV, so a quarter of the cars charge at noon by themselves."""
    case = village(investment_cost=(12_000 + 24 * 150) / 40 * PV_DAYS, loads_share=0.5)
    case["loads"] = frame(CARS)
    case["units"] = frame("""
        unit  | technology | kind     | capacity_mw | cost | availability
        g     | Gas        | thermal  | 999         | 40   |
        night | Wind       | variable | 999         | 0    | night
    """).assign(bus=case["buses"].bus[0])
    case["profiles"] = series(sun=SUN, night=[1] + [0] * 23)
    case.settings["timezone"] = "UTC"
    modules = ALONE["modules"] | {"investments": "fixed", "market": "optimal"}
    run = run_case(case, {"modules": modules})
    assert run["distributed"].load_share.item() == pytest.approx(0.25)
    assert_allclose(
        run["distributed"].shifted_demand.squeeze(), np.where(SUN, 2.5, -0.5), atol=1e-5
    )
    managed = run.typed("dispatch").sector_use(run.typed("investments"))[0]
    assert managed[0, 0] == pytest.approx(0.25 * 2 + 0.75 * 12)


@pytest.mark.slow
@pytest.mark.parametrize("demand_share", [0.1, 0])
def test_building_keeps_to_its_pace(run_case, demand_share):
    case = village(investment_cost=0, demand_share=demand_share, pace=0.04, start_year=2019)
    run = run_case(case, ALONE | {"years": [2020, 2030, 2050]})
    built = [run.dataset("distributed", {"year": year}).pv_capacity.item() for year in run.years]
    assert_allclose(built, [40 * 0.08, 40 * 0.48, 40])


def test_a_subsidy_sways_the_large_household_too(run_case):
    """Beyond 20 MW, a MW earns it 150 a day."""
    case = village({"prosumer_share": 0.1}, demand_share=0, subsidy=151 * PV_DAYS)
    result = run_case(case, ALONE, set={"distributed.cost_spread": 0})["distributed"]
    assert result.pv_capacity.item() == pytest.approx(40)


def test_grid_fees_rise_to_recover_what_prosumers_avoid(run_case):
    """With the fee at 100 (1 + r), a share s builds, and avoids s × 40 of the 2,400 MWh."""
    case = village({"grid_fee": 100})
    fixed = run_case(case, ALONE)
    assert_allclose(fixed["distributed"].grid_fee_change.squeeze(), [-730_000, 0, 730_000])
    assert "the grid operator lacks 0.7 million" in fixed.headlines["Grid fees"]

    run = run_case(case, ALONE, set={"distributed.recover_grid_fees": True})
    result = run["distributed"].squeeze()
    adopted = result.pv_capacity.item() / 40
    rise = result.grid_fee_rise.item()
    assert adopted == pytest.approx(0.5 + 100 * rise / 300 / 0.6, abs=1e-3) and adopted > 0.504
    assert (1 + rise) * (2400 - 40 * adopted) == pytest.approx(2400)
    of_others = 365 * 100 * rise * (2400 - 240 * adopted)
    assert_allclose(result.grid_fee_change, [-of_others, of_others, 0], atol=1e-3)
    assert "so the others pay 0.7 million" in run.headlines["Grid fees"]


@pytest.mark.parametrize(
    ("roofs", "message"),
    [
        ({"pace": 0.1}, "row 2: 'houses' has a pace, so it needs a start_year"),
        ({"demand_share": 0, "retail": 100}, "has a retail, so it needs a demand_share"),
        ({"retail": 40}, "feed_in of 'houses' exceeds its retail"),
        ({"demand_profile": "sunn"}, "Did you mean 'sun'"),
    ],
)
def test_bad_groups_are_named(run_case, roofs, message):
    with pytest.raises(nexus.InputError, match=message):
        run_case(village(**roofs), ALONE)


def test_the_shares_of_a_region_cannot_pass_1(run_case):
    case = village(demand_share=0.6)
    case["rooftops"] = pd.concat([case["rooftops"], case["rooftops"].assign(rooftop="barns")])
    with pytest.raises(nexus.InputError, match="with 'barns', the demand_shares of its region"):
        run_case(case, ALONE)
