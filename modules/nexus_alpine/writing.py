"""Writes the scenario's folder, with a README of its credits and approximations."""

import shutil
from pathlib import Path

import yaml

from nexus.files import write_csv
from nexus_alpine.assumptions import TABLE, TIMEZONE
from nexus_alpine.scenario import Built
from nexus_alpine.sources import File

_ABOUT = Path(__file__).with_name("about.md")


def write(built: Built, files: list[File], warnings: list[str], folder: Path) -> None:
    """The scenario, what was observed in its year, and how it was made."""
    for name, table in built.tables.items():
        write_csv(table, folder / f"{name}.csv")
    for name, table in built.observed.items():
        write_csv(table, folder / "observed" / f"{name}.csv")
    (folder / "method").mkdir()
    shutil.copyfile(TABLE, folder / "method" / TABLE.name)

    readme = _ABOUT.read_text(encoding="utf-8").format(
        year=built.year,
        warnings="\n".join(f"- {text}" for text in warnings) or "None.",
        files="\n".join(f"| {one.repository} | {one.commit} | {one.path} |" for one in files),
    )
    (folder / "README.md").write_text(readme, encoding="utf-8")
    settings = {
        "format": 1,
        "name": f"alpine-{built.year}",
        "focus_zone": "CH",
        "timezone": TIMEZONE,
        "currency": "EUR",
    }
    (folder / "scenario.yaml").write_text(
        yaml.safe_dump(settings, sort_keys=False), encoding="utf-8"
    )
