import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cases import frame
from nexus_interfaces import GridUpgrades
from nexus_kit.grid import Network, outage_factors
from peers import pandapower_net, rundcpp
from random_cases import random_case
from reading import read


def in_order(case):
    case["buses"], case["branches"] = (
        case["buses"].sort_values("bus"),
        case["branches"].sort_values("branch"),
    )
    return case


def balanced(count, seed=0):
    values = np.random.default_rng(seed).normal(0, 200, count)
    return values - values.mean()


def test_a_second_island_and_a_rating_of_zero():
    case = random_case(1, hours=1)
    case["buses"] = pd.concat(
        [
            case["buses"],
            frame("""
                bus | zone | kv  | demand_share
                x   | D    | 380 | 0
                y   | D    | 380 | 0
                z   | D    | 380 | 0
            """),
        ]
    )
    more = """
        branch | from_bus | to_bus | x_pu | rating_mw | tap | shift_deg
        xy     | x        | y      | 0.01 | 0         | 0.9 | 3
        yz     | y        | z      | 0.02 | 0         | 0   | 0
        zx     | z        | x      | 0.01 | 9         | 0   | 0
    """
    case["branches"] = pd.concat([case["branches"], frame(more)])
    net = pandapower_net(in_order(case))
    injections = np.append(balanced(12), balanced(3))
    pp.create_ext_grid(net, 13)
    network = Network(read(case.write("case"))["grid"])
    assert_allclose(network.flows(injections[None])[0], rundcpp(net, injections), atol=1e-6)


def test_an_added_circuit_acts_like_a_parallel_branch():
    case = in_order(random_case(2, hours=1))
    grid = read(case.write("case"))["grid"]
    injections = balanced(12)
    upgraded = GridUpgrades.of(grid, np.eye(len(case["branches"]), dtype=int)[3]).apply(grid)
    case["branches"] = pd.concat([case["branches"], case["branches"].iloc[[3]]])
    expected = rundcpp(pandapower_net(case), injections)
    expected[3] += expected[-1]
    assert_allclose(Network(upgraded).flows(injections[None])[0], expected[:-1], atol=1e-6)
    assert upgraded.rating[3] == 2 * grid.rating[3]


@pytest.mark.parametrize("lost", [0, 5, 17])
def test_flows_after_an_outage_agree_with_rundcpp(lost):
    case = in_order(random_case(3, hours=1))
    network = Network(read(case.write("case"))["grid"])
    injections = balanced(12)
    flows = network.flows(injections[None])[0]
    factors, splits = outage_factors(network, np.array([lost]), np.arange(len(flows)))
    case["branches"] = case["branches"].drop(case["branches"].index[lost])
    assert not splits.any()
    assert_allclose(
        flows + factors[0] * flows[lost],
        np.insert(rundcpp(pandapower_net(case), injections), lost, 0),
        atol=1e-6,
    )
