import os
import random
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import xarray as xr
from numpy.testing import assert_allclose

import nexus
from nexus.testing import check_module
from nexus_interfaces import Economy, GenerationMix
from plugins import make_visible
from toys import X, Y, line_loop, number

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("slot", ["economy", "investments", "market", "security", "weather"])
@pytest.mark.slow
def test_a_new_module_runs_as_it_is_written(cli, two_zone, monkeypatch, tmp_path, slot):
    folder = tmp_path / f"my-{slot}"
    assert cli("new-module", folder, "--slot", slot).status == 0
    make_visible(
        folder,
        tomllib.loads((folder / "pyproject.toml").read_text())["project"]["entry-points"],
        monkeypatch,
    )
    assert (
        cli(
            "run", "simple", "--scenario", two_zone, "--use", f"{slot}=my_{slot}", "--out", "run"
        ).status
        == 0
    )
    assert nexus.open_run("run").manifest["modules"][slot] == f"my_{slot}"
    assert cli("new-module", folder, "--slot", slot).status == 2


@pytest.mark.slow
def test_a_new_package_installs_and_passes_its_test(cli):
    cli("new-module", "my_economy", "--slot", "economy")
    subprocess.run(
        [
            sys.executable,
            "-m",
            "pip",
            "install",
            "-q",
            "--no-deps",
            "--target",
            "site",
            "./my_economy",
        ],
        check=True,
    )
    subprocess.run([sys.executable, "-m", "pytest", "-q", "my_economy"], check=True)
    environment = os.environ | {"PYTHONPATH": "site"}
    assert b"economy: my_economy" in subprocess.check_output(
        [sys.executable, "-P", "-m", "nexus", "modules"], env=environment
    )


def test_a_broken_plugin_stops_no_other(cli, two_zone, monkeypatch, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "wreck.py").write_text("raise SystemExit('no licence')")
    groups = ("nexus.modules", "nexus.commands", "nexus.interfaces", "nexus.configs")
    make_visible(
        tmp_path / "site", {group: {"wreck": "wreck:thing"} for group in groups}, monkeypatch
    )
    listed = cli("modules").out
    assert "market: emark" in listed and "plugin wreck (wreck:thing) cannot be loaded" in listed
    assert cli("run", "market", "--scenario", two_zone).status == 0
    assert cli("check", "market", "--use", "market=wreck").status == 2


def test_a_notebook_function_is_told_apart_by_the_values_that_it_uses():
    def result(offset):
        def constant() -> X:
            return X.build(value=1)

        def shifted(x: X) -> Y:
            return Y.build(value=number(x) + offset)

        return nexus.run({"modules": {"a": constant, "b": shifted}})["y"].value.item()

    assert (result(1), result(2)) == (2, 3)


def test_check_module_finds_what_breaks_the_contract(two_zone):
    def noisy(x: X) -> Y:
        return Y.build(value=random.random())

    def needy(x: X | None) -> Y:
        return Y.build(value=x.value)

    def flat(mix: GenerationMix) -> Economy:
        return Economy.build(
            demand_scale=mix.supply_cost.item() / 59,
            **dict.fromkeys(list(Economy.variables)[1:4], 1),
        )

    for function, message in (
        (noisy, "two different y"),
        (needy, "'NoneType' object has no attribute"),
    ):
        with pytest.raises(AssertionError, match=message):
            check_module(function, slot="s", inputs=[X.build(value=1)])
    assert check_module(flat, slot="economy", scenario=two_zone)[
        "economy"
    ].demand_scale.item() == pytest.approx(1)


@pytest.mark.slow
def test_one_module_runs_alone_on_any_iteration(cli, two_zone):
    run = nexus.run(line_loop(), out="toy")
    use = line_loop()["modules"]["first"]["use"]
    assert run.step("first", {"main": 1}, use=use)["x"].value.item() == 1
    assert (
        run.step("first", {"main": 3}, use=use, set={"first.offset": 2})["x"].value.item() == 2.75
    )
    cli("run", "simple", "--scenario", two_zone, "--out", "run")
    assert "differs" not in cli("step", "run", "market", "--at", "economy=1").out
    assert (
        "differs"
        in cli("step", "run", "market", "--set", "market.coupling=fb", "--out", "alone").out
    )
    assert xr.load_dataset("alone/market.nc").trade.max() > 300


def test_the_step_that_failed_can_run_alone(cli, two_zone):
    source = "from nexus_interfaces import *\ndef mine(mix: GenerationMix) -> Economy:\n"
    source += "    raise KeyError(mix.supply_cost.item())"
    Path("crash.py").write_text(source)
    assert (
        cli(
            "run",
            "simple",
            "--scenario",
            two_zone,
            "--use",
            "economy=crash.py:mine",
            "--out",
            "run",
        ).status
        == 1
    )
    assert "Confirm it with --use" in cli("step", "run", "economy").err
    assert "KeyError: 59.0" in cli("step", "run", "economy", "--use", "economy=crash.py:mine").err


@pytest.mark.slow
def test_stored_and_edited_datasets_stand_in_for_a_slot(cli, two_zone):
    def run(out, *arguments):
        return cli("run", "simple", "--scenario", two_zone, "--out", out, *arguments)

    run("base")
    economy = xr.load_dataset("base/final/economy.nc")
    economy.assign(demand_scale=xr.DataArray(90.0, attrs={"units": "%"})).to_netcdf("edited.nc")
    assert (
        "converted economy.demand_scale from % to 1"
        in run("edited", "--use", "economy=edited.nc").out
    )
    assert_allclose(nexus.open_run("edited")["dispatch"]["load"].sel(bus="n"), [540, 1260])
    assert run("frozen", "--use", "market=stored", "--set", "market.path=edited").status == 0
    xr.testing.assert_identical(
        nexus.open_run("frozen")["market"], nexus.open_run("edited")["market"]
    )
    shutil.copytree("base/final", "other")
    xr.load_dataset("base/final/dispatch.nc").isel(unit=[0, 1]).to_netcdf("other/dispatch.nc")
    result = run("wrong", "--use", "market=stored", "--set", "market.path=other")
    assert (result.status, "labels of investments.unit that are missing" in result.err) == (2, True)


SCRIPT = """
import json, sys, time, xarray as xr
given = json.load(open(sys.argv[1] + "/parameters.json"))
print("solver says hello", sys.argv[3], flush=True)
time.sleep(given.get("sleep", 0))
value = xr.load_dataset(sys.argv[1] + "/x.nc").value.item()
result = xr.Dataset({"value": ((), value, {"units": given["units"]})})
result.to_netcdf(sys.argv[2] + "/" + given.get("file", "y.nc"))
sys.exit(given.get("status", 0))
"""


def external(timeout=60, **parameters):
    def constant() -> X:
        return X.build(value=3)

    Path("model.py").write_text(SCRIPT)
    command = [sys.executable, "model.py", "{inputs}", "{outputs}", "$(touch shell)"]
    entry = {
        "use": "external",
        "command": command,
        "reads": ["x"],
        "writes": ["y"],
        "timeout": timeout,
    }
    return {"modules": {"a": constant, "b": entry | {"parameters": {"units": "km"} | parameters}}}


@pytest.mark.slow
def test_an_external_module_has_its_units_converted_and_its_log_kept():
    run = nexus.run(external(), out="run")
    assert run["y"].value.item() == 3000
    assert (
        run.path / run.manifest["steps"][-1]["log"]
    ).read_text() == "solver says hello $(touch shell)\n"
    assert str(Path("model.py").resolve()) in run.manifest["input_files"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"units": "kg"}, "y.value: has units 'kg', expected 'm'"),
        ({"status": 7}, "status 7.*ends:.*solver says hello"),
        ({"file": "z.nc"}, "did not write y.nc"),
        ({"sleep": 600, "timeout": 1}, "timeout of 1 s"),
    ],
)
@pytest.mark.slow
def test_an_external_failure_is_explained(arguments, message):
    with pytest.raises(nexus.ModuleError, match=f"(?s){message}"):
        nexus.run(external(**arguments), out="run")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave with its netcdf package")
def test_the_octave_example(two_zone):
    run = nexus.run(ROOT / "examples/external", scenario=two_zone, out="run")
    cost = run["generation_mix"].supply_cost.item()
    assert (run.status, run["economy"].demand_scale.item()) == (
        "converged",
        pytest.approx(1 - 0.005 * (cost - 40)),
    )
