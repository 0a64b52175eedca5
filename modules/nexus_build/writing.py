"""Writes the scenario's folder, with a README of its credits and approximations."""

import re
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from nexus import InputError
from nexus.commands import bundled_configs
from nexus.files import write_csv
from nexus.messages import listing
from nexus_build.sources import Sources


@dataclass(frozen=True)
class Built:
    """Tables are by the name of their file.

    Attributes:
        method: The builder's folder, which has its `about.md` and `assumptions.csv`.
        settings: Of scenario.yaml.
        tables: The scenario's.
        observed: To compare a run with.
        words: That fill the gaps in `about.md`.
        weather_years: Each one's name and tables.
        years: With any, it gets the bundled config `pathway` for those.
    """

    method: Path
    settings: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    observed: dict[str, pd.DataFrame]
    words: dict[str, Any]
    weather_years: Iterable[tuple[str, dict[str, pd.DataFrame]]] = ()
    years: Sequence[int] = ()


def write(built: Built, sources: Sources, warnings: list[str], folder: Path) -> None:
    """The scenario, what it can be compared with, and how it was made."""
    for name, table in built.tables.items():
        write_csv(table, folder / f"{name}.csv")
    for name, table in built.observed.items():
        write_csv(table, folder / "observed" / f"{name}.csv")
    for year, tables in built.weather_years:
        own = folder / "weather_years" / year
        own.mkdir(parents=True)
        for name, table in tables.items():
            _require_filled(table, f"{name} in the weather of {year}")
            table.to_parquet(own / f"{name}.parquet", index=False, compression="zstd")
    if built.years:
        config = bundled_configs()["pathway"].read_text(encoding="utf-8")
        config = re.sub(r"years: .*", f"years: {list(built.years)}", config)
        (folder / "pathway.yaml").write_text(config.replace("swiss-demo", "."), encoding="utf-8")
    (folder / "method").mkdir()
    shutil.copyfile(built.method / "assumptions.csv", folder / "method" / "assumptions.csv")

    readme = (
        (built.method / "about.md")
        .read_text(encoding="utf-8")
        .format(
            warnings="\n".join(f"- {text}" for text in warnings) or "None.",
            files="\n".join(f"| {' | '.join(row)} |" for row in sources.origins()),
            **built.words,
        )
    )
    (folder / "README.md").write_text(readme, encoding="utf-8")
    settings = yaml.safe_dump({"format": 1, **built.settings, "currency": "EUR"}, sort_keys=False)
    (folder / "scenario.yaml").write_text(settings, encoding="utf-8")


def _require_filled(table: pd.DataFrame, name: str) -> None:
    """No run reads a weather year before it needs it, so a gap would show only then."""
    if len(with_gaps := table.columns[table.isna().any()]):
        raise InputError(f"the sources leave gaps in {name}, for {listing(with_gaps)}")
