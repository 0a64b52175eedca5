import json
from pathlib import Path

import pytest

import nexus
from pglib import generator, random_pglib, solved

CASE = {
    "time_periods": 2,
    "demand": [70, 130],
    "reserves": [0, 15],
    "thermal_generators": {
        "steam": generator(
            50,
            100,
            {50: 900, 80: 1200, 100: 1600},
            startup=[{"lag": 1, "cost": 100}, {"lag": 4, "cost": 300}],
        ),
        "block": generator(30, 30, {30: 1500}),
    },
    "renewable_generators": {
        "river": {"power_output_minimum": [10, 10], "power_output_maximum": [10, 20]}
    },
}


def cleared(cli, case, **options):
    Path("case.json").write_text(json.dumps(case))
    assert cli("import", "case.json", "scenario", "--strict").status == 0
    options = {f"market.{name}": value for name, value in options.items()}
    run = nexus.run("market", scenario="scenario", use={"market": "commitment"}, set=options)
    return run["market"]


def test_a_case_worked_by_hand(cli):
    """Steam starts cold, and gives 60 and 80 MW. The reserve keeps it from 100, so block runs."""
    assert cleared(cli, CASE).production_cost.sum() == 300 + 1000 + 1200 + 1500
    assert solved(CASE).getObjectiveValue() == pytest.approx(4000)


def test_limits_that_differ_by_rounding_are_equal(cli):
    steam = CASE["thermal_generators"]["steam"]
    block = generator(30 + 4e-15, 30, {30: 1500})
    case = CASE | {"thermal_generators": {"steam": steam, "block": block}}
    assert cleared(cli, case).production_cost.sum() == 4000


@pytest.mark.ci_cases(3)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))]
)
@pytest.mark.slow
def test_the_librarys_own_formulation_has_the_same_optimum(cli, seed):
    case = random_pglib(seed)
    optimum = solved(case).getObjectiveValue()
    assert cleared(cli, case, gap=0).production_cost.sum() == pytest.approx(optimum, rel=1e-7)


@pytest.mark.ci_cases(1)
@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2])
def test_the_optimum_lies_within_the_gap_of_a_search_that_is_cut_short(cli, seed):
    case = random_pglib(seed, hours=24, units=10)
    optimum = solved(case).getObjectiveValue()
    market = cleared(cli, case, gap=1e-4, nodes=1)
    cost = market.production_cost.sum().item()
    assert cost * (1 - market.gap.item()) - 0.01 <= optimum <= cost + 0.01
    assert cost <= 1.003 * optimum


def test_what_is_missing_or_unknown_is_named(cli):
    Path("short.json").write_text(json.dumps(CASE | {"demand": [70]}))
    assert "demand needs a number for each of the 2" in cli("import", "short.json", "a").err
    Path("more.json").write_text(json.dumps(CASE | {"storage_units": {}}))
    assert "storage_units" in cli("import", "more.json", "b", "--strict").err
