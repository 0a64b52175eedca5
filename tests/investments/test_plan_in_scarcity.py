"""A plan's levels are those that it reaches, its cost holds no penalty, and stores are seasonal."""

import numpy as np
import pandas as pd
import pytest

from cases import Case, one_bus, series, two_buses

CENTIV = {"investments": "centiv"}
NOTHING = pd.DataFrame(
    columns=["candidate", "bus", "technology", "kind", "potential_mw", "annual_cost"]
)


def test_a_plan_that_spends_a_lake_says_so_and_counts_no_penalty(run_case):
    units = """
        unit | kind    | capacity_mw | cost | storage_mwh | final_level | discharge_efficiency
        gas  | thermal | 100         | 50   |             |             |
        dam  | dam     | 100         | 0    | 10000       | 0.5         | 0.4
    """
    case = one_bus(units, [100] * 18 + [150] * 4 + [100] * 26, candidates=NOTHING)
    run = run_case(case, use=CENTIV)
    plan = run["expansion"]
    assert plan.shed == 0
    assert plan.total_cost == pytest.approx(100 * 50 * 8760)
    assert plan.penalty == pytest.approx(200 * 1500 * 8760 / 48)
    assert run.derived("dam_levels").sel(month=1).item() == pytest.approx(4500)
    assert "the plan leaves reservoirs up to 500 MWh below their levels" in " ".join(run.warnings)


def test_a_missed_target_and_shed_load_are_no_part_of_the_cost(run_case):
    units = "unit | kind | capacity_mw | cost \n gas | thermal | 100 | 50"
    case = one_bus(units, [110] * 24, candidates=NOTHING)
    plan = run_case(case, use=CENTIV, set={"investments.renewable_target": 5000})["expansion"]
    assert plan.total_cost == pytest.approx(100 * 50 * 8760)
    assert plan.penalty == pytest.approx(10 * 3000 * 8760 + 5000 * 1000)


def windy_then_still(windy_days, hours, annual_cost=100_000):
    units = """
        unit | kind     | capacity_mw | cost | availability
        wind | variable | 200         | 0    | wind
        oil  | thermal  | 100         | 200  |
    """
    store = ["store", "a", "Cavern", "storage", 100, annual_cost]
    candidates = pd.DataFrame([store], columns=NOTHING.columns).assign(storage_hours=hours)
    profiles = series(wind=np.repeat(windy_days, 24))
    return one_bus(units, [100] * len(profiles), profiles=profiles, candidates=candidates)


@pytest.mark.slow
def test_a_candidate_of_long_duration_is_seasonal_storage(run_case):
    plan = run_case(windy_then_still([1] * 28 + [0] * 28, 2000), use=CENTIV)["expansion"]
    assert (plan.capacity.item(), plan.total_cost.item()) == pytest.approx((100, 10e6))


@pytest.mark.ci_cases(2)
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_on_typical_days_it_never_promises_more_than_on_all_hours(run_case, seed):
    """It cannot hold more than its size, even within a month."""
    random = np.random.default_rng(seed)
    case = windy_then_still(np.repeat(random.permutation([0, 1] * 4), 5), random.uniform(50, 300))
    typical, exact = (
        run_case(case, use=CENTIV, set={"investments.days": days})["expansion"] for days in (12, 40)
    )
    assert typical.capacity.sum() == pytest.approx(100)
    assert typical.total_cost >= exact.total_cost * (1 - 1e-6)


def test_the_plan_keeps_a_neighbours_reserves_as_the_market_does(run_case):
    units = """
        unit | bus | kind    | capacity_mw | cost
        coal | a   | thermal | 300         | 20
        gas  | b   | thermal | 100         | 50
    """
    zones = "zone | frr_down_mw \n A | 0 \n B | 30"
    case = two_buses(units, {"A": [50] * 24, "B": [50] * 24}, zones=zones, candidates=NOTHING)
    plan = run_case(case, use=CENTIV)["expansion"]
    assert plan.total_cost == pytest.approx((70 * 20 + 30 * 50) * 8760)


@pytest.mark.slow
@pytest.mark.parametrize(("storage_reserves", "gas"), [(False, 30), (True, 10)])
def test_storage_that_can_charge_frees_a_plant_from_downward_reserves(
    run_case, storage_reserves, gas
):
    units = """
        unit    | kind     | capacity_mw | cost | storage_mwh | charge_mw
        wind    | variable | 300         | 0    |             |
        gas     | thermal  | 100         | 50   |             |
        battery | storage  | 20          | 0    | 100         | 20
    """
    zones = "zone | frr_down_mw \n A | 30"
    case = one_bus(units, [100] * 24, zones=zones, candidates=NOTHING)
    run = run_case(case, use=CENTIV, set={"investments.storage_reserves": storage_reserves})
    assert run["expansion"].total_cost == pytest.approx(gas * 50 * 8760)


@pytest.mark.slow
@pytest.mark.parametrize("coupling", ["atc", "fb"])
def test_the_plan_trades_under_the_markets_coupling(run_case, coupling):
    case = Case.read("triangle")
    case["candidates"] = NOTHING
    case["borders"]["ntc_mw"] = 10  # so that the two differ
    settings = {"investments.coupling": coupling, "investments.futures": False}
    run = run_case(case, use=CENTIV, set=settings, coupling=coupling, futures_period="none")
    cleared = run["market"].production_cost.sum("zone").mean() * 8760
    assert run["expansion"].total_cost == pytest.approx(cleared.item())
