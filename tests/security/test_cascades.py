import numpy as np
import pandapower as pp
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from cases import Case, series
from nexus_cascades.area import Area
from nexus_cascades.cascade import Course, settled
from peers import pandapower_net, rundcpp
from random_cases import random_case

CASCADES = {"economy": None, "security": "cascades"}


def valley(reserve=0, **settings):
    """A plant feeds a town of 150 MW over two lines, of which one is too weak alone.

    The town has a dear unit.
    """
    return Case(
        settings,
        zones=f"""
            zone | frr_up_mw
            A    | {reserve}
        """,
        buses="""
            bus   | zone | kv  | demand_share
            plant | A    | 380 | 0
            town  | A    | 380 | 1
        """,
        branches="""
            branch | from_bus | to_bus | x_pu | rating_mw | length_km
            strong | plant    | town   | 0.01 | 200       | 10
            weak   | plant    | town   | 0.01 | 100       | 20
        """,
        units="""
            unit  | bus   | technology | kind     | capacity_mw | cost
            big   | plant | W          | variable | 900         | 0
            small | town  | Gas        | thermal  | 60          | 90
        """,
        demand=series(A=[150, 80]),
    )


def test_a_cascade_worked_by_hand(run_case):
    """Losing `strong` at 150 MW trips `weak`.

    The town is alone, uses its 40 MW of FRR, and sheds 110 MW.
    """
    run = run_case(valley(reserve=40), "simple", use=CASCADES, set={"security.samples": 0})
    risk = run["risk"]
    assert risk.risk.item() == pytest.approx(110 / 4)
    assert_allclose([risk.harm_started, risk.harm_spread], [[110 / 4, 0], [0, 110 / 4]])
    assert_allclose(
        [risk.demand_not_served[-1], risk.exceedance[0], risk.exceedance[-1]], [110, 0.25, 0]
    )
    assert run["grid_upgrades"].sizes["branch"] == 0, "the first iteration is its own reference"


def test_upgrades_bring_the_risk_down_to_a_reference(run_case):
    run = run_case(valley(reference_risk=1), "simple", use=CASCADES, set={"security.samples": 0})
    assert run.dataset("risk", {"security": 1}).risk_before.item() == pytest.approx(150 / 4)
    assert (run.status, run["risk"].risk.item(), run.warnings) == ("converged", 0, [])
    assert_allclose(run["grid_upgrades"].cost, [750 * 200 * 10, 750 * 100 * 20])
    again = run_case(
        valley(),
        "simple",
        use=CASCADES,
        set={"security.samples": 0, "security.reference_run": run.path},
    )
    assert again["risk"].reference_risk == again["risk"].risk == 0


def test_a_reference_out_of_reach_is_named(run_case):
    run = run_case(
        valley(reference_risk=0), "simple", use=CASCADES, set={"security.max_added_circuits": 0}
    )
    assert "the reference risk of 0 MW cannot be reached" in run.warnings[0]


@pytest.fixture
def tight():
    case = random_case(5, hours=30, zones=3, buses_per_zone=4)
    case["branches"]["rating_mw"] /= 3
    case.settings["reference_risk"] = 0
    return case


@pytest.mark.slow
def test_the_same_seed_gives_the_same_result_and_risk_falls_with_the_upgrades(run_case, tight):
    runs = [
        run_case(
            tight,
            "simple",
            use=CASCADES,
            set={"security.seed": seed, "security.samples": 30},
            coupling="atc",
        )
        for seed in (1, 1, 2)
    ]
    xr.testing.assert_identical(runs[0]["risk"], runs[1]["risk"])
    risks = [run.stack("risk", "risk_before").values for run in runs]
    assert risks[0][0] != risks[2][0] and len(risks[0]) > 1 and (np.diff(risks[0]) < 0).all()


@pytest.mark.parametrize("splits", [False, True])
def test_flows_after_outages_agree_with_pandapower(run_case, tight, splits):
    run = run_case(tight)
    grid = run.typed("grid")
    dispatch = run.typed("dispatch")
    branches = tight["branches"].set_index("branch")
    area = Area(grid, dispatch, np.array([3]))
    buses = grid.labels("bus")
    names = grid.labels("branch")[area.branches]
    at_a0 = branches.index[(branches.from_bus == "a0") | (branches.to_bus == "a0")]
    lost = names.isin(at_a0 if splits else ["a0-a1", "a2-a3"])
    course, flows = settled(
        area, Course(np.arange(1), 1.0 * lost, (), area.injections, area.flows, np.zeros(1))
    )
    assert course.splits == splits

    # Nodes are the zone's four buses, and then all that is abroad, which responds where its
    # injections are.
    before = dispatch.injections(grid, np.array([3]))[0]
    change = (course.injections.net - area.injections.net)[0]
    after = before + np.append(
        change[:4], change[4] * np.abs(before[4:]) / np.abs(before[4:]).sum()
    )
    assert after.sum() == pytest.approx(0, abs=1e-3) and (abs(after[0]) < 1e-6) == splits
    tight["branches"] = tight["branches"][~tight["branches"].branch.isin(names[lost])]
    net = pandapower_net(tight)
    if splits:
        pp.create_ext_grid(net, 1)
    expected = dict(
        zip(
            tight["branches"].branch,
            rundcpp(net, after[buses.get_indexer(tight["buses"].bus)]),
            strict=True,
        )
    )
    assert_allclose(flows[0], [expected.get(name, 0) for name in names], atol=2e-3)


def test_the_ac_check_reports_an_hour_that_does_not_converge(run_case):
    case = valley()
    case["units"] = case["units"].iloc[:1]
    case["branches"]["x_pu"] = 0.4
    case["demand"] = series(A=[40, 800])
    run = run_case(case, "simple", use=CASCADES, set={"security.flow": "ac"})
    assert run["risk"].ac_converged.values.tolist() == [True, False]
    assert run["risk"].ac_loading[0] == pytest.approx(20 / 0.98 / 100, rel=0.05)
    assert "does not converge in 1 of 2 hours: 2019-01-07 01:00 UTC" in run.warnings[0]
