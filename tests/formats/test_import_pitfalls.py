"""Files that are easily misread. The right costs are PyPSA's and pandapower's."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import nexus
from peers import optimised

COMMITTED = {"use": {"market": "commitment"}, "set": {"market.policy": "nodal"}}
NODAL = {"use": {"market": "nodal"}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "market", "cost", "word"),
    [
        ("on-through-outage", COMMITTED, 27_500, ""),
        ("down-time-before", COMMITTED, 43_500, "up_time_before"),
        ("unsolved-as-solved", NODAL, 3600, ""),
        ("transformer-types", NODAL, 800, ""),
    ],
)
def test_the_source_tools_cost_is_kept(cli, shared, name, market, cost, word):
    result = cli("import", shared / "faults" / name / "network.nc", "scenario")
    assert word in result.out
    run = nexus.run("market", scenario="scenario", **market)
    assert run["market"].production_cost.sum() == pytest.approx(cost)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("ramp-per-snapshot/network.nc", "ramp for a snapshot is spread over 3 hours"),
        ("modular/network.nc", "p_nom_mod"),
        ("asymmetric-load/net.json", "counts with all its phases"),
    ],
)
def test_what_cannot_be_kept_refuses_a_strict_import(cli, shared, file, words):
    result = cli("import", shared / "faults" / file, "scenario", "--strict")
    assert result.status == 2
    assert words in result.err


def test_a_ramp_for_three_hours_is_a_third_in_each(cli, shared):
    cli("import", shared / "faults/ramp-per-snapshot/network.nc", "scenario")
    source = pypsa.Network(shared / "faults/ramp-per-snapshot/network.nc").generators.loc["c"]
    unit = pd.read_csv("scenario/units.csv", index_col="unit").loc["c"]
    assert unit.ramp_mw == pytest.approx(source.ramp_limit_up * source.p_nom / 3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_unit_added_after_the_solve_is_told_from_one_that_was_not_built(cli, seed):
    random = np.random.default_rng(seed)
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-07", periods=4, freq="h"))
    network.add("Bus", "a")
    network.add("Load", "a", bus="a", p_set=random.uniform(50, 100, 4))
    network.add("Generator", "gas", bus="a", p_nom=200, marginal_cost=random.uniform(50, 90))
    new = {"bus": "a", "p_nom": 30, "p_nom_extendable": True, "p_max_pu": random.uniform(0.3, 1, 4)}
    network.add("Generator", "too dear", capital_cost=1000, **new)
    optimised(network).add("Generator", "added", capital_cost=random.uniform(0, 20), **new)
    network.export_to_netcdf("network.nc")
    assert "keep their present one (1): added" in cli("import", "network.nc", "scenario").out
    sizes = pd.read_csv("scenario/units.csv", index_col="unit").capacity_mw
    assert sizes["added"] == 30 and sizes.get("too dear", 0) == 0
