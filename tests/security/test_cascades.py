import numpy as np
import pandapower as pp
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import nexus
from cases import Case, series
from nexus.messages import collect_warnings
from nexus_cascades.area import Area
from nexus_cascades.cascade import Cases
from nexus_interfaces import Grid, SecurityBase
from nexus_kit.grid import focus_branches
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
            unit  | bus   | technology | kind     | capacity_mw | cost | availability
            big   | plant | W          | variable | 900         | 0    | 1
            small | town  | Gas        | thermal  | 60          | 90   | 1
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


@pytest.mark.slow
def test_upgrades_bring_the_risk_down_to_a_reference(run_case):
    run = run_case(valley(reference_risk=1), "simple", use=CASCADES, set={"security.samples": 0})
    assert run.dataset("risk", {"security": 1}).risk_before.item() == pytest.approx(150 / 4)
    assert (run.status, run["risk"].risk.item(), run.warnings) == ("converged", 0, [])
    assert run["grid_upgrades"].cost.item() == 750 * 200 * 10, "either line's twin will do"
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


def cascades_on(run, grid=None, last=None, reference=None, **options):
    base = SecurityBase.build(reference_risk=reference)
    given = (grid or run.typed("grid"), run.typed("dispatch"), base, last)
    with collect_warnings():
        return nexus.implementation("cascades")(*given, samples=30, **options)


@pytest.mark.slow
def test_upgrades_depend_on_no_seed_or_name_and_each_one_is_needed(run_case, tight):
    run = run_case(tight, coupling="atc")
    reference = cascades_on(run)[1].risk.item() / 3
    upgrades, risk = cascades_on(run, reference=reference)
    assert 0 < risk.risk <= reference and risk.standard_error > 0

    other, other_risk = cascades_on(run, reference=reference, seed=7)
    xr.testing.assert_identical(other.data, upgrades.data)
    assert other_risk.risk_check != risk.risk_check

    names = run["grid"].branch.values
    new_name = {name: f"line {len(names) - number:02}" for number, name in enumerate(names)}
    renamed = Grid(
        run["grid"].load().assign_coords(branch=list(new_name.values())).sortby("branch")
    )
    added = cascades_on(run, renamed, reference=reference)[0].added_circuits.to_series()
    assert added.to_dict() == upgrades.added_circuits.to_series().rename(new_name).to_dict()

    for branch in upgrades.labels("branch"):
        fewer = upgrades.added_circuits.values - (upgrades.labels("branch") == branch)
        found = cascades_on(run, last=upgrades.replace(added_circuits=fewer), reference=1e9)[1]
        assert found.risk > reference


def test_a_sample_of_hours_is_within_its_standard_error_of_all_hours(run_case):
    case = random_case(5, hours=600, zones=3, buses_per_zone=4, full=False)
    case["branches"]["rating_mw"] /= 2
    run = run_case(case, coupling="atc")
    whole = cascades_on(run, hours=600, multiple_share=0)[1]
    sampled = cascades_on(run, hours=60, multiple_share=0)[1]
    assert whole.standard_error == 0
    assert abs(sampled.risk - whole.risk) < 2.5 * sampled.standard_error < 0.3 * whole.risk


def test_an_overloaded_intact_grid_is_named_even_within_the_reference(run_case):
    case = Case.read("bottleneck")
    del case.settings["reference_risk"]
    run = run_case(case, "simple", use=CASCADES)
    assert "with no outage, the schedule overloads ab1 (up to 160%, in 48 hours)" in run.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("splits", [False, True])
def test_flows_after_outages_agree_with_pandapower(run_case, tight, splits):
    run = run_case(tight)
    grid = run.typed("grid")
    dispatch = run.typed("dispatch")
    branches = tight["branches"].set_index("branch")
    area = Area(grid, dispatch, np.array([3]), focus_branches(grid))
    buses = grid.labels("bus")
    names = grid.labels("branch")[area.branches]
    at_a0 = branches.index[(branches.from_bus == "a0") | (branches.to_bus == "a0")]
    lost = names.isin(at_a0 if splits else ["a0-a1", "a2-a3"])
    case = Cases(area, hours=np.array([0]))
    for branch in np.flatnonzero(lost):
        case.lose(np.array([branch]), share=np.ones(1))
    flows = case.settled_flows()

    # Nodes are the zone's four buses, and then all that is abroad, which responds where its
    # injections are.
    before = dispatch.injections(grid, np.array([3]))[0]
    change = (case.injections.net - area.injections.net)[0]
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
    assert "does not converge in 1 of 2 hours: 2019-01-07 01:00 UTC" in run.warnings[1]


def test_a_sample_of_the_outages_finds_the_risk_within_its_error(run_case, tight):
    run = run_case(tight, coupling="atc")
    exact = cascades_on(run)[1]
    with collect_warnings() as warnings:
        given = (run.typed("grid"), run.typed("dispatch"))
        sampled = nexus.implementation("cascades")(*given, samples=30, effort=0.01)[1]
    assert "so each hour tries only one outage in" in warnings[0]
    assert 0 < abs(sampled.risk - exact.risk) < 3 * sampled.standard_error < 0.5 * exact.risk
    assert sampled.harm_started.sum() == pytest.approx(sampled.risk.item())
