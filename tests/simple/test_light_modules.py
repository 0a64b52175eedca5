import pytest
from numpy.testing import assert_allclose

from cases import frame, one_bus, series, two_buses

PLANTS = """
    unit  | bus | kind    | capacity_mw | cost
    dear  | a   | thermal | 900         | 80
    cheap | b   | thermal | 900         | 20
"""


def test_demand_follows_the_cost_of_supply_in_the_focus_zone_alone(run_case):
    case = two_buses(PLANTS, {"A": [500], "B": [100]}, ntc=0)
    case.settings["reference_supply_cost"] = 40
    run = run_case(case, "simple")
    assert_allclose(run["dispatch"]["load"], [[500 * 2**-0.3, 100]], rtol=1e-6)


@pytest.mark.slow
def test_an_upgrade_unsettles_the_economy(run_case):
    """Imports overload the line.

    More circuits widen the flow-based domain, the price falls, and demand returns.
    """
    case = two_buses(PLANTS, {"A": [150], "B": [10]}, rating=100)
    run = run_case(case, "simple", coupling="fb", frm=0, set={"security.max_loading": 0.4})
    assert run.dataset("economy", {"pass": 1}).demand_scale.item() == 1
    assert run["economy"].demand_scale.item() == pytest.approx((20 / 80) ** -0.3)
    assert run["grid_upgrades"].added_circuits.item() == 5
    assert_allclose(run["market"].branch_flow, [[-150 * 4**0.3]], rtol=1e-6)
    assert run.status == "converged"


@pytest.mark.slow
@pytest.mark.parametrize(("n_minus_1", "added"), [(False, 1), (True, 2)])
def test_overload_adds_just_enough_circuits(run_case, n_minus_1, added):
    run = run_case(
        two_buses(PLANTS, {"A": [180], "B": [0]}, rating=100),
        "simple",
        set={"security.n_minus_1": n_minus_1},
    )
    assert run["grid_upgrades"].added_circuits.item() == added


def test_what_stays_overloaded_is_reported(run_case):
    run = run_case(
        two_buses(PLANTS, {"A": [500], "B": [0]}, rating=100),
        "simple",
        set={"security.max_added_circuits": 1},
    )
    assert "still overloaded with max_added_circuits reached: ab (250%)" in run.warnings[0]


def test_reserves_grow_with_added_wind_and_pv(run_case):
    units = """
        unit   | kind     | capacity_mw | start_year
        Gas    | thermal  | 900         |
        WindOn | variable | 100         | 2025
        PV     | variable | 1000        | 2025
        Wind   | variable | 50          |
    """
    case = one_bus(
        frame(units),
        [100],
        zones="""
            zone | frr_up_mw
            A    | 10
        """,
        settings={"year": 2030},
        profiles=series(x=[1]),
    )
    assert run_case(case)["dispatch"].frr_up.sum().item() == pytest.approx(
        10 + 100 * 0.0615 + 1000 * 0.008
    )


def test_under_atc_an_upgrade_moves_the_flows_and_not_the_prices(run_case):
    lines = """
        branch | from_bus | to_bus | x_pu | rating_mw
        big    | a        | b      | 0.01 | 999
        small  | a        | b      | 0.01 | 80
    """
    run = run_case(two_buses(PLANTS, {"A": [180], "B": [0]}, branches=lines), "simple")
    assert_allclose(run.stack("market", "branch_flow").squeeze(), [[-90, -90], [-60, -120]])
    before, after = run.stack("market", "day_ahead_price")
    assert_allclose(before, after)
