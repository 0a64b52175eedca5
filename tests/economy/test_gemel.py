import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nexus
from cases import frame, one_bus
from nexus_gemel.accounts import SWISS, Benchmark, balanced
from nexus_gemel.equilibrium import Model, Supply, _Shock
from nexus_gemel.options import Options
from nexus_gemel.taxes import Taxes

SHOCK = Supply(fuels=0.08, labour=0.02, investment=0.05, imports=-0.03, rent=0.04)
TWO_SECTORS = """
    account     | electricity | goods | labour | capital | household | government | investment | world
    electricity | 0           | 0     | 0      | 0       | 20        | 0          | 0          | 0
    goods       | 0           | 0     | 0      | 0       | 80        | 0          | 0          | 10
    labour      | 5           | 60    | 0      | 0       | 0         | 0          | 0          | 0
    capital     | 15          | 20    | 0      | 0       | 0         | 0          | 0          | 0
    household   | 0           | 0     | 65     | 35      | 0         | 0          | 0          | 0
    government  | 0           | 0     | 0      | 0       | 0         | 0          | 0          | 0
    investment  | 0           | 0     | 0      | 0       | 0         | 0          | 0          | 0
    world       | 0           | 10    | 0      | 0       | 0         | 0          | 0          | 0
"""  # noqa: E501


@pytest.fixture(scope="module")
def swiss():
    return Model(
        Benchmark.of(balanced(pd.read_csv(SWISS, index_col=0, comment="#").astype(float), True)),
        Options(),
    )


def real(state):
    return [*state.output, state.electricity_use, state.welfare, state.gdp]


def test_no_shock_gives_the_benchmark(swiss):
    state = swiss.solve(Supply())
    assert_allclose([*real(state), *state.user_prices, state.wage], 1, atol=1e-10)


def test_walras_law_holds_out_of_equilibrium_too(swiss):
    """With only the market for foreign exchange open, it clears; and it notices an imbalance."""
    assert abs(swiss.solve(SHOCK).open_market) < 1e-12
    shock = _Shock(SHOCK.times(3), Taxes(np.zeros(10), np.zeros(9)), 1.1)
    assert abs(swiss._state(np.zeros(21), shock).open_market) > 1e-3


def test_doubling_the_numeraire_changes_nothing_real(swiss):
    one = swiss.solve(SHOCK)
    two = swiss.solve(SHOCK, numeraire=2)
    assert_allclose(real(two), real(one), rtol=1e-9)
    assert_allclose(
        [*two.user_prices, two.wage], 2 * np.append(one.user_prices, one.wage), rtol=1e-9
    )


def test_a_two_sector_cobb_douglas_economy_matches_its_closed_form():
    """A rent of t on electricity.

    Its share of spending stays a fifth, of which producers get 1 / (1 + τ).
    """
    sam = frame(TWO_SECTORS).set_index("account").astype(float)
    sigmas = {name for name in Options.model_fields if name.startswith("sigma")} - {"sigma_of"}
    options = Options(**dict.fromkeys(sigmas, 1.0))
    state = Model(Benchmark.of(sam), options).solve(Supply(rent=0.5))
    markup = state.user_prices[0] / (state.user_prices[0] - 0.5)
    labour_shares = np.array([5 / 20, 60 / 80])
    revenue = np.array([0.2 / markup, 0.8])
    labour, capital = (
        total * part * revenue / (part @ revenue)
        for total, part in ((65, labour_shares), (35, 1 - labour_shares))
    )
    output = (labour / [5, 60]) ** labour_shares * (capital / [15, 20]) ** (1 - labour_shares)
    assert_allclose(
        [*state.output, state.welfare], [*output, output[0] ** 0.2 * output[1] ** 0.8], rtol=1e-8
    )
    assert markup > 1.4 and state.electricity_use == pytest.approx(output[0])


def test_a_solve_that_fails_says_so(swiss):
    with pytest.raises(nexus.ModuleError, match=r"no equilibrium was found.* -300%, to below 0"):
        swiss.solve(Supply(rent=-3))


def economy_at(run_case, cost, reference=40, units="", **tables):
    case = one_bus(
        units
        or f"""
            unit | kind    | capacity_mw | cost
            g    | thermal | 900         | {cost}
        """,
        [100],
        **tables,
    )
    case.settings |= {"reference_supply_cost": reference} if reference else {}
    return run_case(case, "simple", use={"economy": "gemel", "security": None})


@pytest.mark.slow
def test_dearer_electricity_lowers_demand_and_welfare(run_case):
    results = [economy_at(run_case, cost)["economy"] for cost in (30, 40, 60)]
    for name in ("demand_scale", "welfare"):
        assert results[0][name] > results[1][name] == pytest.approx(1) and results[2][name] < 1
    assert economy_at(run_case, 60, reference=None)["economy"].demand_scale == 1


@pytest.mark.slow
def test_a_price_that_is_rent_costs_less_welfare_than_one_that_is_fuel(run_case):
    rent = economy_at(
        run_case,
        60,
        units="""
            unit | kind    | capacity_mw | cost
            g    | thermal | 900         | 60
            free | thermal | 80          | 0
        """,
    )["economy"]
    assert rent.welfare > economy_at(run_case, 60)["economy"].welfare


@pytest.mark.slow
def test_a_scenarios_matrix_is_balanced_if_slightly_off_and_else_refused(run_case):
    run = economy_at(run_case, 60, sam=TWO_SECTORS.replace("| 60  ", "| 60.5"))
    assert run["economy"].sector.values.tolist() == ["electricity", "goods"]
    assert "balanced the social accounting matrix" in run.warnings[0]
    with pytest.raises(nexus.InputError, match=r"sam\.csv row 4: labour receives 75 and pays 65"):
        economy_at(run_case, 60, sam=TWO_SECTORS.replace("| 60", "| 70"))


@pytest.mark.slow
def test_the_default_matrix_is_the_rounded_aggregate_of_wiods_table(cli, shared, run_case):
    assert cli("sam", shared / "formats/CHE_NIOT_nov16.csv", "sam.csv").status == 0
    assert_allclose(
        pd.read_csv("sam.csv", index_col=0),
        pd.read_csv(SWISS, index_col=0, comment="#"),
        rtol=0.006,
        atol=6,
    )
    assert (
        cli("sam", shared / "formats/CHE_NIOT_nov16.csv", "2005.csv", "--year", "2005").status == 0
    )
    assert economy_at(run_case, 60, sam=pd.read_csv("2005.csv"))["economy"].demand_scale < 1
