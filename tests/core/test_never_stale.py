"""After any edit to a plugin, a run gives the new number or an error, and never the old one."""

import importlib
import os
import signal
import sys
from pathlib import Path

import pytest

import nexus
from cases import SCENARIOS
from plugins import make_visible
from reading import edit
from toys import X, Y

PLUGIN = """
import nexus
from toys import X, Y
{imports}
SCALE = 1

@nexus.module(slot="b")
def mine(x: X) -> Y:
    {inside}
    return Y.build(value=SCALE * {value})
"""


def one() -> X:
    return X.build(value=1)


@pytest.fixture(autouse=True)
def _study(_in_scratch_folder, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    Path("helper.py").write_text("def number():\n    return 3\n")
    yield
    for name in ("mine", "helper", "hidden"):
        sys.modules.pop(name, None)


def write_plugin(value="1", imports="", inside="", file="mine.py"):
    Path(file).write_text(PLUGIN.format(value=value, imports=imports, inside=inside))
    importlib.invalidate_caches()


def result(use="mine.py:mine", **keywords):
    return nexus.run({"modules": {"a": one, "b": use}}, **keywords)["y"].value.item()


def edit_unseen(file, old, new):
    """With the same size and time, by which Python judges its bytecode."""
    before = file.stat()
    edit(file, old, new)
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_helper_that_a_file_imports_a_function_from():
    write_plugin("number()", "from helper import number")
    assert result() == 3
    edit_unseen(Path("helper.py"), "3", "4")
    assert result() == 4
    assert sorted(nexus.open_run(run)["y"].value for run in Path("runs").iterdir()) == [3, 4]


def test_a_helper_that_is_found_inside_the_function():
    Path("lib").mkdir()
    Path("lib/hidden.py").write_text("NUMBER = 3")
    write_plugin("hidden.NUMBER", inside="import sys; sys.path.insert(0, 'lib'); import hidden")
    assert result() == 3
    edit_unseen(Path("lib/hidden.py"), "3", "4")
    assert result() == 4


@pytest.mark.parametrize("when", ["imports", "inside"])
def test_a_data_file_that_the_plugin_opens(when):
    write_plugin("data", **{when: "data = float(open('data.txt').read())"})
    for number in (3, 4):
        Path("data.txt").write_text(str(number))
        assert result(out="run", overwrite=True) == number


def test_a_notebooks_function_and_its_reloaded_helper():
    helper = importlib.import_module("helper")

    def cell(x: X) -> Y:
        return Y.build(value=helper.number())

    assert result(cell) == 3
    edit(Path("helper.py"), "3", "40")
    importlib.reload(helper)
    assert result(cell) == 40


def test_a_value_that_is_set_on_an_imported_module():
    write_plugin()
    mine = importlib.import_module("mine")
    assert result(mine.mine) == 1
    mine.SCALE = 0.75
    assert result(mine.mine) == 0.75


def test_a_module_that_is_edited_between_its_import_and_the_first_run():
    write_plugin()
    mine = importlib.import_module("mine")
    edit(Path("mine.py"), "SCALE = 1", "SCALE = 0.75")
    with pytest.raises(nexus.InputError, match=r"mine\.py has changed since Python imported it"):
        result(mine.mine)
    assert result(importlib.reload(mine).mine) == 0.75


def test_an_editable_install(monkeypatch, tmp_path):
    make_visible(tmp_path / "site", {"nexus.modules": {"mine": "mine:mine"}}, monkeypatch)
    write_plugin("number()", "from helper import number", file="site/mine.py")
    assert result("mine") == 3
    edit(Path("helper.py"), "3", "4")
    assert result("mine") == 4


@pytest.mark.slow
def test_an_installed_release_is_reused(monkeypatch, tmp_path):
    site = tmp_path / "site-packages"
    make_visible(site, {"nexus.modules": {"mine": "mine:mine"}}, monkeypatch)
    (site / "plugin-1.0.dist-info/RECORD").write_text("mine.py,sha256=abc,1\n")
    write_plugin(inside="open('calls', 'a').write('x')", file=site / "mine.py")
    assert result("mine", out="first") == result("mine", out="second", reuse="first")
    assert Path("calls").read_text() == "x"


def test_what_follows_an_unchanged_dataset_is_reused():
    Path("scale.py").write_text(
        "from nexus_interfaces import Economy\n"
        "def scale(last: Economy | None) -> Economy:\n"
        "    return Economy.build(**dict.fromkeys(list(Economy.variables)[:4], 0.9))\n"
    )
    modules = {"scenario": {"use": "files", "path": str(SCENARIOS / "plain")}}
    modules |= {"economy": "scale.py:scale", "investments": "fixed", "market": "emark"}
    config = {"modules": modules, "loops": {"own": {"feedback": "economy"}}}
    nexus.run(config, out="first")
    reused = nexus.run(config, out="second", reuse="first").steps.groupby("slot").reused.all()
    assert reused[["economy", "investments", "market"]].tolist() == [False, True, True]


def test_the_code_behind_an_external_command():
    command = [sys.executable, "-B", "-m", "model", "--out={outputs}"]
    entry = {"use": "external", "command": command, "writes": ["y"]}
    for number in (3, 4):
        Path("model.py").write_text(
            "import sys, netCDF4\n"
            "with netCDF4.Dataset(sys.argv[1].removeprefix('--out=') + '/y.nc', 'w') as file:\n"
            "    file.createVariable('value', float).units = 'm'\n"
            f"    file['value'][:] = {number}\n"
        )
        assert result(entry, out="run", overwrite=True) == number


def test_ctrl_c_in_a_librarys_import_is_still_an_interruption(cli):
    def importing(x: X) -> Y:
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    with pytest.raises(KeyboardInterrupt):
        result(importing, out="run")
    assert nexus.open_run("run").manifest["error"] == "KeyboardInterrupt"
