"""A finished run is safe: from other runs, from its successor, and from damage."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import nexus
from nexus.storage import replacing
from toys import X, Y, line_loop, x_of_y


class Field(nexus.Interface, name="field"):
    value = nexus.Variable("point", "m", "Large enough to be read on demand")


class Height(nexus.Options):
    height: float = 1


def field(options: Height) -> Field:
    return Field.build({"point": np.arange(200_000)}, value=options.height)


def failing(x: X) -> Y:
    raise RuntimeError("out of luck")


def files_of(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.slow
def test_no_two_runs_or_years_share_a_file(two_zone):
    years = {"years": [2020, 2030]}
    nexus.run("market", scenario=two_zone, set=years, out="a")
    assert nexus.run("market", scenario=two_zone, set=years, out="b", reuse="a").steps.reused.any()
    assert {path.stat().st_nlink for path in Path().glob("[ab]/**/*.nc")} == {1}


def test_overwrite_keeps_the_old_run_until_the_new_one_has_succeeded():
    nexus.run(line_loop(), out="run")
    Path("run/report.html").write_text("the report")
    Path("run/final/notes.txt").write_text("the user's own")
    before = files_of("run")
    with pytest.raises(nexus.ModuleError, match=r"(?s)out of luck.*still holds the run before"):
        nexus.run(line_loop(), use={"second": failing}, out="run", overwrite=True)
    assert before.items() <= files_of("run").items()
    assert nexus.open_run("run/next").step("first", use=x_of_y)["x"].value == 1

    run = nexus.run(line_loop(offset=2), out="run", overwrite=True)
    assert run["y"].value == pytest.approx(4, rel=1e-5)
    assert not Path("run/next").exists() and not Path("run/report.html").exists()
    assert Path("run/final/notes.txt").is_file()


@pytest.mark.parametrize("moves", [0, 3])
def test_a_crash_while_the_new_run_moves_in_loses_nothing(monkeypatch, moves):
    nexus.run(line_loop(), out="run")
    left = iter(range(moves))
    move = Path.replace

    def crashing(file, target):
        if ".arriving" in file.parts and next(left, None) is None:
            raise KeyboardInterrupt
        return move(file, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", crashing)
        nexus.run(line_loop(offset=2), out="run", overwrite=True)
    with pytest.raises(nexus.InputError, match="is being replaced"):
        nexus.open_run("run")
    run = nexus.run(line_loop(offset=2), out="run", overwrite=True)
    assert run["y"].value == pytest.approx(4, rel=1e-5)
    assert replacing.damaged_files(run.path, run.manifest) == []


@pytest.mark.parametrize("name", ["final/market.nc", "reference/final/dispatch.nc"])
@pytest.mark.slow
def test_a_repeated_run_mends_its_files(cli, two_zone, name):
    command = ["run", "simple", "--scenario", two_zone, "--use", "security=none", "--out", "run"]
    cli(*command)
    whole = xr.load_dataset(f"run/{name}")
    os.truncate(f"run/{name}", 2000)
    result = cli(*command)
    assert (result.status, f"mended {name}" in result.err) == (0, True)
    xr.testing.assert_identical(xr.load_dataset(f"run/{name}"), whole)
    assert Path("run/damaged", name).stat().st_size == 2000
    assert "already holds this run" in cli(*command).err


def test_a_run_whose_folder_has_changed_says_so_and_holds_no_file_open():
    config = {"modules": {"field": field}}
    run = nexus.run(config, out="run")
    read, unread = run["field"], run["field"]
    assert read.value[5:8].sum() == 3
    open_files = [os.path.realpath(link) for link in Path("/proc/self/fd").glob("*")]
    assert [file for file in open_files if file.startswith(str(run.path))] == []

    nexus.run(config, set={"field.height": 2}, out="run", overwrite=True)
    for use in (lambda: run["field"], lambda: unread.value.sum()):
        with pytest.raises(nexus.InputError, match="has changed since it was opened"):
            use()


def test_threads_may_read_a_stored_array_together():
    value = nexus.run({"modules": {"field": field}}, out="run")["field"].value
    with ThreadPoolExecutor(8) as pool:
        sums = pool.map(lambda start: value[start : start + 500].values.sum(), range(200))
    assert set(sums) == {500}


def test_a_file_that_was_saved_over_is_named():
    run = nexus.run(line_loop(), out="run")
    (run["y"] * 2).to_netcdf("run/final/y.nc")
    os.utime("run/manifest.json", (0, 0))
    with pytest.warns(UserWarning, match=r"y\.nc has changed since the run wrote it"):
        run["y"]


class AsOnWindows(netCDF4.Dataset):
    """Not local to its test: netCDF4 crashes if a class is collected along with its instances."""

    def __init__(self, name, *arguments, **keywords):
        assert str(name).isascii()
        super().__init__(name, *arguments, **keywords)


@pytest.mark.slow
def test_a_folder_whose_name_netcdf_cannot_open_on_windows(cli, two_zone, monkeypatch):
    plain = nexus.run("market", scenario=two_zone, out="plain")
    with monkeypatch.context() as patch:
        patch.setattr(netCDF4, "Dataset", AsOnWindows)
        run = nexus.run("market", scenario=two_zone, out="Müller/run")
        assert cli("report", run.path).status == 0
    assert replacing.damaged_files(run.path, run.manifest) == []
    shutil.copy("Müller/run/final/market.nc", "market.nc")
    xr.testing.assert_identical(xr.load_dataset("market.nc"), plain["market"])
