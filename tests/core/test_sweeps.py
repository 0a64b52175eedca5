import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

MODEL = """
import os, time
from pathlib import Path
import nexus
from nexus import Interface, Variable

class Base(Interface, name="base"):
    value = Variable("", "m", "Shared by all members")
class Part(Interface, name="part"):
    value = Variable("", "m", "Shared by all members")
class Product(Interface, name="product"):
    value = Variable("", "m", "One member's")
class Factor(nexus.Options):
    factor: float = 1
    label: str = ""

def note(name):
    with open("calls", "a") as calls:
        calls.write(name + " ")

def base() -> Base:
    return Base.build(value=10)
def shared(base: Base) -> Part:
    note("shared")
    time.sleep(1)
    return Part.build(value=base.value)
def own(part: Part, options: Factor) -> Product:
    if Path(f"fail{options.factor:g}").exists():
        raise RuntimeError("out of luck")
    if Path(f"hang{options.factor:g}").exists():
        Path(f"hang{options.factor:g}").unlink()
        Path("pids").write_text(f"{os.getppid()} {os.getpid()}")
        time.sleep(600)
    note(f"{options.factor:g}")
    return Product.build(value=part.value * options.factor)
"""
SWEEP = ["sweep", "config.yaml", "--out", "sweep"]


@pytest.fixture(autouse=True)
def _study(_in_scratch_folder):
    Path("sweep_model.py").write_text(MODEL)
    modules = {slot: f"sweep_model.py:{slot}" for slot in ("base", "shared", "own")}
    Path("config.yaml").write_text(json.dumps({"modules": modules}))


def calls():
    return sorted(Path("calls").read_text().split())


@pytest.mark.slow
def test_a_sweep_shares_steps_survives_a_failure_and_resumes(cli):
    Path("fail2").touch()
    result = cli(*SWEEP, "--vary", "own.factor=1,2,3", "--workers", "2")
    assert (result.status, "out of luck" in result.out) == (1, True)
    assert pd.read_csv("sweep/comparison.csv").status.tolist() == [
        "converged",
        "failed",
        "converged",
    ]
    Path("fail2").unlink()
    assert cli(*SWEEP, "--vary", "own.factor=1,2,3").status == 0
    assert calls() == ["1", "2", "3", "shared"]
    data = xr.load_dataset("sweep/comparison.nc")
    assert (
        data["product.value"].values.tolist()
        == (10 * data["own.factor"]).values.tolist()
        == [10, 20, 30]
    )
    assert data["product.value"].attrs["units"] == "m"


@pytest.mark.slow
def test_a_list_of_members_keeps_its_text_as_text(cli):
    Path("list.yaml").write_text("../up: {own.label: '=1+1'}")
    assert cli(*SWEEP, "--list", "list.yaml").status == 0
    assert pd.read_csv("sweep/comparison.csv")["own.label"].tolist() == ["'=1+1"]
    assert len(list(Path("sweep/members").iterdir())) == 1


def test_a_fault_of_all_members_is_refused_at_once(cli):
    result = cli(*SWEEP, "--vary", "own.facter=1,2")
    assert (result.status, "Did you mean 'factor'" in result.err, Path("sweep").exists()) == (
        2,
        True,
        False,
    )


SCENARIO_SWEEP = ["sweep", "market", "--out", "sweep", "--workers", "1", "--scenario", "two-zone"]
EDITING = """
from pathlib import Path
import nexus
from nexus_interfaces import Fleet

class Seen(nexus.Interface, name="seen"):
    cost = nexus.Variable("", "1", "Of the dearest unit")
class Number(nexus.Options):
    number: int = 0

def edit(fleet: Fleet, options: Number) -> Seen:
    units = Path("two-zone/units.csv")
    units.write_text(units.read_text().replace(",80,", ",99,"))
    return Seen.build(cost=float(fleet.cost.max()))
"""


@pytest.mark.slow
def test_an_edit_during_a_sweep_reaches_no_member_and_then_blanks_no_table(cli, two_zone):
    Path("editing.py").write_text(EDITING)
    modules = ["--use", "market=none", "--use", "edit=editing.py:edit"]
    command = [*SCENARIO_SWEEP, *modules, "--vary", "edit.number=1,2"]
    assert cli(*command).status == 0
    table = pd.read_csv("sweep/comparison.csv")
    assert table["seen.cost"].tolist() == [80, 80] and "inputs" not in table
    result = cli(*command)
    assert (result.status, "Add --overwrite" in result.err) == (2, True)
    assert pd.read_csv("sweep/comparison.csv").equals(table)


@pytest.mark.slow
def test_members_of_different_inputs_are_marked(cli, two_zone):
    result = cli(*SCENARIO_SWEEP, "--vary", "scenario.year=2019,2030")
    assert "the members differ in their inputs" in result.err
    assert pd.read_csv("sweep/comparison.csv").inputs.nunique() == 2


def programs(monkeypatch, **scripts):
    for name, text in scripts.items():
        Path(name).write_text(f"#!/bin/bash\n{text}\n")
        Path(name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}")


def slurm_sweep(**more):
    """The command, for workers on loopback."""
    arguments = {
        "cores": 1,
        "memory": "1GB",
        "worker_extra_args": ["--host", "127.0.0.1", "--no-dashboard"],
        "scheduler_options": {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
    }
    Path("slurm.yaml").write_text(json.dumps(arguments | more))
    return [*SWEEP, "--vary", "own.factor=1,2", "--slurm", "slurm.yaml"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scripts", "cause"),
    [
        ({}, "there is no program sbatch"),
        ({"sbatch": "echo 'Invalid account' >&2; exit 1"}, "Invalid account"),
        ({"sbatch": "echo Submitted 7", "squeue": "", "scancel": ""}, "every job ended"),
    ],
)
def test_a_cluster_that_cannot_start_fails_with_the_cause(monkeypatch, scripts, cause):
    programs(monkeypatch, **scripts)
    monkeypatch.setenv("PATH", str(Path.cwd()))
    command = [sys.executable, "-m", "nexus", *slurm_sweep()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
    assert "Traceback" not in done.stderr


def wait_for(file):
    deadline = time.monotonic() + 120
    while not (Path(file).exists() and Path(file).read_text()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return Path(file).read_text()


@pytest.fixture
def start():
    processes = []

    def started(*arguments):
        processes.append(
            subprocess.Popen([sys.executable, "-m", *arguments], stderr=subprocess.DEVNULL)
        )
        return processes[-1]

    yield started
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_a_killed_worker_of_a_real_scheduler_loses_nothing(start):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start(
        "distributed.cli.dask_scheduler",
        *local,
        "--port",
        "0",
        "--scheduler-file",
        "scheduler.json",
    )
    address = json.loads(wait_for("scheduler.json"))["address"]
    for _ in range(2):
        start("distributed.cli.dask_worker", address, *local, "--nthreads", "1", "--no-nanny")
    Path("hang2").touch()
    sweep = start("nexus", *SWEEP, "--vary", "own.factor=1,2,3,4", "--scheduler", address)
    for pid in wait_for("pids").split():
        os.kill(int(pid), signal.SIGKILL)
    assert sweep.wait(300) == 0
    assert calls() == ["1", "2", "3", "4", "shared"]


@pytest.mark.slow
def test_slurm_with_a_stand_in_that_starts_jobs_here(monkeypatch, start):
    programs(
        monkeypatch,
        sbatch='bash "$1" >/dev/null 2>&1 &\nsleep 1; echo "Submitted batch job $!"',
        squeue="echo 1",
        scancel='pkill -P "$1"; true',
    )
    assert start("nexus", *slurm_sweep()).wait(300) == 0
    assert calls() == ["1", "2", "shared"]
