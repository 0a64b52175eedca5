import subprocess
import sys
from pathlib import Path

import pytest

from reading import assert_same_scenario


def test_run_ends_in_a_summary(cli, two_zone):
    result = cli("run", "simple", "--scenario", two_zone, "--out", "run")
    assert result.status == 0
    for text in (
        "Run converged",
        "Loop economy",
        "Loop security",
        "North 45.0",
        "Load shed",
        str(Path("run").resolve()),
    ):
        assert text in result.out
    assert "day_ahead_price" in cli("inspect", "run", "market", "--at", "economy=1").out


def test_not_converged_is_status_3(cli, two_zone):
    with (two_zone / "scenario.yaml").open("a") as settings:
        settings.write("reference_supply_cost: 20\n")
    result = cli(
        "run",
        "simple",
        "--scenario",
        two_zone,
        "--out",
        "run",
        "--set",
        "loops.economy.max_iterations=1",
    )
    assert (result.status, "NOT CONVERGED" in result.out) == (3, True)
    assert Path("run/final/market.nc").is_file()


def test_a_plugin_with_wrong_units_is_status_1(cli, two_zone):
    Path("mine.py").write_text("""
from nexus_interfaces import Economy, GenerationMix
def percent(mix: GenerationMix) -> Economy:
    indices = {"variable_cost_index": 1, "fixed_cost_index": 1, "investment_cost_index": 1}
    economy = Economy.build(demand_scale=99.0, **indices)
    economy.data.demand_scale.attrs["units"] = "%"
    return economy
""")
    result = cli("run", "simple", "--scenario", two_zone, "--use", "economy=mine.py:percent")
    assert result.status == 1
    assert (
        "economy (percent) returned economy.demand_scale: has units '%', expected '1'" in result.err
    )


def test_graph_and_modules(cli):
    graph = cli("graph", "simple").out
    assert "loop economy: investments -> market -> economy, feeding back economy" in graph
    assert "loop security: market -> security" in graph
    assert "loop economy is skipped" in cli("graph", "simple", "--use", "economy=none").out
    assert "elasticity=-0.3" in cli("modules").out


@pytest.mark.slow
def test_init_writes_the_built_in_scenario_and_overwrites_nothing(cli):
    assert cli("init", "study").status == 0
    assert cli("check", "study/config.yaml").status == 0
    assert_same_scenario("swiss-demo", "study/scenario")
    assert cli("init", "study").status == 2


def test_help_imports_nothing_heavy():
    code = "import sys, nexus.cli; nexus.cli.build_app(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "pandas", "xarray", "pydantic", "linopy", "pandapower"} & set(loaded)
