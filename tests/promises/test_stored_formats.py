"""What a release stored must open, whole, in every later one. Never write these files again.

`stored.zip` holds a scenario with every table, runs of all modules on it, and a sweep. Its
`digests.json` has a hash of each variable of each step's datasets, as the release read them.
"""

import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import nexus
from nexus_auction import plot_curves
from reading import read

RELEASE = Path(__file__).parent / "b9d2996"
RUN = RELEASE / "run-1"


@pytest.fixture
def stored():
    shutil.unpack_archive(RELEASE / "stored.zip")
    return json.loads(Path("digests.json").read_text())


def digests(dataset):
    return {
        name: hashlib.sha256(repr(array.values.tolist()).encode()).hexdigest()[:8]
        for name, array in dataset.variables.items()
    }


def test_a_run_folder_gives_the_worked_case(cli):
    run = nexus.open_run(RUN)
    assert (run.manifest["format"], run.status) == (1, "converged")
    assert_allclose(run["market"].day_ahead_price, [[10, 40], [80, 40]])
    assert_allclose(run.derived("day_ahead_volume").sel(unit="base"), [300, 480])
    assert cli("step", RUN, "market").status == 0


@pytest.mark.slow
@pytest.mark.parametrize("folder", [pytest.param("pathway", marks=pytest.mark.slow), "light"])
def test_a_run_of_all_modules_opens_whole(stored, cli, folder):
    run = nexus.open_run(folder)
    for at, name, expected in stored[folder]:
        assert digests(run.dataset(name, at)) == expected, (at, name)
    assert [name for name in run.names if cli("inspect", folder, name).status] == []
    assert cli("report", folder).status == 0
    assert cli("diff", folder, "--at", "economy=1").status == 0


@pytest.mark.slow
@pytest.mark.parametrize("slot", ["investments", "distributed", "economy", "security"])
def test_todays_modules_run_on_its_datasets(stored, slot):
    assert nexus.open_run("pathway").step(slot)


@pytest.mark.parametrize("scenario", ["scenario", "scenario.xlsx", "sqlite:///scenario.db"])
def test_a_scenario_gives_the_datasets_that_it_gave(stored, scenario):
    run = nexus.open_run("pathway")
    for name, dataset in read(scenario, year=2030).items():
        if name in run.names:
            then = run[name].load()
            xr.testing.assert_allclose(dataset.data[list(then)], then, rtol=1e-12)


@pytest.mark.slow
def test_a_sweep_opens_and_takes_more_members(stored, cli):
    before = pd.read_csv("sweep/comparison.csv", index_col=0)
    assert len(xr.load_dataset("sweep/comparison.nc").member) == len(before) == 2
    assert {nexus.open_run(path).status for path in Path("sweep/members").iterdir()} == {
        "converged"
    }
    more = "sweep market --scenario scenario --out sweep --overwrite --vary market.frm=0.1,0.3,0.5"
    assert cli(*more.split(), "--workers", 1).status == 0
    assert set(before.index) < set(pd.read_csv("sweep/comparison.csv", index_col=0).index)


def test_an_order_book_clears_to_the_result_that_was_stored_with_it(cli):
    folder = RELEASE.with_name("c87dc41")
    assert cli("auction", folder / "book", "--out", "out", "--curves").status == 0
    stored = xr.load_dataset(folder / "auction.nc")
    today = xr.load_dataset("out/auction.nc")
    xr.testing.assert_allclose(today, stored, atol=1e-4)
    assert today.attrs == stored.attrs
    assert [name for name in stored if today[name].attrs != stored[name].attrs] == []
    assert plot_curves(stored).data
