"""Against PyPSA, public test cases, and a search through all outcomes."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

import nexus
from cases import one_bus, one_quick
from peers import optimised

COMMITMENT = {"market": "commitment"}


def committable_network(seed, buses):
    import pypsa

    random = np.random.default_rng(seed)
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2020-01-01", periods=12, freq="h"))
    for bus in range(buses):
        network.add("Bus", f"b{bus}", v_nom=380)
        demand = random.uniform(250, 550, 12) / buses
        network.add("Load", f"load{bus}", bus=f"b{bus}", p_set=demand)
        network.add("Generator", f"peak{bus}", bus=f"b{bus}", p_nom=600, marginal_cost=120 + bus)
    for bus in range(buses * (buses > 1)):
        ends = {"bus0": f"b{bus}", "bus1": f"b{(bus + 1) % buses}"}
        network.add("Line", f"line{bus}", x=10, s_nom=random.uniform(40, 120), **ends)
    network.add("Generator", "wind", bus="b0", p_nom=150, p_max_pu=random.uniform(0, 1, 12))
    for number in range(4):
        was_on = random.random() < 0.5
        stable = random.uniform(0.2, 0.45)
        ramps = {
            "ramp_limit_up": random.uniform(0.2, 0.6),
            "ramp_limit_down": random.uniform(0.2, 0.6),
            "ramp_limit_start_up": stable + random.uniform(0, 0.2),
            "ramp_limit_shut_down": stable + random.uniform(0, 0.2),
            "p_init": 75 if was_on and number % 2 else np.nan,
        }
        network.add(
            "Generator",
            f"plant{number}",
            bus=f"b{number % buses}",
            committable=True,
            p_nom=random.uniform(80, 150),
            p_min_pu=stable,
            marginal_cost=random.uniform(10, 90),
            start_up_cost=random.uniform(0, 2000),
            shut_down_cost=random.uniform(0, 300),
            stand_by_cost=random.uniform(0, 900),
            min_up_time=random.integers(0, 6),
            min_down_time=random.integers(0, 6),
            up_time_before=random.integers(1, 4) * was_on,
            down_time_before=random.integers(1, 4) * (not was_on),
            **(ramps if seed % 2 else {}),
        )
    return network


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")  # linopy's, of how PyPSA states its model
@pytest.mark.parametrize("seed", one_quick(*range(1, 10)))
def test_pypsa_has_the_same_optimum(cli, seed):
    network = committable_network(seed, buses=3 if seed % 3 == 0 else 1)
    network.export_to_netcdf("network.nc")
    assert "--use market=commitment" in cli("import", "network.nc", "scenario").out
    assert network.optimize(mip_rel_gap=0, output_flag=False)[1] == "optimal"
    options = {"market.policy": "nodal", "market.gap": 0}
    run = nexus.run("market", scenario="scenario", use=COMMITMENT, set=options)
    assert run["market"].production_cost.sum() == pytest.approx(network.objective, rel=1e-7)


@pytest.mark.ci_cases(2)
@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2, 14, 2))
def test_pypsa_has_the_same_optimum_with_outages(cli, seed):
    network = committable_network(seed, buses=1)
    random = np.random.default_rng(seed)
    for plant in ("plant0", "plant1", "plant2"):
        first = random.integers(5, 9)  # after the least time on that it owes to the past
        hours = np.arange(12)
        is_out = (first <= hours) & (hours < first + random.integers(1, 3))
        network.generators_t.p_max_pu[plant] = 1.0 - is_out
        network.generators.loc[plant, "min_up_time"] = 1  # PyPSA's would foresee the outage
    network.export_to_netcdf("network.nc")
    assert cli("import", "network.nc", "scenario").status == 0
    options = {"market.policy": "nodal", "market.gap": 0}
    run = nexus.run("market", scenario="scenario", use=COMMITMENT, set=options)
    least = optimised(network, mip_rel_gap=0).objective
    assert run["market"].production_cost.sum() == pytest.approx(least, rel=1e-7)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("way", [{"solver": "scip"}, {"heuristics": False}])
@pytest.mark.slow
def test_and_so_it_has_by_any_solvers_own_search(cli, run_case, way):
    network = committable_network(3, buses=3)
    network.export_to_netcdf("network.nc")
    cli("import", "network.nc", "scenario")
    run = run_case("scenario", use=COMMITMENT, policy="nodal", gap=0, **way)
    least = optimised(network, mip_rel_gap=0).objective
    assert run["market"].production_cost.sum() == pytest.approx(least, rel=1e-7)


def first_day(case):
    case["time_periods"] = 24
    for table in (case, *case["renewable_generators"].values()):
        table |= {key: own[:24] for key, own in table.items() if isinstance(own, list)}
    return case


RTS = "pglib_uc_rts_gmlc_2020-07-06.json"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "cut", "least"),
    [
        ("egret_case_1.json", dict, 4_201_915.017),  # published with Egret
        (RTS, first_day, 2_061_919.114),  # proven on pglib-uc's own formulation
        pytest.param(RTS, dict, 3_726_826, marks=pytest.mark.long),  # a bound on that
    ],
)
def test_a_public_case_ends_just_above_its_optimum(cli, shared, tmp_path, file, cut, least):
    case = cut(json.loads((shared / "formats" / file).read_text()))
    (tmp_path / "case.json").write_text(json.dumps(case))
    assert cli("import", "case.json", "scenario", "--strict").status == 0
    run = nexus.run("market", scenario="scenario", use=COMMITMENT)
    assert least - 0.01 <= run["market"].production_cost.sum() <= 1.003 * least
    assert run.warnings == []
    if cut is first_day:
        exact = nexus.run("market", scenario="scenario", use=COMMITMENT, set={"market.gap": 0})
        assert exact["market"].production_cost.sum() == pytest.approx(least, abs=0.01)


@pytest.mark.slow
def test_a_search_that_gives_up_names_its_day(cli, shared):
    cli("import", shared / "formats/egret_case_1.json", "scenario")
    options = {"market.gap": 0, "market.nodes": 1}
    run = nexus.run("market", scenario="scenario", use=COMMITMENT, set=options)
    assert "the gap of 0.00% is missed on the days from 2020-01-01 00:00 UTC" in run.warnings[0]


@pytest.mark.slow
def test_matpowers_optimum_counts_no_load(cli, shared):
    cli("import", shared / "formats/RTS_GMLC.m", "scenario")
    run = nexus.run("market", scenario="scenario", use=COMMITMENT, set={"market.policy": "nodal"})
    assert run["market"].production_cost.sum() == pytest.approx(225_806.07, abs=0.05)


def best_without_loss(offers, demand, blocks):
    """Every choice of blocks, each with the merit order below it and its highest prices."""
    ends = offers.capacity_mw.cumsum().to_numpy()
    costs = []
    for taken in product([False, True], repeat=len(blocks)):
        chosen = [block for block, is_taken in zip(blocks, taken, strict=True) if is_taken]
        left = demand - sum(block["mw"] for block in chosen)
        if left.min() < 0 or len({block["group"] for block in chosen}) < len(chosen):
            continue
        price = offers.cost.to_numpy()[np.searchsorted(ends, left, "right")]
        if all(block["mw"] @ (price - block["price"]) >= 0 for block in chosen):
            used = np.diff(np.minimum(np.append(0, ends), left[:, None]))
            asked = sum(block["price"] * block["mw"].sum() for block in chosen)
            costs.append((used @ offers.cost.to_numpy()).sum() + asked)
    return min(costs)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_small_exchange_finds_the_best_outcome_without_a_loss(run_case, seed):
    random = np.random.default_rng(seed)
    offers = pd.DataFrame({"unit": list("abc"), "capacity_mw": [60, 30, 200], "cost": [10, 35, 80]})
    demand = random.integers(8, 14, 3) * 10
    blocks = [
        {"group": f"g{number // 2}", "mw": random.integers(1, 6, 3) * 10, "price": price}
        for number, price in enumerate(random.uniform(20, 45, 7))
    ]
    time = pd.date_range("2019-01-07", periods=3, freq="h")
    rows = [pd.DataFrame(own | {"block": n, "time": time}) for n, own in enumerate(blocks)]
    table = pd.concat(rows).assign(zone="A")
    case = one_bus(offers.assign(kind="thermal"), demand, block_bids=table)
    market = run_case(case, use=COMMITMENT, pricing="exchange")["market"]
    assert market.production_cost.sum() == pytest.approx(best_without_loss(offers, demand, blocks))
    assert market.block_gain.where(market.block_accepted, 0).min() >= -0.01
