"""Groups of households, taxes, and demand by sector."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import fsolve

import nexus
from cases import frame, one_bus
from nexus_build.europe.switzerland.households import fifths_of_income
from nexus_configs import SCENARIOS
from nexus_gemel.accounts import SWISS
from nexus_interfaces.economy_base import INSTITUTIONS

UNEQUAL = """
    group | population_share | labour_share | capital_share | consumption_share | electricity_share
    poor  | 0.6              | 0.4          | 0.1           | 0.4               | 0.6
    rich  | 0.4              | 0.6          | 0.9           | 0.6               | 0.4
"""
ALIKE = pd.DataFrame({"group": ["a", "b", "c"]}).assign(
    **dict.fromkeys(frame(UNEQUAL).columns[1:], (0.2, 0.3, 0.5))
)
TONNES = {"household": 16e6, "transport": 8e6, "industry": 6e6}


@pytest.fixture
def run_at(run_case):
    """7 GW from one plant, where the reference costs 40. By default, one iteration is enough."""

    def run(cost, options=None, settings=None, tolerance=1, **tables):
        units = pd.DataFrame({"unit": ["g"], "kind": "thermal", "capacity_mw": 2e4, "cost": cost})
        case = one_bus(units, [7000] * 24, **tables)
        case.settings |= {"reference_supply_cost": 40, **(settings or {})}
        use = {"economy": "gemel", "security": None}
        options = {f"economy.{name}": value for name, value in (options or {}).items()}
        options["loops.economy.tolerance"] = tolerance
        return run_case(case, "simple", use=use, set=options)

    return run


def shoven_and_whalley():
    """Their economy without the tax, solved in its own terms. Manufactures come first."""
    scale, delta, sigma = np.array([[1.5, 2], [0.6, 0.7], [2, 0.5]])
    alpha = np.array([[0.5, 0.3], [0.5, 0.7]])  # (good, household)
    taste = np.array([1.5, 0.75])

    def accounts(rental):
        weights = np.array([delta**sigma, (1 - delta) ** sigma * rental ** (1 - sigma)])
        price = weights.sum(axis=0) ** (1 / (1 - sigma)) / scale
        wanted = alpha * price[:, None] ** (1 - taste)
        spending = wanted / wanted.sum(axis=0) * [25 * rental, 60]
        return price, spending, weights / weights.sum(axis=0) * spending.sum(axis=1)

    (rental,) = fsolve(lambda own: accounts(own[0])[2][0].sum() - 60, 1.0, xtol=1e-13)
    return rental, *accounts(rental)


def test_the_economy_of_shoven_and_whalley(run_at):
    rental, price, spending, factors = shoven_and_whalley()
    assert_allclose([*price, rental], [1.3991, 1.0931, 1.3735], atol=1e-4)
    goods = ["electricity", "rest"]  # manufactures play the part of electricity
    sam = pd.DataFrame(0.0, *[[*goods, *INSTITUTIONS]] * 2)
    sam.loc[["labour", "capital"], goods] = factors
    sam.loc["household", ["labour", "capital"]] = factors.sum(axis=1)
    sam.loc[goods, "household"] = spending.sum(axis=1)
    households = {
        "group": ["rich", "poor"],
        "population_share": [0.4, 0.6],
        "labour_share": [0, 1],
        "capital_share": [1, 0],
        "consumption_share": spending.sum(axis=0) / spending.sum(),
        "electricity_share": spending[0] / spending[0].sum(),
    }
    sigmas = {
        "electricity": {"sigma_value_added": 2},
        "rest": {"sigma_value_added": 0.5},
        "rich": {"sigma_energy": 1.5},
        "poor": {"sigma_energy": 0.75},
    }
    unit = 7000 * 8760 * 40 / float(spending[0].sum()) / 0.5  # so that the sector is not split
    options = {"sigma_of": sigmas, "capital_tax": {"electricity": 0.5}, "labour_tax": 0}
    economy = run_at(
        40,
        options | {"generation_share": 0.01},
        {"sam_unit": unit},
        sam=sam.rename_axis("account").reset_index(),
        households=pd.DataFrame(households),
    )["economy"]
    found = [*(economy.sector_price * price), economy.capital_price * rental]
    assert_allclose(found, [1.4665, 1.0058, 1.1276], atol=2e-4)
    assert economy.tax_revenue / unit == pytest.approx(2.2771, abs=2e-4)
    assert_allclose(economy.group_welfare_change / unit, [3.998, -4.553], atol=6e-4)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"co2_tax": 200, "labour_supply_elasticity": 0.3}])
def test_groups_that_are_alike_give_the_single_households_result(run_at, options):
    one = run_at(60, options)["economy"]
    three = run_at(60, options, households=ALIKE)["economy"]
    for name in ("welfare_change", "demand_scale", "gdp", "sector_output"):
        assert_allclose(three[name], one[name], rtol=1e-7)
    assert_allclose(three.group_welfare_change, one.welfare_change.item() * ALIKE.labour_share)
    assert "group_welfare_change" not in one and ("emissions" in one) == bool(options)


def test_those_who_use_more_electricity_lose_more(run_at):
    """To first order, the difference is their further purchases times the rise in price."""
    same = frame(UNEQUAL).assign(**dict.fromkeys(ALIKE.columns[1:], 0.5))
    economy = run_at(41, households=same.assign(electricity_share=[0.9, 0.1]))["economy"]
    poor, rich = economy.group_welfare_change.values
    assert poor + rich == pytest.approx(economy.welfare_change.item())
    sam = pd.read_csv(SWISS, index_col=0, comment="#").loc["electricity"]
    of_households = sam.household / sam.drop(["electricity", "world"]).sum()
    bill = 7000 * 8760 * 40 / 0.35 * of_households
    rise = economy.sector_price.sel(sector="electricity").item() - 1
    assert rich - poor == pytest.approx(0.8 * bill * rise, rel=0.03)


@pytest.mark.slow
def test_a_co2_tax_cuts_emissions_and_is_refunded(run_at):
    def taxed(**options):
        options = {"co2_tax": 100, "fuel_co2": TONNES} | options
        return run_at(40, options, households=UNEQUAL)

    run = taxed()
    per_head = run["economy"]
    assert not [text for text in run.warnings if "emit" in text]
    before = per_head.reference_emissions.to_series()
    assert before[before > 0].to_dict() == pytest.approx(TONNES)
    assert (per_head.emissions.to_series()[list(TONNES)] < 0.9 * before[list(TONNES)]).all()
    assert per_head.tax_revenue == pytest.approx(100 * per_head.emissions.sum())
    # Harberger's triangle: the tax costs half of what it would have raised on the tonnes saved.
    triangle = 0.5 * 100 * (30e6 - per_head.emissions.sum())
    assert -per_head.welfare_change == pytest.approx(triangle, rel=0.25)

    # The poor are 60 % of the people, but earn 40 % of the wages.
    on_labour = taxed(refund="labour_tax")
    assert "the supply of labour is fixed" in "".join(on_labour.warnings)
    moved = (per_head - on_labour["economy"]).group_welfare_change / per_head.tax_revenue
    assert_allclose(moved, [0.2, -0.2], rtol=0.01)

    elastic = [
        taxed(refund=refund, labour_supply_elasticity=0.3)["economy"]
        for refund in ("per_head", "labour_tax")
    ]
    assert elastic[1].gdp > elastic[0].gdp and elastic[1].welfare > elastic[0].welfare


@pytest.mark.slow
def test_each_sectors_loads_answer_like_their_own_user(run_at):
    loads = """
        load   | bus | sector | size_mw
        cars   | A   | Cars   | 1000
        pumps  | A   | Heat   | 500
        others | A   | Other  | 200
    """
    run = run_at(
        80,
        {"sigma_of": {"transport": {"sigma_energy": 1.5}, "household": {"sigma_fuels": 0.1}}},
        {"answers_like": {"Cars": "transport", "Heat": "household"}},
        tolerance=1e-3,
        loads=loads,
    )
    economy = run["economy"]
    cars, heat = economy.user_demand_scale.sel(user=["transport", "household"]).values
    general = economy.demand_scale.item()
    assert cars < general - 0.02 and general + 0.02 < heat < 1
    sizes = [1000 * cars, 200 * general, 500 * heat]
    assert_allclose(run["investments"].load_size, sizes, rtol=1e-3)
    fleet = run["investments"]
    overall = (7000 * fleet.demand_scale + fleet.load_size.sum()) / 8700
    assert run["generation_mix"].demand_scale == pytest.approx(overall)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"households": UNEQUAL.replace("0.9", "0.7")},
            r"households\.csv: capital_share sums to 0.8",
        ),
        ({"households": UNEQUAL.replace("rich", "poor")}, r"households\.csv row 3"),
        ({"households": frame(UNEQUAL).assign(fuels_share=[1, None])}, "rich. has no fuels_share"),
        (
            {"households": frame(UNEQUAL).assign(consumption_share=[0.001, 0.999])},
            "poor would spend more on electricity",
        ),
        ({"settings": {"answers_like": {"Cars": "transport"}}}, "'Cars', which is no sector"),
        ({"options": {"sigma_of": {"transprt": {"sigma_top": 1}}}}, "Did you mean 'transport'"),
        ({"options": {"sigma_of": {"household": {"sigma_top": 1}}}}, "household has no sigma_top"),
        ({"options": {"fuel_co2": {"electricity": 1}}}, "fuel_co2: 'electricity' is no sector"),
    ],
)
def test_bad_input_is_named(run_at, given, message):
    with pytest.raises(nexus.InputError, match=message):
        run_at(60, **given)


def test_rounded_shares_are_scaled_with_a_warning(run_at):
    run = run_at(60, households=UNEQUAL.replace("0.9", "0.89"))
    assert "capital_share are scaled to sum to 1" in "".join(run.warnings)


def test_the_built_in_fifths_follow_the_survey(shared):
    survey = pd.read_csv(shared / "formats/swiss_household_budgets_2020_21.csv", index_col=0)
    shares = survey.drop(columns="all").apply(lambda row: row / row.sum(), axis=1)
    ours = pd.read_csv(SCENARIOS["swiss-net-zero"] / "households.csv")
    pd.testing.assert_frame_equal(ours, fifths_of_income())
    assert_allclose(ours.consumption_share, shares.loc["consumption"], atol=1e-3)
    assert_allclose(ours.labour_share, shares.loc["social_security"], atol=1e-3)


@pytest.mark.slow
def test_all_56_sectors_give_about_the_result_of_nine(cli, shared, run_at):
    table = shared / "formats/CHE_NIOT_nov16.csv"
    assert cli("sam", table, "sam.csv", "--detailed").status == 0
    options = {"co2_tax": 50}
    sam = pd.read_csv("sam.csv")
    detailed = run_at(60, options, {"sam_unit": 1e6 / 1.3285}, sam=sam, households=UNEQUAL)
    nine = run_at(60, options, households=UNEQUAL)["economy"]
    assert detailed["economy"].sizes["sector"] == 56
    assert detailed["economy"].welfare_change.item() == pytest.approx(
        nine.welfare_change.item(), rel=0.1
    )
    assert_allclose(detailed["economy"].emissions.sum(), nine.emissions.sum(), rtol=0.1)
