"""The economy and security compare with one real market result, which no policy touches."""

import json

import pytest

import nexus
from cases import Case, frame, one_bus
from nexus_interfaces import Dispatch, GenerationMix, Grid, Investments, Market
from nexus_kit.templates.market import merit_order

NO_SECURITY = {"security": None}


def dearer_gas(**settings):
    """Power costs 58 up to 2029, and then 91."""
    units = """
        unit | kind    | capacity_mw | cost
        gas  | thermal | 900         | 58
    """
    by_year = """
        year | table | name | column | value
        2030 | units | gas  | cost   | 91
    """
    return one_bus(units, [100], settings=settings, by_year=by_year)


@pytest.mark.slow
def test_a_pathway_keeps_its_first_years_reference(run_case, cli):
    run = run_case(dearer_gas(), "simple", use=NO_SECURITY, set={"years": [2020, 2030]})
    scales = [run.dataset("economy", {"year": year}).demand_scale for year in run.years]
    assert scales == pytest.approx([1, (91 / 58) ** -0.3])
    assert run.reference.steps.slot.tolist() == ["scenario", "investments", "market"]
    assert run.steps.query("slot == 'market'").reused.iloc[0], "2020 is the reference's own step"

    assert "2020, with nothing built" in cli("inspect", run.path).out
    assert "at 58.00 EUR/MWh" in cli("inspect", run.path, "reference").out
    assert cli("report", run.path).status == 0
    assert "<h2>Reference</h2>" in (run.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "overrides", "expected"),
    [
        ({}, {}, 91),
        ({"reference_year": 2015}, {}, 58),
        ({"reference_year": 2035}, {"reference.year": 2015}, 58),
        ({"reference_year": 2015, "reference_supply_cost": 70}, {}, 70),
    ],
)
@pytest.mark.slow
def test_the_scenario_or_the_config_names_it(run_case, settings, overrides, expected):
    run = run_case(dearer_gas(year=2030, **settings), "simple", use=NO_SECURITY, set=overrides)
    assert run["economy"].reference_supply_cost == expected


def test_another_run_overrules_the_scenario(run_case):
    other = run_case(dearer_gas())
    case = dearer_gas(year=2030, reference_supply_cost=70)
    run = run_case(case, "simple", use=NO_SECURITY, set={"reference.run": other.path})
    assert run["economy"].reference_supply_cost == 58
    assert run.reference.path == other.path
    with pytest.raises(nexus.InputError, match="the reference is in EUR, and this run in SEK"):
        run_case(dearer_gas(currency="SEK"), "simple", set={"reference.run": other.path})


def test_a_reference_year_without_a_fleet_is_refused(run_case):
    case = dearer_gas(reference_year=1990)
    case["units"]["start_year"] = 2000
    with pytest.raises(nexus.InputError, match=r"in the reference year 1990: .*no unit"):
        run_case(case, "simple")


@pytest.mark.long
def test_both_loops_have_work_on_a_scenario_without_any_reference_key(run_case):
    """A cheap plant is built at the far end of two lines, of which one is too weak alone."""
    case = Case.read("bottleneck")
    del case.settings["reference_risk"]
    case["units"]["bus"] = ["a", "n"]
    case["demand"]["H"] = 400
    case["candidates"] = frame(
        """
            candidate | bus | technology | kind    | potential_mw | annual_cost | cost
            cheap     | b   | Nuclear    | thermal | 480          | 1000        | 10
        """
    )
    run = run_case(case, "platform", use={"distributed": None}, set={"security.samples": 0})
    assert run["economy"].reference_supply_cost == 40
    assert run["economy"].demand_scale > 1.05
    assert run["risk"].reference_risk == run["risk"].risk == 0
    assert run["grid_upgrades"].added_circuits.sum() > 0


def test_a_market_that_cannot_clear_the_reference_still_runs_with_a_warning(run_case):
    def picky(grid: Grid, fleet: Investments) -> tuple[Market, Dispatch, GenerationMix]:
        assert fleet.year == 2030
        return merit_order(grid, fleet, None)

    case = dearer_gas(year=2030, reference_year=2015)
    run = run_case(case, "simple", use={"market": picky} | NO_SECURITY)
    assert run["economy"].demand_scale == 1
    assert "reference: there is none" in run.warnings[-1]


@pytest.mark.slow
def test_a_stored_config_repeats_the_run(run_case):
    case = dearer_gas(year=2030, currency="SEK", eur_rate=10)
    run = run_case(case, "simple", use=NO_SECURITY, set={"reference.year": 2015})
    config = json.loads(json.dumps(run.manifest["config"]))
    assert nexus.run(config, out="again").manifest["final"] == run.manifest["final"]
