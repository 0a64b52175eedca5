import pytest
from numpy.testing import assert_allclose

from cases import SCENARIOS, Case, frame, one_bus, series
from sector_cases import ALL_HOURS

slow = pytest.mark.slow
MARKETS = [
    "optimal",
    "emark",
    pytest.param("commitment", marks=slow),
    pytest.param("nodal", marks=slow),
]
PLAN = {"investments": "centiv"}


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize(
    ("change", "cost"),
    [
        ({}, 99_600),
        ({"min_profile": None, "max_profile": None}, 112_800),
        pytest.param({"max_shift": 0.5}, 106_200, marks=slow),
        pytest.param({"ahead_h": 1}, 109_500, marks=slow),
    ],
)
def test_cars(run_case, market, change, cost):
    case = Case.read("cars")
    case["loads"] = case["loads"].assign(**change)
    run = run_case(case, use={"market": market})
    assert run["market"].production_cost.sum() == pytest.approx(cost)
    assert run["dispatch"].managed_demand.sum() == pytest.approx(240)
    assert run["dispatch"].output.sum() == pytest.approx(12 * 300 + 240), "a shift is no generation"


@pytest.mark.parametrize("market", MARKETS)
def test_hydrogen(run_case, market):
    run = run_case(SCENARIOS / "hydrogen", use=PLAN | {"market": market}, set=ALL_HOURS)
    plan = run["expansion"]
    assert plan.total_cost == pytest.approx(40_816_000)
    assert_allclose(
        [plan.added_mw.sum(), plan.added_mwh.sum(), plan.capacity.sum()], [200, 3360, 70]
    )
    assert run.derived("system_cost").total.item() == pytest.approx(40_816_000)
    hydrogen = run.derived("energy_balance").sel(carrier="hydrogen", zone="A")
    assert hydrogen.supply.sel(source="hydrogen store") == pytest.approx(3360 * 8760 / 48)


@pytest.mark.parametrize("market", MARKETS)
def test_co2_cap(run_case, market):
    settings = ALL_HOURS | {"investments.co2_cap": 613_200}
    run = run_case(SCENARIOS / "co2-cap", use=PLAN | {"market": market}, set=settings)
    assert run["expansion"].total_cost == pytest.approx(39_420_000)
    assert run["expansion"].co2_price == pytest.approx(50)
    assert_allclose(run["market"].day_ahead_price, 80, atol=0.01)
    assert run.derived("emissions").total.item() == pytest.approx(613_200)
    assert run.headlines["Target co2_cap"].startswith("met")


def test_the_scenarios_own_cap_holds_without_a_plan(run_case):
    run = run_case(SCENARIOS / "co2-cap", set={"scenario.set.zones.A.co2_cap": 613_200})
    assert run.derived("emissions").total.item() == pytest.approx(613_200)
    assert_allclose(run["market"].cap_price, 50, atol=0.01)


def test_air_capture_meets_a_cap_of_zero(run_case):
    # A MWh of gas emits 0.4 t, and a MWh of capture takes 2: 100 + x = 5 x.
    case = Case.read("co2-cap")
    case["units"] = case["units"].query("co2_t_per_mwh < 1").assign(capacity_mw=200)
    case["converters"] = frame("""
        converter | bus | technology | input       | capacity_mw | co2_t_per_mwh | potential_mw | annual_cost
        capture   | a   | Capture    | electricity | 0           | -2            | 100          | 1000
    """).assign(bus=case["buses"].bus[0])  # noqa: E501
    run = run_case(case, use=PLAN, set=ALL_HOURS | {"investments.co2_cap": 0})
    assert run["expansion"].added_mw.item() == pytest.approx(25)
    emissions = run.derived("emissions").sel(zone="A")
    assert emissions.emissions.sel(technology="Capture") == pytest.approx(-50 * 8760)
    assert emissions.total == pytest.approx(0, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("market", MARKETS)
def test_an_electrolyser_sets_the_price_and_a_lack_of_hydrogen_is_shed(run_case, market):
    units = """
        unit | kind     | capacity_mw | cost | availability
        wind | variable | 130         | -20  | wind
    """
    case = one_bus(
        units,
        [100, 0],
        profiles=series(wind=[1, 0]),
        carriers="carrier | zone | import_mw | import_price\n hydrogen | A | 30 | 90",
        loads="load | bus | sector | carrier | size_mw\n steel | a | Industry | hydrogen | 40",
        converters="""
            converter | bus | technology   | input       | output   | efficiency | capacity_mw
            split     | a   | Electrolysis | electricity | hydrogen | 0.5        | 100
        """,
    )
    run = run_case(case, use={"market": market})
    assert run["market"].day_ahead_price.values[0, 0] == pytest.approx(0.5 * 90)
    assert_allclose(run["market"].carrier_price.values[:, 0], [90, 3000])
    assert "demand is shed in A:hydrogen: 10.0 MWh" in str(run.warnings)
    assert run.derived("system_cost").lost_load.item() == pytest.approx(10 * 3000 * 8760 / 2)
