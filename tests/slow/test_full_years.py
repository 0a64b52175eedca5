import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nexus
from sector_cases import ALL_HOURS, ALONE

pytestmark = pytest.mark.slow
GIGABYTE = 2**20  # in the kilobytes that Linux reports


def peak_memory_of(*arguments):
    """Runs the installed command, which must converge."""
    command = [str(Path(sys.executable).with_name("nexus")), *map(str, arguments)]
    code = "import resource as r, subprocess, sys; subprocess.run(sys.argv[1:], check=True)"
    code += "; print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    return int(
        subprocess.run(
            [sys.executable, "-c", code, *command], check=True, stdout=subprocess.PIPE
        ).stdout.split()[-1]
    )


def test_the_default_run_gives_both_loops_work():
    peak_memory_of("run", "--out", "run")
    run = nexus.open_run("run")
    assert abs(run["economy"].demand_scale.item() - 1) > 0.005
    assert run["grid_upgrades"].added_circuits.sum() > 0
    assert run.warnings == []


@pytest.mark.long
def test_with_cuts_swiss_dams_follow_the_season_unasked():
    run = nexus.run("market", out="run", set={"market.hydro": "cuts"})
    assert not [line for line in run.warnings if "have not settled" in line]
    fleet = run["investments"]
    dams = fleet.unit[(fleet.kind == "dam") & (fleet.inflow == "inflow_CH")].values
    level = run["market"].storage_level.sel(storage=dams).sum("storage").to_series()
    full = level / fleet.storage_capacity.sel(unit=dams).sum().item()
    assert full.idxmin().month in (3, 4, 5)
    assert full.idxmax().month in (8, 9, 10)
    assert full.min() < 0.15
    assert full.max() > 0.75


@pytest.mark.long
def test_alpine_converges_in_4_gb_with_swiss_reservoirs_on_target(shared):
    scenario = shared / "scenarios" / "alpine-2019"
    assert peak_memory_of("run", "simple", "--scenario", scenario, "--out", "run") < 4 * GIGABYTE
    units = pd.read_csv(scenario / "units.csv", index_col="unit")
    dams = units[(units.kind == "dam") & units.bus.str.startswith("CH")]
    level = (
        nexus.open_run("run")["market"]
        .storage_level.sel(storage=dams.index.values)
        .sum("storage")
        .to_series()
    )
    month_end = (
        level.tz_localize("UTC").tz_convert("Europe/Zurich").resample("MS").last()
        / dams.storage_mwh.sum()
    )
    assert_allclose(month_end, pd.read_csv(scenario / "reservoir_levels.csv").CH, atol=0.03)


@pytest.mark.long
def test_the_platform_converges_on_alpine_in_4_gb_and_the_market_follows_its_levels(shared):
    assert (
        peak_memory_of("run", "--scenario", shared / "scenarios/alpine-2019", "--out", "run")
        < 4 * GIGABYTE
    )
    run = nexus.open_run("run")
    fleet = run["investments"]
    dams = fleet.unit[(fleet.kind == "dam") & fleet.unit_bus.str.startswith("CH")].values
    level = run["market"].storage_level.sel(storage=dams).sum("storage").to_series()
    month_end = level.tz_localize("UTC").tz_convert("Europe/Zurich").resample("MS").last()
    assert_allclose(
        month_end,
        run.derived("dam_levels").sel(zone="CH"),
        atol=0.03 * fleet.storage_capacity.sel(unit=dams).sum().item(),
    )


@pytest.mark.long
def test_the_pathway_converges_through_the_nuclear_phase_out():
    peak_memory_of("run", "pathway", "--out", "run")
    run = nexus.open_run("run")
    nuclear = [
        run.dataset("generation_mix", {"year": year}).capacity.to_series().get("Nuclear", 0)
        for year in run.years
    ]
    built = [
        run.dataset("distributed", {"year": year}).pv_capacity.sum().item() for year in run.years
    ]
    assert nuclear == [2960, 2230, 1220, 0] and built == sorted(built)


@pytest.mark.long
def test_the_platform_reaches_net_zero_in_2050():
    peak_memory_of("run", "--scenario", "swiss-net-zero", "--out", "run")
    emissions = nexus.open_run("run").derived("emissions").total
    assert emissions.sel(zone="CH") == pytest.approx(0, abs=1)


@pytest.mark.long
def test_a_plan_on_all_hours_is_within_its_gap_of_pypsas_optimum(shared):
    settings = ALL_HOURS | {"investments.zones": "focus", "investments.co2_cap": 200_000}
    run = nexus.run(ALONE, scenario=shared / "scenarios/net-zero-year", out="run", set=settings)
    plan = run["expansion"]
    assert 0 <= plan.total_cost / 2_270_943_744 - 1 <= plan.gap <= 0.005
