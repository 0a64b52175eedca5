"""Plugins for the tests."""


def make_visible(folder, entry_points, monkeypatch):
    """What an install does, without one."""
    info = folder / "plugin-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1.0\n")
    groups = (
        f"[{group}]\n" + "".join(f"{k} = {v}\n" for k, v in points.items()) for group, points in entry_points.items()
    )
    (info / "entry_points.txt").write_text("".join(groups))
    monkeypatch.syspath_prepend(folder)
