import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xarray as xr

import nexus
from nexus.storage import netcdf, writer
from reading import edit

MODEL = """
import os, time
from pathlib import Path
import nexus
from nexus import Interface, Variable
from helper import OFFSET

class A(Interface, name="a"):
    value = Variable("", "1", "A")
class B(Interface, name="b"):
    value = Variable("", "1", "B", neutral=0)
class C(Interface, name="c"):
    value = Variable("", "1", "C")
class Data(nexus.Options):
    file: Path
    factor: float = 1

def note(name):
    with open("calls", "a") as calls:
        calls.write(name)
    while len(Path("calls").read_text()) == int(os.environ.get("HANG_AT", 0)):
        time.sleep(0.05)

def first(b: B | None) -> A:
    note("a")
    return A.build(value=0.5 * (b.value.item() if b else 0) + OFFSET)
def second(a: A) -> B:
    note("b")
    return B.build(value=a.value)
def last(a: A, options: Data) -> C:
    note("c")
    return C.build(value=a.value * float(options.file.read_text()) * options.factor)
"""
CONFIG = """
modules:
  one: model.py:first
  two: model.py:second
  three: {use: "model.py:last", file: number.txt}
loops: {main: {feedback: b, tolerance: 0.01, method: damped, damping: 0.9}}
"""
COMMAND = [sys.executable, "-m", "nexus", "run", "config.yaml", "--out"]


@pytest.fixture(autouse=True)
def _study(_in_scratch_folder, monkeypatch):
    for name, text in {
        "model.py": MODEL,
        "helper.py": "OFFSET = 1",
        "config.yaml": CONFIG,
        "number.txt": "3",
    }.items():
        Path(name).write_text(text)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    yield
    for name in ("model", "helper"):
        sys.modules.pop(name, None)


def calls():
    text = Path("calls").read_text() if Path("calls").exists() else ""
    Path("calls").unlink(missing_ok=True)
    return text


def assert_same_runs(first, second):
    a = nexus.open_run(first)
    b = nexus.open_run(second)
    assert [step["outputs"] for step in a.manifest["steps"]] == [
        step["outputs"] for step in b.manifest["steps"]
    ]
    for name in a.names:
        xr.testing.assert_identical(
            xr.load_dataset(f"{first}/final/{name}.nc"),
            xr.load_dataset(f"{second}/final/{name}.nc"),
        )


@pytest.mark.parametrize(
    ("how", "keep"), [(signal.SIGKILL, "all"), (signal.SIGINT, "all"), (signal.SIGKILL, "final")]
)
@pytest.mark.slow
def test_a_killed_run_carries_on_and_locks_others_out_until_then(cli, how, keep):
    cli("run", "config.yaml", "--out", "unbroken")
    everything = calls()
    process = subprocess.Popen([*COMMAND, "run", "--keep", keep], env=os.environ | {"HANG_AT": "6"})
    while not (Path("calls").exists() and len(Path("calls").read_text()) == 6):
        assert process.poll() is None
        time.sleep(0.05)
    assert "another process is writing" in cli("run", "config.yaml", "--out", "run").err
    assert "a" in nexus.open_run("run").names
    process.send_signal(how)
    assert process.wait() != 0
    calls()
    assert cli("run", "config.yaml", "--out", "run", "--keep", keep).status == 0
    assert calls() == everything[5:]
    assert_same_runs("unbroken", "run")
    assert bool(list(Path("run/datasets").iterdir())) == (keep == "all")


def test_a_full_disk_is_named_and_survived(cli, monkeypatch):
    write = netcdf.write_netcdf

    def nearly_full(data, path):
        if len(list(path.parent.glob("*.nc"))) > 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(data, path)

    with monkeypatch.context() as patch:
        patch.setattr(writer, "write_netcdf", nearly_full)
        result = cli("run", "config.yaml", "--out", "run")
    assert (result.status, "make room" in result.err) == (1, True)
    assert (
        cli("run", "config.yaml", "--out", "run").status
        == cli("run", "config.yaml", "--out", "unbroken").status
        == 0
    )
    assert_same_runs("unbroken", "run")


def again(cli, *arguments):
    """How the command ends, and which modules it calls."""
    calls()
    status = cli("run", "config.yaml", "--out", "run", *arguments).status
    return status, "".join(sorted(set(calls())))


def promise_reuse():
    for name, slot in (("first", "one"), ("second", "two"), ("last", "three")):
        declared = f'@nexus.module(slot="{slot}", reusable=True)\ndef {name}('
        edit(Path("model.py"), f"def {name}(", declared)


def test_a_users_code_runs_again_in_each_run(cli):
    assert again(cli) == again(cli) == (0, "abc")
    assert again(cli, "--set", "three.factor=2") == (2, "")
    edit(Path("helper.py"), "1", "2")
    assert again(cli) == (2, "abc"), "other results replace a finished run only when asked"
    assert nexus.open_run("run")["c"].value.item() == pytest.approx(6, rel=0.02)
    assert again(cli, "--overwrite") == (0, "abc")
    assert nexus.open_run("run")["c"].value.item() == pytest.approx(12, rel=0.02)


def test_with_a_promise_only_what_depends_on_a_change_runs_again_or_what_is_asked_for(cli):
    promise_reuse()
    assert again(cli) == (0, "abc")
    assert again(cli) == (0, "")
    assert again(cli, "--fresh", "two") == (0, "b")
    assert again(cli, "--fresh") == (0, "abc")
    assert again(cli, "--fresh", "tree")[0] == 2
    assert again(cli, "--set", "three.factor=2", "--overwrite") == (0, "c")
    Path("number.txt").write_text("4")
    assert again(cli, "--overwrite") == (0, "c")
    assert nexus.open_run("run")["c"].value.item() == pytest.approx(8, rel=0.02)


def test_a_result_that_fresh_has_replaced_is_never_reused(cli):
    promise_reuse()
    again(cli)
    edit(Path("helper.py"), "1", "2")  # which breaks the promise
    assert again(cli, "--fresh", "one", "--overwrite")[0] == 0
    assert again(cli, "--overwrite") == (0, "")
    assert nexus.open_run("run")["c"].value.item() == pytest.approx(12, rel=0.02)


def test_a_failed_run_does_not_resume_the_steps_of_code_that_has_been_mended(cli):
    Path("number.txt").write_text("three")
    assert again(cli) == (1, "abc")
    Path("number.txt").write_text("3")
    assert again(cli) == (0, "c")

    Path("number.txt").write_text("three")
    assert again(cli, "--overwrite") == (1, "abc")
    Path("number.txt").write_text("3")
    edit(Path("helper.py"), "1", "2")
    assert again(cli, "--overwrite") == (0, "abc")


def test_a_tampered_file_is_not_reused(cli):
    promise_reuse()
    cli("run", "config.yaml", "--out", "run")
    netcdf.write_netcdf(xr.load_dataset("run/final/c.nc") * 2, Path("run/final/c.nc"))
    calls()
    cli("run", "config.yaml", "--out", "new", "--reuse", "run")
    assert calls() == "c"
