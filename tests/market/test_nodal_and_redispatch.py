import numpy as np
import pytest
from numpy.testing import assert_allclose

import nexus
from cases import SCENARIOS, frame, two_buses
from nexus_kit.grid import Network
from peers import optimised, pypsa_network
from properties import assert_energy, assert_money, assert_water
from random_cases import random_case

NODAL = {"market": "nodal"}
REDISPATCH = {"redispatch": "redispatch"}


@pytest.fixture
def congested():
    case = random_case(6, hours=12, zones=3, full=False)
    case["branches"]["rating_mw"] /= 2
    return case


def test_nodal_prices_and_cost_agree_with_pypsa(run_case, congested):
    market = run_case(congested, use=NODAL)["market"]
    network = optimised(pypsa_network(congested, "grid"))
    assert (market.production_cost + 3000 * market.shed).sum().item() == pytest.approx(
        network.objective, rel=1e-8
    )
    assert_allclose(
        market.nodal_price, network.buses_t.marginal_price.sort_index(axis=1), atol=1e-3
    )
    assert market.nodal_price.std("bus").max() > 1


@pytest.mark.slow
@pytest.mark.parametrize("hydro", ["heuristic", "optimal"])
def test_a_nodal_market_balances_and_needs_no_redispatch(run_case, hydro):
    case = random_case(2, hours=48)
    case["branches"]["rating_mw"] /= 2
    case["links"] = frame("""
        link   | from_bus | to_bus | rating_mw
        across | a0       | d1     | 50
        inside | b0       | b1     | 30
    """)
    run = run_case(case, use=NODAL | REDISPATCH, hydro=hydro)
    units = case["units"].set_index("unit").sort_index()
    output = run["dispatch"].output.to_pandas().astype(float)
    assert_energy(case, run, units, output)
    assert_water(case, run, units, output)
    assert_money(run)
    assert run["redispatch"].upward.sum() == 0 and (
        abs(run["market"].branch_flow) / run["grid"].rating
    ).max() == pytest.approx(1)


def test_redispatch_worked_by_hand(run_case):
    """The spur carries 100 of the cheap unit's 300 MW.

    Its own zone replaces the rest at 70, the neighbour at 50.
    """
    case = two_buses(
        """
            unit   | bus | kind    | capacity_mw | cost
            cheap  | far | thermal | 500         | 10
            dear   | a   | thermal | 500         | 70
            abroad | b   | thermal | 900         | 50
        """,
        {"A": [300, 50], "B": [0, 0]},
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
    kept, free = (
        run_case(case, use=REDISPATCH, set={"redispatch.net_positions": mode})["redispatch"]
        for mode in ("kept", "free")
    )
    assert_allclose(
        [kept.output[0], free.output[0], free.output[1]], [[0, 100, 200], [200, 100, 0], [0, 50, 0]]
    )
    assert [side.cost.sum().item() for side in (kept, free)] == pytest.approx([200 * 60, 200 * 40])
    assert kept.upward.sum() == kept.downward.sum() == 200
    assert_allclose([kept.position_change[0], free.position_change[0]], [[0, 0], [-200, 200]])


@pytest.mark.slow
def test_free_redispatch_of_congested_hours_reaches_the_nodal_optimum(run_case, congested):
    run = run_case(
        congested, use=REDISPATCH, coupling="atc", set={"redispatch.net_positions": "free"}
    )
    nodal = run_case(congested, use=NODAL)["market"]
    moved = (run["redispatch"].upward + run["redispatch"].shed).sum("zone") > 0
    total = (run["market"].production_cost + run["redispatch"].cost).sum("zone")
    assert moved.sum() > 3
    assert_allclose(
        total[moved], (nodal.production_cost + 3000 * nodal.shed).sum("zone")[moved], rtol=1e-5
    )


def test_redispatch_fits_the_grid_keeps_reserves_and_water_and_feeds_security(run_case):
    case = random_case(2, hours=48)
    case["branches"]["rating_mw"] /= 2
    run = run_case(
        case,
        "simple",
        use=REDISPATCH | {"economy": None},
        set={"security.inputs.dispatch": "redispatch"},
        coupling="atc",
    )
    grid = run.typed("grid")
    after = run.typed("redispatch")
    fleet = run.typed("investments")
    assert (
        run["grid_upgrades"].sizes["branch"] == 0
        and (abs(run["market"].branch_flow) > grid.rating).any()
    )
    assert (np.abs(Network(grid).flows_of(after)) <= grid.rating.values + 0.01).all()
    assert (after.output + after.hourly_reserves().frr_up <= fleet.available() + 1e-3).all()
    stored = {"unit": run["market"].storage.values}
    level = (
        run["market"].storage_level.values
        + ((run["dispatch"].output - after.output).sel(stored).cumsum("time") / 0.9).values
    )
    assert level.min() > -1e-2 and (level < fleet.storage_capacity.sel(stored).values + 1e-2).all()


def test_nodal_on_the_triangle_is_its_flow_based_result(run_case):
    assert_allclose(
        run_case(SCENARIOS / "triangle", use=NODAL)["market"].nodal_price,
        [[10, 10, 10], [10, 30, 50], [10, 30, 60]],
    )


@pytest.mark.slow
def test_rts_gmlc_costs_matpowers_dc_optimum(cli, shared):
    notes = cli("import", shared / "formats/RTS_GMLC.m", "rts").out
    at_no_output = float(notes.split(" an hour\n")[0].split()[-1])
    market = nexus.run("market", scenario="rts", use=NODAL, out="run")["market"]
    assert market.production_cost.sum().item() + at_no_output == pytest.approx(225_806.07, abs=0.02)


@pytest.mark.slow
def test_scigrid_costs_pypsas_optimum_without_storage_and_nearly_with(cli, shared):
    import pypsa

    network = pypsa.Network(shared / "formats/scigrid-de.nc")
    network.remove("StorageUnit", network.storage_units.index)
    network.export_to_netcdf("bare.nc")
    cli("import", "bare.nc", "bare")
    cli("import", shared / "formats/scigrid-de.nc", "full")
    bare, full = (
        nexus.run("market", scenario=name, use=NODAL, set={"market.hydro": "optimal"})["market"]
        for name in ("bare", "full")
    )
    print("SciGRID", bare.production_cost.sum().item(), full.production_cost.sum().item())
    assert bare.production_cost.sum().item() == pytest.approx(
        optimised(network).objective, rel=1e-7
    )
    assert 6_684_817.32 <= full.production_cost.sum().item() < network.objective
