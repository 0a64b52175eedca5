"""A program written against a release keeps working. Each folder here keeps one release."""

import ast
import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from nexus_kit import lp, markets
from surface import surface

ROOT = Path(__file__).parents[2]
RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/program.py"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@pytest.mark.slow
@each_release
def test_a_program_written_against_the_release_runs(release, two_zone):
    done = subprocess.run([sys.executable, release / "program.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@each_release
def test_no_argument_flag_option_or_variable_has_gone_or_become_required(release):
    today = surface()
    for name, parts in json.loads((release / "surface.json").read_text()).items():
        assert {part: today[name].get(part) for part in parts} == parts, name
        new = {part: what for part, what in today[name].items() if part not in parts}
        assert [part for part, what in new.items() if what.startswith("required")] == [], name


def imports_from_our_other_packages(file):
    own = {file.relative_to(ROOT).parts[1]}
    if own == {"nexus_scenario"}:  # one module in two packages
        own.add("nexus_formats")
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            found = [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Import):
            found = [(alias.name, None) for alias in node.names]
        else:
            continue
        for home, name in found:
            if home.startswith("nexus") and home.partition(".")[0] not in own:
                yield home, name


def test_our_modules_import_only_what_a_stranger_may():
    page = (ROOT / "docs/public-surface.md").read_text(encoding="utf-8")
    files = [*ROOT.glob("modules/**/*.py"), *ROOT.glob("interfaces/**/*.py")]
    imports = {found for file in files for found in imports_from_our_other_packages(file)}
    assert ("nexus_kit.grid", "Network") in imports

    def is_public(home, name):
        if f"`{home}.{name}`" in page:
            return True
        exported = getattr(import_module(home), "__all__", ())
        return f"`{home}`" in page and (name is None or name in exported or f"`{name}`" in page)

    assert [found for found in imports if not is_public(*found)] == []


def test_a_class_that_was_renamed_is_still_the_same_under_its_old_name():
    assert lp.Growing is lp.IncrementalLP
    assert markets.Commitments is markets.ForwardPositions
