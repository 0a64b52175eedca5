"""Money reaches the economy whole and once, in any currency."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cases import SCENARIOS, Case, frame, one_bus, series
from nexus_interfaces import GridUpgrades

ECONOMY = {"distributed": None, "security": None}
ALONE = ECONOMY | {"economy": None}


def welfare_change(run_case, column, before, after, use=None, **tables):
    """From 2020 to 2030, in money. The dear unit keeps the price at 80."""
    units = """
        unit | kind    | capacity_mw | cost | fixed_cost
        base | thermal | 4000        | 20   | 0
        peak | thermal | 9000        | 80   | 0
    """
    by_year = f"""
        year | table | name | column   | value
        2020 | units | base | {column} | {before}
        2030 | units | base | {column} | {after}
    """
    settings = {"year": 2030, "reference_year": 2020}
    case = one_bus(units, [7000], settings=settings, by_year=by_year, **tables)
    return run_case(case, "simple", use={"economy": "gemel", "security": None} | (use or {}))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "before", "after", "cost"),
    [("fixed_cost", 0, 25_000, 4000 * 25_000), ("cost", 20, 25, 4000 * 5 * 8760)],
)
def test_a_euro_of_cost_takes_a_euro_off_welfare(run_case, column, before, after, cost):
    run = welfare_change(run_case, column, before, after)
    economy = run["economy"]
    assert economy.welfare_change.item() == pytest.approx(-cost, rel=0.05)
    consumption = 369e9 / 1.3285  # the household's in the Swiss accounts, from USD
    assert (economy.welfare.item() - 1) * consumption == pytest.approx(-cost, rel=0.05)
    assert any("the Swiss economy stands in for A" in text for text in run.warnings)


@pytest.mark.slow
def test_a_price_that_is_only_rent_costs_just_the_demand_that_it_drives_away(run_case):
    """The triangle under the demand curve, and the rent that the zone keeps."""
    units = """
        unit | kind    | capacity_mw | cost
        base | thermal | 7000        | 20
        peak | thermal | 9000        | 80
    """
    by_year = """
        year | table | name | column | value
        2030 | units | peak | cost   | 90
    """
    settings = {"year": 2030, "reference_year": 2020}
    case = one_bus(units, [8000], settings=settings, by_year=by_year)
    economy = run_case(case, "simple", use={"economy": "gemel", "security": None})["economy"]
    fall = 8000 * (1 - economy.demand_scale.item())
    by_hand = (10 * (1000 - fall) + 10 * fall / 2) * 8760
    assert economy.welfare_change.item() == pytest.approx(-by_hand, rel=0.06)


@pytest.mark.slow
def test_welfare_falls_as_the_wind_for_a_target_gets_dearer(run_case):
    def welfare(annual_cost, target):
        case = Case.read("dear-wind")
        case["candidates"]["annual_cost"] = annual_cost
        overrides = {"investments.renewable_target": target}
        return run_case(case, "platform", use=ECONOMY, set=overrides)["economy"].welfare.item()

    assert welfare(3e6, None) == pytest.approx(1)
    assert 1 > welfare(4e5, 6.132e6) > welfare(3e6, 6.132e6)


def test_roofs_grids_lost_load_and_fixed_exports_are_each_counted_once(run_case):
    def upgrade() -> GridUpgrades:
        return GridUpgrades.build({"branch": ["ab"]}, added_circuits=[1], cost=[1e8])

    case = Case.read("plain")
    case["exchange"] = series(H=[50])
    case["demand"].loc[18, "H"] = 3500  # more than there is
    run = run_case(case, use={"distributed": "distiv", "security": upgrade})
    mix = run.typed("generation_mix")
    market = run["market"].sel(zone="H")
    year = 8760 / 48
    assert mix.consumption() == pytest.approx(case["demand"].H.sum() * year)
    assert run["distributed"].annual_cost > 0 and market.shed.sum() > 0

    costs = mix.cost_parts() * mix.consumption()
    assert costs.fuels == pytest.approx(market.production_cost.sum().item() * year)
    assert costs.investment == pytest.approx(run["distributed"].annual_cost.item() + 7.33e6)
    lost = 3000 * market.shed.sum() - 50 * market.day_ahead_price.sum()
    assert costs.imports == pytest.approx(lost.item() * year)


def test_roofs_keep_the_cost_of_their_year(run_case):
    case = Case.read("plain")
    case["rooftops"] = frame(
        """
            rooftop | region | potential_mw | availability | investment_cost | fixed_cost
            roofs   | H      | 10           | pv           | 400000          | 0
        """
    )
    case["by_year"] = frame(
        """
            year | table    | name  | column          | value
            2030 | rooftops | roofs | investment_cost | 100000
        """
    )
    run = run_case(case, use={"distributed": "distiv"}, set={"years": [2020, 2030]})
    annuity = 0.04 / (1 - 1.04**-40)
    for year in run.years:
        assert run.dataset("distributed", {"year": year}).pv_cost == pytest.approx(4e6 * annuity)


@pytest.mark.slow
@pytest.mark.parametrize(("currency", "factor"), [("SEK", 1), ("EUR", 0.1), ("EUR", 0.5)])
def test_a_pump_runs_at_any_price_level(run_case, currency, factor):
    case = Case.read("pump")
    case.settings["currency"] = currency
    case["units"]["cost"] *= factor
    run = run_case(case)
    assert_allclose(run.derived("charging").sel(unit="pump")[:3], 56.25)  # 225 MWh in five hours
    assert ("count as SEK: price_cap 3000" in " ".join(run.warnings)) == (currency == "SEK")


def test_a_users_own_limit_on_charging_holds(run_case):
    assert run_case(SCENARIOS / "pump", charge_price=100).derived("charging").sum() == 0


def test_a_rate_converts_the_defaults_and_not_what_the_user_sets(run_case):
    case = Case.read("scarce")
    case.settings |= {"currency": "SEK", "eur_rate": 11}
    assert run_case(case)["market"].day_ahead_price.max() == 33_000
    assert run_case(case, price_cap=3000)["market"].day_ahead_price.max() == 3000


def test_blank_costs_in_another_currency_are_converted_or_named(run_case):
    case = Case.read("plain")
    case.settings["currency"] = "SEK"
    case["rooftops"] = frame(
        """
            rooftop | region | potential_mw | availability
            roofs   | H      | 10           | pv
        """
    )
    assert "count as SEK: investment_cost 1,562,000" in run_case(case).warnings[0]
    case.settings["eur_rate"] = 11
    run = run_case(case)
    assert (run["consumers"].overnight_cost.item(), run.warnings) == (11 * 1_562_000, [])


@pytest.mark.parametrize(("said", "price"), [({}, 60), ({"gas": "Biogas"}, 2 + 120 / 0.58)])
@pytest.mark.slow
def test_default_gas_plants_burn_natural_gas(run_case, said, price):
    case = Case.read("two-gases")
    case.settings |= said
    run = run_case(case, "platform", use=ALONE)
    assert np.median(run["market"].day_ahead_price.sel(zone="H")) == pytest.approx(price)
    assert f"They burn {said.get('gas', 'Erdgas')}" in run.warnings[0]
