"""Reads a scenario as a run does, without running anything."""

import xarray as xr

from nexus.planning.config import load_config
from nexus.running.preparation import prepare
from nexus_interfaces import Investments


def outcome(path, **options):
    """The scenario's step, with its datasets and warnings."""
    config = load_config({"modules": {"scenario": {"use": "files", "path": str(path), **options}}})
    return prepare(config).years[0].sources["scenario"]


def read(path, **options):
    """The scenario's datasets, by name."""
    return outcome(path, **options).datasets


def investments_of(path):
    """The scenario's grid, and its fleet and demand as a market gets them."""
    scenario = read(path)
    given = [scenario[name] for name in ("grid", "fleet", "demand", "market_design")]
    return scenario["grid"], Investments.from_scenario(*given)


def assert_same_scenario(first, second):
    """Both give the same datasets."""
    expected = read(first)
    found = read(second)
    for name in expected:
        xr.testing.assert_allclose(expected[name].data, found[name].data, rtol=1e-12)
        assert expected[name].data.attrs == found[name].data.attrs


def edit(path, old, new):
    """Replace some text in a file that must have it."""
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
