"""The least-cost market: against PyPSA, and against cases worked by hand."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from numpy.testing import assert_allclose

import nexus
from cases import one_bus, one_quick
from nexus_kit.lp import Branching
from peers import optimised
from random_cases import random_case, scarce_case

OPTIMAL = {"market": "optimal"}
NODAL = {"market.network": "nodal"}
HOURS = 12


def network_with_storage_and_ramps(seed):
    random = np.random.default_rng(seed)
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-07", periods=HOURS, freq="h"))
    for bus, neighbour in ("ab", "bc", "ca"):
        network.add("Bus", bus, v_nom=380)
        network.add("Line", bus, bus0=bus, bus1=neighbour, x=10, s_nom=random.uniform(30, 90))
        network.add("Load", bus, bus=bus, p_set=random.uniform(60, 220, HOURS))
        network.add(
            "Generator", f"peak {bus}", bus=bus, p_nom=400, marginal_cost=random.uniform(100, 200)
        )
        network.add(
            "Generator",
            f"slow {bus}",
            bus=bus,
            p_nom=200,
            p_max_pu=random.uniform(0.4, 1, HOURS),
            marginal_cost=random.uniform(10, 60),
            ramp_limit_up=random.uniform(0.05, 0.3),
            ramp_limit_down=random.uniform(0.05, 0.3),
        )
        network.add(
            "StorageUnit",
            f"store {bus}",
            bus=bus,
            p_nom=random.uniform(20, 60),
            max_hours=3,
            efficiency_store=0.9,
            efficiency_dispatch=0.85,
            inflow=random.uniform(0, 10, HOURS) * (bus == "a"),
            state_of_charge_initial=random.uniform(0, 60),
            cyclic_state_of_charge=bool(random.integers(2)) or bus == "c",
        )
    network.add("Store", "tank", bus="b", e_nom=30, e_initial=random.uniform(0, 30))
    return network


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")  # linopy's, of how PyPSA states its model
@pytest.mark.parametrize("seed", one_quick(*range(8)))
def test_with_storage_and_ramps_it_gives_pypsas_optimum(cli, run_case, seed):
    network = network_with_storage_and_ramps(seed)
    network.export_to_netcdf("network.nc")
    imported = cli("import", "network.nc", "scenario", "--strict")
    assert "--use market=optimal --set market.network=nodal" in imported.out
    run = run_case("scenario", use=OPTIMAL | {"redispatch": "redispatch"}, set=NODAL)
    least = optimised(network).objective
    assert run["market"].production_cost.sum() == pytest.approx(least, rel=1e-6)
    assert run.warnings == []


@pytest.mark.long
def test_pypsa_eur_sheds_what_it_sheds_in_pypsa(cli, shared):
    cli("import", shared / "formats/pypsa_eur_base_s_4_elec.nc", "scenario")
    run = nexus.run("market", scenario="scenario", use=OPTIMAL, set=NODAL, strict=True)
    assert run["market"].shed.sum() == pytest.approx(3.6e6, abs=0.05e6)


STORE = pd.DataFrame(
    [
        {"unit": "cheap", "kind": "thermal", "cost": 10},
        {"unit": "dear", "kind": "thermal", "cost": 50},
        {"unit": "store", "kind": "storage", "cost": 0, "storage_mwh": 100, "charge_mw": 100}
        | {"charge_efficiency": 0.8, "initial_level": 0},
    ]
).assign(capacity_mw=100)


def test_a_search_that_gives_up_says_so(run_case, monkeypatch):
    monkeypatch.setattr(Branching, "solve_whole", lambda solver, *_: 0.99 * solver.objective)
    (warning,) = run_case(one_bus(STORE, [50, 160]), use=OPTIMAL).warnings
    assert "up to 1.000% above the least" in warning


def test_storage_sees_the_dear_hour_coming(run_case):
    """It charges the 50 MW that are spare, and gives 40. One more spare MW would save 0.8 × 50."""
    market = run_case(one_bus(STORE, [50, 160]), use=OPTIMAL)["market"]
    assert market.production_cost.sum() == pytest.approx(200 * 10 + 20 * 50)
    assert_allclose(market.day_ahead_price.values.ravel(), [40, 50])


@pytest.mark.slow
def test_a_cyclic_store_may_give_first_and_other_markets_say_that_it_does_not(run_case):
    case = one_bus(STORE, [160, 50])
    case["units"]["cyclic"] = [0, 0, 1]
    assert run_case(case, use=OPTIMAL)["market"].production_cost.sum() == pytest.approx(3000)
    assert "Only the market `optimal` chooses" in str(run_case(case).warnings)


@pytest.mark.ci_cases(3)
@pytest.mark.parametrize("seed", one_quick(*range(5)))
@pytest.mark.parametrize("network", ["zonal", "nodal"])
@pytest.mark.slow
def test_windows_keep_every_law_and_never_beat_one_problem(run_case, seed, network):
    case = scarce_case(seed) if seed % 2 else random_case(seed, hours=24)

    def cost(**options):
        market = run_case(case, use=OPTIMAL, network=network, **options)["market"]
        unserved = 3000 * market.shed.sum() + 500 * market.surplus.sum()
        return (market.production_cost.sum() + unserved).item()

    whole = cost()
    rolled = cost(window_h=len(case["demand"]) // 2)
    assert whole * (1 - 1e-6) <= rolled <= whole * 1.1
