import numpy as np
import pytest
from numpy.testing import assert_allclose

from peers import optimised, pandapower_net, pypsa_network, rundcpp
from random_cases import random_case


@pytest.mark.parametrize("coupling", ["atc", "fb"])
@pytest.mark.parametrize("seed", [1, 2])
def test_cost_and_prices_agree_with_pypsa(run_case, coupling, seed):
    case = random_case(seed, hours=48, zones=5, buses_per_zone=1, full=False)
    case["branches"] = case["branches"].assign(
        critical=True, rating_mw=case["branches"].rating_mw / 5
    )
    case["borders"]["ntc_mw"] /= 5
    market = run_case(case, coupling=coupling, frm=0, min_ram=None)["market"]
    network = optimised(pypsa_network(case, coupling))
    prices = network.buses_t.marginal_price.sort_index(axis=1)
    assert (market.production_cost + 3000 * market.shed).sum().item() == pytest.approx(
        network.objective, rel=1e-9
    )
    assert_allclose(market.day_ahead_price, prices, atol=1e-5)
    assert (prices.std(axis=1) > 1).any(), "the case must be congested"


def injections(run, hour):
    dispatch = run["dispatch"].isel(time=hour)
    produced = dispatch.output.to_series().groupby(dispatch.unit_bus.values).sum()
    return produced.reindex(dispatch.bus.values, fill_value=0) - dispatch["load"].to_series()


@pytest.mark.slow
def test_flows_agree_with_rundcpp_with_a_tap_and_a_phase_shifter(run_case):
    case = random_case(3, hours=6)
    run = run_case(case)
    net = pandapower_net(case)
    for hour in range(6):
        flows = run["market"].branch_flow.isel(time=hour).sel(branch=case["branches"].branch.values)
        assert_allclose(flows, rundcpp(net, injections(run, hour)[case["buses"].bus]), atol=1e-3)


@pytest.mark.parametrize("hybrid", ["standard", "advanced"])
@pytest.mark.slow
def test_trade_stays_in_the_domain_that_pandapower_gives_and_reaches_its_edge(run_case, hybrid):
    """(16c, d), worked out again from power flows alone, with futures and a phase shifter."""
    case = random_case(4, hours=24)
    case["branches"]["critical"] = True
    case["borders"]["coupling"] = "fb"
    if hybrid == "advanced":
        case["borders"].loc[
            (case["borders"].from_zone == "D") | (case["borders"].to_zone == "D"), "coupling"
        ] = "atc"
    run = run_case(case, hybrid=hybrid)
    net = pandapower_net(case)
    buses = case["buses"].set_index("bus")
    units = case["units"].set_index("unit")
    rating = case["branches"].rating_mw.to_numpy()
    capacity = units.capacity_mw.groupby(units.bus).sum().reindex(buses.index, fill_value=0)
    gsk = capacity / capacity.groupby(buses.zone).transform("sum")
    market = run["market"]
    assert market.shed.sum() + market.surplus.sum() == 0
    sold = market.futures[0].to_series().groupby(units.bus).sum().reindex(buses.index, fill_value=0)
    bought = (
        0.3 * case["demand"].drop(columns="time").mean() - market.futures_shortfall[0].to_series()
    )
    futures_position = sold.groupby(buses.zone).sum() - bought
    slack = []
    for hour in range(24):
        load = run["dispatch"]["load"][hour].to_series()[buses.index]
        at_home = gsk * buses.zone.map(load.groupby(buses.zone).sum() - bought)
        base = rundcpp(net, sold + at_home - load)
        day_ahead = gsk * buses.zone.map(market.net_position[hour].to_series() - futures_position)
        caused = rundcpp(net, day_ahead) - rundcpp(net, 0 * day_ahead)
        slack += [
            np.maximum(0.9 * rating - sign * base, 0.2 * rating) - sign * caused for sign in (1, -1)
        ]
    assert np.min(slack) == pytest.approx(0, abs=1e-2)


@pytest.mark.slow
def test_the_warm_path_agrees_with_plain_linopy_solves(run_case):
    case = random_case(5, hours=5)
    case["units"]["cost"] += (
        np.arange(len(case["units"])) / 100
    )  # a tie between zones may fall either way
    warm, plain = (run_case(case, warm_start=flag)["market"] for flag in (True, False))
    assert_allclose(warm.production_cost.sum("zone"), plain.production_cost.sum("zone"), rtol=1e-7)
    for name in ("day_ahead_price", "futures_price", "fcr_price", "frr_up_price"):
        assert_allclose(warm[name], plain[name], atol=1e-4)
