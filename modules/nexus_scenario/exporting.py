"""Writes a run's results in other tools' formats."""

from pathlib import Path

import pandas as pd
import xarray as xr

from nexus import InputError, Run
from nexus.files import as_tables, atomically, require_empty, write_csv
from nexus.messages import listing
from nexus_kit.tables import write_workbook
from nexus_scenario.formats import snapshot
from nexus_scenario.formats.matpower_file import write_case

GRID_SUFFIXES = (".m", ".mat", ".json")
TABLE_SUFFIXES = (".csv", ".parquet", ".xlsx")


def export_hour(run: Run, target: Path, hour: str, at: dict[str, int], dataset: str) -> None:
    """Write one hour of a dispatch as a pandapower net or a MATPOWER case."""
    taken = snapshot.snapshot(run, hour, at, dataset)
    if target.suffix.lower() == ".json":
        import pandapower as pp

        with atomically(target) as partial:
            partial.write_text(pp.to_json(snapshot.pandapower_net(taken)), encoding="utf-8")
    else:
        write_case(snapshot.matpower_case(taken), target)


def export_day(run: Run, folder: Path, day: str, at: dict[str, int]) -> str:
    """Write one day of the market as an order book. Gives the flags to clear it with."""
    from nexus_scenario.formats.order_book import order_book  # only this needs linopy

    book = order_book(run, day, at)
    for name, table in book.tables.items():
        write_csv(table, folder / f"{name}.csv")
    return book.flags


def export_dataset(data: xr.Dataset, target: Path) -> Path:
    """Write a dataset as tables, and give the path.

    That is the file or, for several tables in CSV or Parquet, a folder of the same name.
    """
    tables = as_tables(data)
    suffix = target.suffix.lower()
    if suffix != ".xlsx" and len(tables) == 1:
        (table,) = tables.values()
        _write(table, target)
        return target

    about = [
        (name, array.attrs.get("units", ""), array.attrs.get("long_name", ""))
        for name, array in data.items()
    ]
    tables["variables"] = pd.DataFrame(about, columns=["variable", "unit", "meaning"])
    if suffix == ".xlsx":
        write_workbook(tables, target)
        return target

    folder = target.with_suffix("")
    require_empty(folder)
    for name, table in tables.items():
        if Path(name).name != name:
            raise InputError(f"{name!r} cannot be the name of a file")
        _write(table, folder / f"{name}{suffix}")
    return folder


def _write(table: pd.DataFrame, path: Path) -> None:
    if path.suffix.lower() == ".csv":
        write_csv(table, path)
    elif table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()]
        raise InputError(f"Parquet cannot hold two columns called {listing(repeated)}")
    else:
        with atomically(path) as partial:
            table.to_parquet(partial, index=False)
