"""A user's own constraint or component holds in CentIv, `optimal` and `commitment`."""

import shutil
from pathlib import Path

import pytest

import nexus
from cases import frame, one_bus, series

EXAMPLE = Path(__file__).parents[2] / "examples/gas_limit.py"
UNITS = """
    unit | kind    | capacity_mw | cost | fuel | efficiency
    gas  | thermal | 100         | 0    | gas  | 0.5
    twin | thermal | 60          | 40   |      |
    oil  | thermal | 20          | 90   |      |
"""
WOOD = """
    candidate | bus | technology | kind    | potential_mw | annual_cost | cost
    wood      | a   | Wood       | thermal | 500          | 80          | 70
"""
HEAT = """
def boiler(problem, mw: float):
    power = problem.model.add_variables(0, mw, coords=[problem.steps], name="boiler")
    problem.inject(-power, bus="a")
    problem.add_cost(-60 * power)
"""


def case_of(demand):
    prices = series(gas=[20] * len(demand))
    return one_bus(UNITS, demand, settings={"timezone": "UTC"}, fuel_prices=prices)


def limit(mw_of_gas_output):
    return {f"{EXAMPLE}:gas_limit": {"twh": mw_of_gas_output / 0.5 * 8760 / 1e6}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "options"),
    [
        ("optimal", {}),
        ("optimal", {"window_h": 24, "network": "nodal"}),
        ("commitment", {}),
    ],
)
def test_a_yearly_limit_on_gas_is_kept_for_the_days_that_need_it(run_case, market, options):
    """The last day needs 70 MW of gas against shedding. 5 more take the place of oil."""
    case = case_of([50] * 48 + [150] * 24)
    run = run_case(case, use={"market": market}, components=limit(25), **options)
    assert run["dispatch"].output.sel(unit="gas").sum() == pytest.approx(25 * 72)
    assert run["market"].shed.sum() == 0
    assert run["market"].production_cost.sum() == pytest.approx(
        48 * 2000 + 24 * (135 * 40 + 15 * 90)
    )
    assert run["market"].limit_use.item() == pytest.approx(run["market"].limit_most.item())


def test_the_plan_builds_for_it_and_a_market_without_it_is_named(run_case):
    case = case_of([100] * 24)
    case["units"] = case["units"].iloc[:1]
    case["candidates"] = frame(WOOD)
    run = run_case(case, use={"investments": "centiv"}, set={"investments.components": limit(25)})
    assert run["expansion"].capacity.sum() == pytest.approx(75)
    assert run["expansion"].limit_price.item() == pytest.approx((70 - 40) * 0.5, abs=0.01)
    assert "gas_limit holds in the plan, but not in the market" in str(run.warnings)


@pytest.mark.parametrize(
    "choice",
    [{"use": {"market": "optimal"}, "network": "nodal"}, {"use": {"market": "commitment"}}],
)
def test_a_component_of_ones_own_buys_power_and_sets_the_price(run_case, choice):
    Path("heat.py").write_text(HEAT)
    run = run_case(case_of([150, 175]), components={"heat.py:boiler": {"mw": 30}}, **choice)
    assert run["market"].component_supply.values.ravel().tolist() == [-10, 0]
    assert run["market"].day_ahead_price.values.ravel().tolist() == [60, 90]
    assert run["market"].component_cost.item() == pytest.approx(-600 * 8760 / 2)
    assert run["generation_mix"].variable_cost.sel(technology="Other supply") == -600 * 8760 / 2


OTHERS = """
import xarray as xr

def half_and_smooth(problem):
    gas = problem.output.sel(unit="gas")
    hour = problem.series(xr.DataArray([1, 2, 3, 4], dims="time"))
    problem.model.add_constraints(gas - problem.before(gas) <= 10 * hour)
    problem.model.add_constraints(gas - 0.5 * problem.capacity.sel(unit="gas") <= 0)
"""


@pytest.mark.slow
@pytest.mark.parametrize("slot", ["market", "investments"])
def test_it_can_use_series_capacity_and_the_step_before(run_case, slot):
    """Gas may rise by 10, 20, 30 and 40 MW, up to half its capacity. Oil at 90 gives the rest."""
    Path("others.py").write_text(OTHERS)
    case = case_of([50] * 4)
    case["units"] = case["units"].iloc[[0, 2]].assign(capacity_mw=100)
    case["candidates"] = frame(WOOD).assign(annual_cost=1e9)
    use = {"market": "optimal", "investments": "centiv"}
    run = run_case(case, use=use, set={f"{slot}.components": {"others.py:half_and_smooth": {}}})
    cost = run["market"].production_cost.sum()
    if slot == "investments":
        cost = run["expansion"].total_cost / (8760 / 4)
    assert cost.item() == pytest.approx((10 + 30 + 50 + 50) * 40 + (40 + 20) * 90)


def test_an_installed_one_is_found_by_its_name(run_case, monkeypatch, tmp_path):
    site = tmp_path / "site"
    (site / "limits-1.dist-info").mkdir(parents=True)
    (site / "limits-1.dist-info/METADATA").write_text("Name: limits\nVersion: 1")
    (site / "limits-1.dist-info/entry_points.txt").write_text(
        "[nexus.components]\ngas = limits:gas_limit"
    )
    shutil.copy(EXAMPLE, site / "limits.py")
    monkeypatch.syspath_prepend(site)
    run = run_case(case_of([70]), use={"market": "optimal"}, components={"gas": {"twh": 0}})
    assert run["market"].production_cost.sum() == 60 * 40 + 10 * 90


@pytest.mark.parametrize(
    ("components", "message"),
    [
        ({"gass": {}}, "'gass' is not installed"),
        ({"absent.py:f": {}}, "there is no file"),
        ({f"{EXAMPLE}:gas_limt": {}}, "has no function 'gas_limt'"),
        ({f"{EXAMPLE}:gas_limit": {"twh": "much"}}, "components.gas_limit.twh"),
    ],
)
def test_a_wrong_one_is_named(run_case, components, message):
    with pytest.raises(nexus.InputError, match=message):
        run_case(case_of([70]), use={"market": "optimal"}, components=components)


def test_the_manual_shows_the_example():
    manual = (EXAMPLE.parents[1] / "docs/constraints.md").read_text(encoding="utf-8")
    assert EXAMPLE.read_text(encoding="utf-8") in manual
