"""Reads a scenario as a run does, without running anything."""

import xarray as xr

from nexus.config import load_config
from nexus.prepare import prepare


def outcome(path, **options):
    config = load_config({"modules": {"scenario": {"use": "files", "path": str(path), **options}}})
    return prepare(config).years[0].sources["scenario"]


def read(path, **options):
    return outcome(path, **options).datasets


def assert_same_scenario(first, second):
    expected, found = read(first), read(second)
    for name in expected:
        xr.testing.assert_allclose(expected[name].data, found[name].data, rtol=1e-12)
        assert expected[name].data.attrs == found[name].data.attrs


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")
