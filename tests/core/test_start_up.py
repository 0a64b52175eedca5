"""A command imports only what it needs."""

import subprocess
import sys

import pytest

from cases import SCENARIOS

pytestmark = pytest.mark.slow
HEAVY = {"linopy", "pandapower", "distributed", "networkx"}  # xarray itself imports dask and pint
COMMAND = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from nexus.cli import main
main()
"""


def heavy_imports(*arguments):
    command = [sys.executable, "-c", COMMAND, *map(str, arguments)]
    return HEAVY & set(subprocess.check_output(command, text=True).split())


def test_only_a_clearing_needs_linopy_and_pandapower():
    run = ("run", "market", "--scenario", SCENARIOS / "triangle", "--out")
    assert heavy_imports(*run, "first") == HEAVY - {"distributed"}
    assert heavy_imports(*run, "second", "--reuse", "first") == set()
    assert heavy_imports("check", *run[1:4]) == set()
    assert heavy_imports("inspect", "first", "market") == set()
