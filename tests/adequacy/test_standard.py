"""The loop that holds a standard, and one fleet for several weather years."""

import numpy as np
import pytest
from scipy.stats import binom

import nexus_centiv.weather
from cases import one_bus, series

FLEET = """
    unit | kind    | capacity_mw | cost | forced_outage_rate | repair_h | blocks
    old  | thermal | 1000        | 50   | 0.1                | 2        | 20
"""
CANDIDATES = """
    candidate | bus | technology | kind     | potential_mw | annual_cost | cost | availability
    turbine   | a   | Gas        | thermal  | {potential}  | 50000       | 200  |
    dear      | a   | Oil        | thermal  | {potential}  | 90000       | 200  |
    sun       | a   | PV         | variable | 10           | 900000      | 0    | sun
"""
ONLY_THIS_LOOP = dict.fromkeys(("distributed", "market", "economy", "security"))
HOURS = 168
DEMAND = 700 + 200 * np.sin(np.arange(HOURS) * 0.37) ** 2


def reliable(run_case, potential=500, target=30):
    profiles = series(sun=1.0 * (DEMAND < 750))
    case = one_bus(
        FLEET, DEMAND, candidates=CANDIDATES.format(potential=potential), profiles=profiles
    )
    options = {"adequacy.lole_target": target, "adequacy.draws": 3000, "investments.days": "all"}
    return run_case(case, "reliable", use=ONLY_THIS_LOOP, set=options)


def exact_lole(firm_mw):
    """For a year."""
    return binom.cdf(np.ceil((DEMAND - firm_mw) / 50) - 1, 20, 0.9).sum() * 8760 / HOURS


@pytest.mark.slow
def test_the_loop_builds_the_cheapest_firm_plant_and_little_more_than_it_must(run_case):
    run = reliable(run_case)
    assert run.status == "converged"
    built = run["expansion"].capacity.to_series()
    assert list(built.index) == ["turbine 2019"]
    assert 0.85 * 30 <= run["adequacy"].lole.item() * 8760 / HOURS <= 30
    assert exact_lole(built.item() + 5) < 30 < exact_lole(built.item() - 15)
    assert not any("lole_target" in warning for warning in run.warnings)


def test_a_standard_that_holds_anyway_builds_nothing(run_case):
    assert not reliable(run_case, target=2000)["expansion"].capacity.size


def test_a_standard_out_of_reach_is_a_warning(run_case):
    run = reliable(run_case, potential=10)
    assert run["expansion"].capacity.sum() >= 20
    assert any("A misses its lole_target" in warning for warning in run.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("in_weeks", [False, True])
def test_one_fleet_for_several_weather_years(run_case, tmp_path, monkeypatch, in_weeks):
    """The 10 hours of a peak are 260 in a year, in which a MW saves 260 × 2,800 = 728,000.

    So a MW at 300,000 pays if two of the three years need it, and not for one.
    """
    if in_weeks:
        monkeypatch.setattr(nexus_centiv.weather, "MOST_COLUMNS", 0)
    units = "unit | kind | capacity_mw | cost\n old | thermal | 100 | 50"
    candidates = """
        candidate | bus | technology | kind    | potential_mw | annual_cost | cost
        turbine   | a   | Gas        | thermal | 500          | 300000      | 200
    """
    folder = one_bus(units, [90] * 336, candidates=candidates).write(tmp_path / "scenario")
    for year, peak in ((1995, 110), (1996, 130), (1997, 170)):
        demand = np.where(np.arange(336) // 10 == 20, peak, 90)
        (folder / f"weather_years/{year}").mkdir(parents=True)
        series(f"{year}-01-07", A=demand).to_csv(
            folder / f"weather_years/{year}/demand.csv", index=False
        )
    options = {"investments.weather_years": "all", "investments.days": "all"}
    plan = run_case(folder, use={"investments": "centiv"}, set=options)["expansion"]
    assert plan.capacity.item() == pytest.approx(30, abs=0.01)
    of_week = (326 * 90 + 10 * 100) * 50 + 10 * np.array([10 * 200, 30 * 200, 30 * 200 + 40 * 3000])
    assert plan.cost_by_weather.values == pytest.approx(9e6 + of_week * 8760 / 336, rel=1e-4)
