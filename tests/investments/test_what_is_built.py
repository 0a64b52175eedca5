import numpy as np
import pytest
from numpy.testing import assert_allclose

from cases import frame, one_bus, series, two_buses
from sector_cases import ALL_HOURS, ALONE, NO_GROWTH

GAS = "unit | kind | capacity_mw | cost\n gas | thermal | 500 | 80"
NOTHING = frame("candidate | bus | technology | kind | potential_mw")


@pytest.mark.slow
@pytest.mark.parametrize(("demand", "built"), [(240, 200), (280, 300)])
def test_reactors_come_whole(run_case, demand, built):
    # A block costs as much as 50 MW of gas all year.
    candidates = f"""
        candidate | bus | technology | kind    | potential_mw | block_mw | annual_cost
        reactor   | a   | Nuclear    | thermal | 450          | 100      | {40 * 8760}
    """
    plan = run_case(one_bus(GAS, [demand] * 4, candidates=candidates), ALONE)["expansion"]
    assert plan.capacity.item() == pytest.approx(built)
    assert plan.total_cost == pytest.approx(8760 * (40 * built + 80 * max(demand - built, 0)))


def test_a_plant_that_does_not_earn_its_fixed_cost_retires_only_if_asked(run_case):
    units = f"""
        unit | kind    | capacity_mw | cost | fixed_cost
        gas  | thermal | 500         | 80   | 0
        coal | thermal | 100         | 60   | {15 * 8760}
    """
    case = one_bus(units, [40, 100], candidates=NOTHING)
    assert "retired" not in run_case(case, ALONE)["expansion"]
    run = run_case(case, use={"investments": "centiv"}, set={"investments.retire": True})
    assert run["investments"].capacity.sel(unit="coal") == pytest.approx(40)
    assert run.derived("system_cost").fixed.item() == pytest.approx(40 * 15 * 8760)


def test_start_costs_are_seen_in_relaxed_form(run_case):
    # Coal is off in the second and the fourth hour, and a start costs 20 for each MW.
    units = """
        unit | kind    | capacity_mw | cost | stable_mw | start_cost | commitment
        coal | thermal | 100         | 30   | 50        | 2000       | slow
    """
    case = one_bus(units, [100, 0, 100, 0], candidates=NOTHING)
    plain = run_case(case, ALONE)
    assert "without start_costs" in str(plain.warnings)
    seen = run_case(case, ALONE, set={"investments.start_costs": True})["expansion"]
    assert seen.total_cost - plain["expansion"].total_cost == pytest.approx(2000 * 8760 / 4)


@pytest.mark.slow
@pytest.mark.parametrize("table", ["borders", "links"])
def test_trade_capacity_is_built_and_the_market_uses_it(run_case, table):
    units = """
        unit  | bus | kind    | capacity_mw | cost
        dear  | a   | thermal | 200         | 80
        cheap | b   | thermal | 150         | 20
    """
    case = two_buses(units, {"A": [120] * 2, "B": [50] * 2}, ntc=10, candidates=NOTHING)
    if table == "links":
        case["branches"] = case["branches"].iloc[:0]
        case["borders"]["ntc_mw"] = 1000
        case["links"] = frame("link | from_bus | to_bus | rating_mw\n dc | a | b | 10")
    case[table] = case[table].assign(potential_mw=500, annual_cost=8760)
    run = run_case(case, use={"investments": "centiv"})
    assert run["expansion"].added_mw.sum() == pytest.approx(90)
    assert_allclose(run["market"].trade.sel(border="B>A"), 100)
    assert_allclose(run.derived("system_cost").grid, [45 * 8760] * 2)


def test_only_the_planned_zones_build(run_case):
    units = "unit | bus | kind | capacity_mw | cost\n gas | b | thermal | 500 | 80"
    candidates = """
        candidate | bus | technology | kind    | potential_mw | annual_cost
        new       | b   | Nuclear    | thermal | 30           | 8760
    """
    case = two_buses(units, {"A": [10], "B": [50]}, candidates=candidates)
    assert "lie outside the planned zones" in str(run_case(case, ALONE).warnings)
    assert run_case(case, ALONE, set={"investments.zones": ["A", "B"]})["expansion"].capacity == 30


def days_of(wind, units, **tables):
    """Each day is flat, with 100 MW of demand."""
    profiles = series(wind=np.repeat(wind, 24), river=np.repeat(tables.pop("river", wind), 24))
    tables = {"candidates": NOTHING} | tables
    return one_bus(units, [100] * 24 * len(wind), profiles=profiles, **tables)


@pytest.mark.slow
def test_on_representative_days_a_battery_carries_energy_to_the_next_day(run_case):
    units = """
        unit    | kind     | capacity_mw | cost | availability | storage_mwh | charge_mw | initial_level
        gas     | thermal  | 500         | 80   |              |             |           |
        wind    | variable | 200         | 0    | wind         |             |           |
        battery | storage  | 50          | 0    |              | 400         | 50        | 0
    """  # noqa: E501
    plan = run_case(days_of([1, 0] * 5, units), ALONE, set={"investments.days": 3})["expansion"]
    assert plan.total_cost == pytest.approx(80 * (2400 - 400) * 365 / 2)
    assert plan.cost_on_all_hours == pytest.approx(plan.total_cost)


def test_on_representative_days_a_dam_uses_no_water_before_it_has_come(run_case):
    units = """
        unit | kind     | capacity_mw | cost | availability | storage_mwh | inflow | initial_level
        gas  | thermal  | 500         | 80   |              |             |        |
        wind | variable | 200         | 0    | wind         |             |        |
        dam  | dam      | 100         | 0    |              | 90000       | river  | 0
    """
    late = [0] * 5 + [1] * 5
    case = days_of(late, units)
    case["units"]["final_level"] = [None, None, 0]
    plan = run_case(case, ALONE, set={"investments.days": 3})["expansion"]
    assert plan.total_cost == pytest.approx(80 * 100 * 8760 / 2)


@pytest.mark.slow
def test_a_day_on_which_the_plan_is_short_is_added(run_case):
    # The candidate alone is out on the fifth day, which no trait of the fleet sets apart.
    candidates = """
        candidate | bus | technology | kind    | potential_mw | annual_cost | cost | availability
        base      | a   | Base       | thermal | 200          | 50000       | 10   | river
        peak      | a   | Peak       | thermal | 200          | 40000       | 100  |
    """
    units = "unit | kind | capacity_mw | cost\n old | thermal | 20 | 80"
    case = days_of([0] * 20, units, river=np.arange(20) != 4, candidates=candidates)
    case["profiles"]["river"] *= 1
    plan = run_case(case, ALONE, set={"investments.days": 3})["expansion"]
    assert plan.added_days.values.tolist() == [4]
    assert plan.shed_on_all_hours == 0
    exact = run_case(case, ALONE, set=ALL_HOURS)["expansion"]
    assert plan.cost_on_all_hours == pytest.approx(exact.total_cost)


def test_representative_days_keep_the_duration_curve(run_case):
    random = np.random.default_rng(0)
    demand = np.repeat(random.uniform(70, 130, 60), 24) + random.uniform(-10, 10, 1440)
    units = frame(
        "unit | kind | capacity_mw | cost\n base | thermal | 110 | 0\n peak | thermal | 99 | 1"
    )
    case = one_bus(units, demand, candidates=NOTHING)
    plan = run_case(case, ALONE, set=NO_GROWTH | {"investments.days": 3})["expansion"]
    assert plan.total_cost == pytest.approx(np.maximum(demand - 110, 0).mean() * 8760, rel=0.005)
