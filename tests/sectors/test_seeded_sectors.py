import numpy as np
import pytest

from cases import one_quick
from sector_cases import ALL_HOURS, ALONE, least_cost, sector_case, with_cap, with_water

CAP = 450_000
slow = pytest.mark.slow


def yearly_cost(run):
    market = run["market"]
    assert market.shed.sum() + market.carrier_shed.sum() < 1e-6
    return market.production_cost.sum().item() * 8760 / market.sizes["time"]


@pytest.mark.ci_cases(1)
@slow
@pytest.mark.parametrize("seed", range(3))
def test_the_markets_give_pypsas_optimum(run_case, seed):
    case = with_cap(sector_case(seed), CAP * 2) if seed else sector_case(seed)
    least = least_cost(case)
    assert yearly_cost(run_case(case, use={"market": "optimal"})) == pytest.approx(least, rel=1e-6)
    assert yearly_cost(run_case(case, hydro="optimal")) == pytest.approx(least, rel=0.01)
    committed = run_case(case, use={"market": "commitment"}, hydro="optimal")
    assert yearly_cost(committed) == pytest.approx(least, rel=0.02)


@slow
@pytest.mark.parametrize("seed", range(3))
def test_beside_reservoirs_emark_stays_near_the_optimum(run_case, seed):
    case = with_water(with_cap(sector_case(seed), CAP * 2))
    least = yearly_cost(run_case(case, use={"market": "optimal"}))
    assert yearly_cost(run_case(case, hydro="optimal")) == pytest.approx(least, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", one_quick(0, 1, 2))
def test_the_plan_gives_pypsas_optimum(run_case, seed):
    case = with_cap(sector_case(seed, plan=True), CAP / 3)
    plan = run_case(case, ALONE, set=ALL_HOURS)["expansion"]
    assert plan.total_cost.item() == pytest.approx(least_cost(case), rel=1e-5)
    assert plan.co2_price > 0, "the cap must bind"


@slow
@pytest.mark.parametrize("seed", range(2))
def test_flexibility_never_raises_the_cost_and_a_tighter_cap_never_lowers_it(run_case, seed):
    def cost(case):
        return run_case(case, ALONE, set=ALL_HOURS)["expansion"].total_cost.item()

    rigid = sector_case(seed, plan=True)
    rigid["loads"] = rigid["loads"].assign(max_shift=0)
    costs = [cost(with_cap(sector_case(seed, plan=True), cap)) for cap in (1e9, CAP / 3, 0)]
    assert np.diff(costs).min() > 0
    assert costs[0] < cost(rigid)


@pytest.mark.slow
@pytest.mark.parametrize(
    "choice",
    [
        {},
        pytest.param({"hydro": "optimal"}, marks=slow),
        pytest.param({"hydro": "cuts"}, marks=slow),
        pytest.param({"use": {"market": "nodal"}}, marks=slow),
        pytest.param({"use": {"market": "commitment"}}, marks=slow),
        pytest.param({"use": {"market": "optimal"}, "network": "nodal"}, marks=slow),
    ],
)
def test_every_carrier_balances_and_the_accounts_add_up(run_case, choice):
    case = with_water(with_cap(sector_case(3, plan=True), CAP))
    case["fuel_prices"] = case["demand"][["time"]].assign(co2=15, lng=20)
    case["exchange"] = case["demand"][["time"]].assign(B=10)
    case["units"].loc[case["units"].unit == "gas", ["fuel", "efficiency", "min_mw"]] = [
        "lng",
        0.5,
        5,
    ]
    case["units"]["fixed_cost"] = 1000
    use = {"investments": "centiv"} | choice.pop("use", {})
    run = run_case(case, use=use, set=ALL_HOURS, **choice)
    scale = 8760 / 72

    balance = run.derived("energy_balance")
    assert set(balance.carrier.values) == {"electricity", "hydrogen", "lng"}
    np.testing.assert_allclose(balance.supply.sum("source"), balance.use.sum("sector"), rtol=1e-5)
    assert balance.use.sel(zone="A", carrier="electricity", sector="Cars") == pytest.approx(
        50 * 7 * 365
    )

    cost = run.derived("system_cost")
    variable = cost.fuel + cost.co2 + cost.other_variable + cost.shifting
    np.testing.assert_allclose(variable, run["market"].production_cost.sum("time") * scale)
    assert cost.co2.sum() == pytest.approx(15 * run.derived("emissions").total.sum())
    beyond = 10 * run["market"].day_ahead_price.sel(zone="B").sum() * scale
    assert (cost.trade + cost.congestion_rent).sum() == pytest.approx(-beyond), "trade nets out"

    mix = run.typed("generation_mix")
    given_to_gemel = mix.cost_parts().drop("rent").sum() * mix.consumption()
    assert given_to_gemel == pytest.approx((cost.total - cost.congestion_rent).sel(zone="A"))

    profits = run.derived("profitability").sum("technology")
    np.testing.assert_allclose(profits.variable_cost, variable, rtol=1e-5)
    np.testing.assert_allclose(profits.investment_cost, cost.investment)
    assert list(run.headlines)[:2] == ["System cost, A", "System cost, all zones"]


@slow
def test_later_stages_and_the_report_see_the_managed_demand(run_case, cli):
    case = sector_case(1)
    case["branches"]["rating_mw"] = 30
    use = {"redispatch": "redispatch", "balancing": "intraday", "security": "cascades"}
    config = {
        "modules": {"scenario": "files", "investments": "fixed", "market": "emark"} | use,
        "loops": {"security": {"feedback": "grid_upgrades"}},
    }
    settings = {"security.max_added_circuits": 0, "balancing.inputs.dispatch": "redispatch"}
    run = run_case(case, config, set=settings)
    assert run["redispatch"].upward.sum() > 0
    np.testing.assert_allclose(run["redispatch"]["load"], run["dispatch"]["load"], atol=1e-3)
    cost = run.derived("system_cost")
    assert cost.redispatch.sum() == pytest.approx(run["redispatch"].cost.sum() * 8760 / 72)
    final = run["balancing"].output.clip(0).sum("time") * run["investments"].co2
    captured = 0.5 * run["dispatch"].converted.sel(converter="capture").sum()
    expected = float(final.sum() - captured) * 8760 / 72
    assert run.derived("emissions").total.sum() == pytest.approx(expected, rel=1e-5)
    assert cli("report", run.path).status == 0
    assert "Electrolysis" in (run.path / "report.html").read_text()
