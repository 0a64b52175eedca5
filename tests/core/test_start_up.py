"""A command imports only what it needs."""

import subprocess
import sys

import pytest

from cases import SCENARIOS

pytestmark = pytest.mark.slow
HEAVY = {"linopy", "pandapower", "dask", "distributed", "pint", "networkx"}
COMMAND = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from nexus.cli import main
main()
"""


def heavy_imports(*arguments):
    command = [sys.executable, "-c", COMMAND, *map(str, arguments)]
    return HEAVY & set(subprocess.check_output(command, text=True).split())


def test_only_a_clearing_needs_linopy():
    run = ("run", "market", "--scenario", SCENARIOS / "triangle", "--out")
    assert heavy_imports(*run, "first") == {"linopy"}
    assert heavy_imports(*run, "second", "--reuse", "first") == set()
    assert heavy_imports("check", *run[1:4]) == set()
    assert heavy_imports("inspect", "first", "market") == set()


def test_xarray_still_knows_dask_and_pint_arrays_once_a_plugin_imports_them():
    code = """
from nexus.cli.start_up import spare_xarray_its_imports
spare_xarray_its_imports()
import xarray as xr
plain = xr.DataArray([1.0, 2.0], coords={"x": [0, 1]})
plain.to_numpy()
import pint
lazy = plain.chunk()
assert lazy.chunks and "dask.array" in repr(lazy) and lazy.sum().compute() == 3
assert plain.copy(data=pint.Quantity([1.0, 2.0], "m")).to_numpy().tolist() == [1, 2]
"""
    assert subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", code]).returncode == 0
