"""Writes a scenario as a folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from nexus.files import write_csv


def write_folder(
    settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], folder: Path
) -> None:
    """Write a CSV file for each table, and scenario.yaml, into a folder."""
    for name, frame in tables.items():
        write_csv(frame, folder / f"{name}.csv")
    (folder / "scenario.yaml").write_text(as_yaml(settings), encoding="utf-8")


class _Dumper(yaml.SafeDumper):
    """Quotes text that starts like a number, as YAML's versions disagree on `1e3`."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        quotes = "'" if data[:1] in "+-.0123456789" else None
        return self.represent_scalar("tag:yaml.org,2002:str", data, quotes)


_Dumper.add_representer(str, _Dumper.represent_str)


def as_yaml(values: Mapping[str, Any]) -> str:
    """Settings as the text of a YAML file."""
    return yaml.dump(dict(values), Dumper=_Dumper, sort_keys=False, allow_unicode=True)
