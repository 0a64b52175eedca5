import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import nexus
from reading import edit


@pytest.fixture
def run(two_zone):
    edit(two_zone / "scenario.yaml", "name:", "reference_supply_cost: 50\nname:")
    return nexus.run("simple", scenario=two_zone, out="run")


def test_inspect_lists_steps_and_describes_a_dataset(cli, run):
    steps = json.loads(cli("inspect", "run", "--json").out)["steps"]
    assert [step["slot"] for step in steps[:4]] == ["scenario", "investments", "market", "economy"]
    assert steps[3]["residuals"] == {"economy": pytest.approx(1 - (59 / 50) ** -0.3)}
    text = cli("inspect", "run", "generation_mix", "--at", "economy=1").out
    for part in (
        "market (emark) in step 3",
        "economy (elastic) in step 4",
        "EUR/MWh",
        "weighted by demand",
    ):
        assert part in text


def test_inspect_selects_by_label_and_time(cli, run):
    chosen = [
        "run",
        "dispatch",
        "--at",
        "economy=1",
        "--variable",
        "output",
        "--sel",
        "unit=coal,base",
    ]
    found = json.loads(cli("inspect", *chosen, "--sel", "time=2019-01-07T01..", "--json").out)
    assert (found["variables"]["output"]["values"], found["labels"]["time"]) == (
        [[1300, 880]],
        ["2019-01-07T01:00:00Z"],
    )
    assert "2019-01-07 00:00:00  600   700" in cli("inspect", *chosen).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["markt"], "Did you mean 'market'"),
        (["market", "--at", "economy=99"], "has no point economy=99"),
        (["market", "--sel", "zone=Nrth"], "Did you mean 'North'"),
        (["market", "--sel", "time=2020"], "goes from 2019-01-07"),
        (["grid_upgrades", "--at", "economy=1"], "had not been made yet"),
    ],
)
@pytest.mark.slow
def test_a_wrong_question_is_explained(cli, run, arguments, message):
    result = cli("inspect", "run", *arguments)
    assert (result.status, message in result.err) == (2, True)


@pytest.mark.slow
def test_diff_leads_with_what_moved_most(cli, run, two_zone):
    moved = json.loads(
        cli(
            "diff",
            "run",
            "--at",
            "economy=1",
            "--to",
            "economy=2",
            "--dataset",
            "dispatch",
            "--json",
        ).out
    )["moved"]
    output = next(change for change in moved if change["variable"] == "output")
    assert output["where"] == {"time": "2019-01-07 01:00:00", "unit": "peaker"}
    assert output["after"] - output["before"] == pytest.approx(
        1400 * ((59 / 50) ** -0.3 - 1), rel=1e-5
    )
    assert [change["relative"] for change in moved] == sorted(
        (change["relative"] for change in moved), reverse=True
    )
    assert (
        cli("diff", "run", "--at", "economy=1", "--at", "economy=2").out
        == cli("diff", "run", "--at", "economy=1", "--to", "economy=2").out
    )
    nexus.run("simple", scenario=two_zone, out="other", set={"market.coupling": "fb"})
    assert "Config: market.coupling: scenario -> fb" in cli("diff", "run", "other").out


@pytest.mark.slow
def test_a_failed_run_can_be_inspected_compared_and_reported(cli, run, two_zone):
    Path("bad.py").write_text(
        "from nexus_interfaces import *\ndef bad(mix: GenerationMix) -> Economy:\n    1 / 0"
    )
    cli("run", "simple", "--scenario", two_zone, "--use", "economy=bad.py:bad", "--out", "failed")
    assert "ZeroDivisionError" in cli("inspect", "failed").out
    assert "economy is only in the second" in cli("diff", "failed", "run").out
    assert cli("report", "failed", "run").status == 0
    assert "This run failed" in Path("failed/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_derived_results(run):
    first = {"economy": 1}
    allocation = run.derived("capacity_allocation", first).sel(unit="base")
    assert_allclose(
        [allocation.used, allocation.reserved, allocation.unused],
        [[700, 880], [120, 120], [180, 0]],
    )
    assert_allclose(run.derived("operating_cost", first).sel(unit="peaker"), [0, 220 * 80])
    assert_allclose(run.derived("curtailment", first), 0)
    assert run.stack("market", "day_ahead_price", "economy", zone="North").dims == (
        "iteration",
        "time",
    )
    assert "converged" in run._repr_html_()
