"""Plugins for the tests."""

import sys


def make_visible(folder, entry_points, monkeypatch):
    """What an install does, without one."""
    info = folder / "plugin-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1.0\n")
    lines = []
    for group, points in entry_points.items():
        lines.append(f"[{group}]")
        lines += [f"{name} = {target}" for name, target in points.items()]
    (info / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(folder)
    for code in folder.iterdir():
        if code.stem.isidentifier() and code.stem not in sys.modules:
            _forget_after_the_test(code.stem, monkeypatch)


def _forget_after_the_test(module, monkeypatch):
    """A module that stayed imported would take its name from the tests that follow."""
    monkeypatch.setitem(sys.modules, module, None)
    del sys.modules[module]
