"""Writes a scenario as a folder or a workbook."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from nexus import InputError
from nexus.spreadsheet import write_csv


def require_empty(folder: Path) -> None:
    if folder.is_file() or (folder.exists() and any(folder.iterdir())):
        raise InputError(f"{folder} is not empty. Choose a new folder, so that nothing is overwritten.")


def write_folder(settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    require_empty(folder)
    for name, frame in tables.items():
        write_csv(frame, folder / f"{name}.csv")
    (folder / "scenario.yaml").write_text(as_yaml(settings), encoding="utf-8")


class _Dumper(yaml.SafeDumper):
    """Quotes text that starts like a number, as YAML's versions disagree on `1e3`."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, "'" if data[:1] in "+-.0123456789" else None)


_Dumper.add_representer(str, _Dumper.represent_str)


def as_yaml(values: Mapping[str, Any]) -> str:
    return yaml.dump(dict(values), Dumper=_Dumper, sort_keys=False, allow_unicode=True)
