import numpy as np
import pandas as pd
import pytest

from cases import frame, one_bus, series

PAYMENTS = {"investments": "capacity_payments"}
UNITS = """
    unit | technology | kind     | capacity_mw | cost | availability
    gas  | GasCC      | thermal  | 3000        | 50   |
    coal | Coal       | thermal  | 0           | 20   |
    oil  | Oil        | thermal  | 9000        | 90   |
"""


def test_the_rules_on_the_papers_figures(run_case):
    units = """
        unit  | technology | kind     | capacity_mw | cost | availability | storage_mwh | charge_mw
        gas   | GasCC      | thermal  | 18000       | 50   |              |             |
        coal  | Coal       | thermal  | 30000       | 20   |              |             |
        wind  | Wind       | variable | 50000       | 0    | 0.2          |             |
        sun   | PV         | variable | 40000       | 0    | 0.1          |             |
        river | RoR        | variable | 4000        | 0    | 0.5          |             |
        dam   | Dam        | dam      | 1000        | 0    |              | 9000        |
        pump  | Pump       | storage  | 5000        | 0    |              | 9000        | 5000
    """
    run = run_case(one_bus(units, [40_000, 70_000]), use=PAYMENTS)
    plan = run["capacity_plan"]
    assert plan.flexible_needed.item() == pytest.approx(24_976.8)
    assert plan.firm_needed.item() == pytest.approx(1.1 * (0.93 * 70_000 - 1300 - 1640))
    # 24,000 MW are flexible. With two gas blocks, 49,000 + 2,400 + 300 + 1,000 MW are firm.
    assert plan.plant_type.to_series().value_counts().to_dict() == {"gas": 2, "coal": 27}
    assert plan.firm.item() == 52_700 + 27 * 600
    assert run["investments"].capacity.sum() == 148_000 + 1000 + 27 * 600
    cost = run.derived("capacity_payments").annual_cost.sel(plant="A gas 2019 #1")
    assert cost - 11 * 0.9 * 500e3 == pytest.approx(33.07e6, abs=5e3)


def margins_of_20_and_60():
    """One block of gas at 50 runs all year, and oil sets the price."""
    units = frame(UNITS).assign(capacity_mw=[2100, 0, 9000], cost=[50, 20, 50 + 20 / 8.76])
    by_year = f"""
        year | table | name | column | value
        2040 | units | oil  | cost   | {50 + 60 / 8.76}
    """
    return one_bus(units, [5000, 5000], by_year=by_year)


@pytest.mark.ci_cases(1)
@pytest.mark.slow
@pytest.mark.parametrize(("rate", "expected"), [(0.07, 42.93), (0.03, 6.18)])
def test_the_worked_payment_along_a_pathway(run_case, cli, rate, expected):
    options = {"gas_investment": 900, "gas_fixed_cost": 10, "eur_per_usd": 1, "discount_rate": rate}
    settings = {f"investments.{name}": value for name, value in options.items()}
    run = run_case(margins_of_20_and_60(), use=PAYMENTS, set=settings | {"years": [2025, 2040]})
    per_kw = run.derived("capacity_payments").payment_per_kw.to_series()
    assert per_kw.round(2).to_dict() == {"A gas 2025 #1": expected}
    assert f"{expected} for each kW" in run.headlines["Capacity payments"]
    assert cli("report", run.path).status == 0
    assert f"{expected}" in (run.path / "report.html").read_text(encoding="utf-8")


def test_a_risk_premium_adds_to_the_rate_and_no_payment_is_negative(run_case):
    case = margins_of_20_and_60()
    case["zones"]["risk_premium"] = 2.71
    run = run_case(case, use=PAYMENTS, set={"investments.gas_investment": 1})
    assert run["capacity_plan"].rate.item() == pytest.approx(0.0971)
    assert run.derived("capacity_payments").payment.item() == 0


def test_reserves_and_intraday_trade_count_toward_the_margin(run_case):
    """The three new blocks hold 10 MW at 50, and sell all the rest at oil's price."""
    units = """
        unit | technology | kind    | capacity_mw | cost
        gas  | GasCC      | thermal | 0           | 50
        base | Nuclear    | thermal | 100         | 5
        oil  | Oil        | thermal | 900         | 90
    """
    imbalances = pd.DataFrame(
        {"time": pd.date_range("2019-01-07", periods=4, freq="15min"), "A": -2500}
    )
    zones = pd.DataFrame({"zone": ["A"], "frr_up_mw": 110})
    case = one_bus(units, [1], zones=zones, imbalances=imbalances)
    run = run_case(case, use=PAYMENTS | {"balancing": "intraday"})
    margin = run.derived("capacity_payments").mean_margin.sum("plant").to_series() / 8760
    new = [f"A gas 2019 #{number}" for number in (1, 2, 3)]
    assert margin["reserves"] == pytest.approx(10 * 50)
    assert margin["intraday"] == pytest.approx(run["balancing"].margin.sel(unit=new).sum())
    # They have sold 1 MW a day ahead. Their reserve is secondary, at 60, for a quarter-hour.
    assert margin["intraday"] == pytest.approx((1500 - 10 - 1) * (90 - 50) + 10 * (60 - 50) / 4)


def test_old_fossil_units_retire_and_are_replaced(run_case):
    units = frame(UNITS).assign(co2_t_per_mwh=0.4, start_year=[1975, 1975, 2000])
    case = one_bus(units, [5000, 5000], fuel_prices=series(co2=[0, 0]))
    run = run_case(case, use=PAYMENTS, set={"years": [2020, 2025]})
    assert run.dataset("capacity_plan", {"year": 2020}).sizes["plant"] == 0
    assert run["capacity_plan"].built_in.values.tolist() == [2025] * 5
    assert any("3,000 MW of fossil units have retired at 50 years" in text for text in run.warnings)


def test_once_all_coal_has_retired_a_new_plant_burns_the_scenarios_fuel(run_case):
    """Its 600 MW cost (9 + 0.34 × 45) / 0.45 = 54 a MWh, and oil sets the price of 90."""
    units = frame(UNITS).assign(capacity_mw=[3000, 500, 1600], end_year=[None, 2010, None])
    case = one_bus(units, [5000], fuel_prices=series(coal=[9], co2=[45]))
    run = run_case(case, use=PAYMENTS)
    margin = run.derived("capacity_payments").mean_margin.sum().item()
    assert margin == pytest.approx(600 * (90 - 54) * 8760)
    assert any("assumed to burn coal" in text for text in run.warnings)
    assert any("0.45, with 0.34 t of CO2" in text for text in run.warnings)


def test_without_a_unit_to_go_by_the_error_says_what_to_add(cli, tmp_path):
    folder = one_bus(frame(UNITS)[1:], [5000]).write(tmp_path / "case")
    result = cli("run", "market", "--scenario", folder, "--use", "investments=capacity_payments")
    assert result.status == 2
    assert "A needs new gas plants" in result.err


def test_a_plant_that_closes_before_its_payback_earns_nothing_afterwards(run_case):
    """Coal earns 30 a MWh for 30 years, and is paid for 45."""
    units = """
        unit | technology | kind    | capacity_mw | cost
        gas  | GasCC      | thermal | 0           | 50
        coal | Coal       | thermal | 0           | 20
        oil  | Oil        | thermal | 100         | 200
    """
    use = {"investments": "capacity_payments"}
    run = run_case(one_bus(units, [3000, 3000]), use=use, set={"investments.fossil_lifetime": 30})
    present = 1.07 ** -np.arange(1.0, 46)
    margin = 600 * 30 * 8760 - 30 * 0.9 * 600e3
    by_hand = (4000 * 0.9 * 600e3 - margin * present[:30].sum()) / present.sum()
    assert by_hand == pytest.approx(29.72e6, rel=1e-3)
    is_coal = run["capacity_plan"].plant_type == "coal"
    np.testing.assert_allclose(run.derived("capacity_payments").payment[is_coal], by_hand)
