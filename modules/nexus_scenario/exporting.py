"""Writes a run's results in other tools' formats."""

from pathlib import Path

import pandas as pd
import xarray as xr

from nexus import InputError, Run
from nexus.errors import listing
from nexus.netcdf import atomically
from nexus.results import At
from nexus.spreadsheet import as_tables, write_csv, write_workbook
from nexus_scenario.formats import snapshot
from nexus_scenario.formats.matpower_file import write_case
from nexus_scenario.writing import require_empty

GRID_SUFFIXES, TABLE_SUFFIXES = (".m", ".mat", ".json"), (".csv", ".parquet", ".xlsx")


def export_hour(run: Run, target: Path, hour: str, at: At, dataset: str) -> None:
    taken = snapshot.snapshot(run, hour, at, dataset)
    if target.suffix.lower() == ".json":
        import pandapower as pp

        with atomically(target) as partial:
            partial.write_text(pp.to_json(snapshot.pandapower_net(taken)), encoding="utf-8")
    else:
        write_case(snapshot.matpower_case(taken), target)


def export_dataset(data: xr.Dataset, target: Path) -> Path:
    """Gives what was written: the file or, for several tables in CSV or Parquet, a folder of that name."""
    tables, suffix = as_tables(data), target.suffix.lower()
    about = [(name, array.attrs.get("units", ""), array.attrs.get("long_name", "")) for name, array in data.items()]
    described = tables | {"variables": pd.DataFrame(about, columns=["variable", "unit", "meaning"])}
    if suffix == ".xlsx":
        write_workbook(described, target)
    elif len(tables) == 1:
        _write(tables.popitem()[1], target)
    else:
        require_empty(target := target.with_suffix(""))
        for name, table in described.items():
            if Path(name).name != name:
                raise InputError(f"{name!r} cannot be the name of a file")
            _write(table, target / f"{name}{suffix}")
    return target


def _write(table: pd.DataFrame, path: Path) -> None:
    if path.suffix.lower() == ".csv":
        write_csv(table, path)
    elif table.columns.has_duplicates:
        raise InputError(f"Parquet cannot hold two columns called {listing(table.columns[table.columns.duplicated()])}")
    else:
        with atomically(path) as partial:
            table.to_parquet(partial, index=False)
