"""Fixtures. Every test runs in a scratch folder of its own."""

import gc
import os
import shutil
import signal
import sys
from collections import defaultdict
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import pytest

import nexus
from cases import SCENARIOS, Case
from nexus.cli import main

gc.set_threshold(20_000)  # as the command does
# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked `ci_cases(n)`, all slow cases but n are long."""
    cases = defaultdict(list)
    for item in items:
        marks = {mark.name for mark in item.iter_markers()}
        if marks >= {"ci_cases", "slow"} and "long" not in marks:
            cases[item.function].append(item)
    for own in cases.values():
        (wanted,) = own[0].get_closest_marker("ci_cases").args
        kept = {position * len(own) // wanted for position in range(wanted)}
        for position in set(range(len(own))) - kept:
            own[position].add_marker("long")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def shared():
    """The folder of large scenarios and files."""
    if not os.environ.get("NEXUS_SHARED"):
        pytest.skip("needs the data folder that NEXUS_SHARED names")
    return Path(os.environ["NEXUS_SHARED"])


@dataclass
class Result:
    """How a command ended, and what it printed."""

    status: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    """The command, in this process.

    Any exception but an exit fails the test, as it would be a traceback.
    """

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["nexus", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main()
        return Result(ending.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture
def two_zone(tmp_path):
    """A copy of the worked case of two zones, to edit."""
    return Path(shutil.copytree(SCENARIOS / "two-zone", tmp_path / "two-zone"))


@pytest.fixture
def run_case(tmp_path):
    """Run a config on a Case or a folder. Keywords are options of the market.

    Our own modules must break no law in any test.
    """
    numbers = count()

    def run(case, config="market", use=None, set=None, **options):
        number = next(numbers)
        folder = case.write(tmp_path / f"scenario{number}") if isinstance(case, Case) else case
        overrides = {f"market.{name}": value for name, value in options.items()} | (set or {})
        result = nexus.run(
            config, scenario=folder, out=tmp_path / f"run{number}", use=use, set=overrides
        )
        if all(isinstance(choice, str | None) for choice in (use or {}).values()):
            assert [text for text in result.warnings if "breaks a law" in text] == []
        return result

    return run
