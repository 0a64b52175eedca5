"""Writes a run's results in other tools' formats."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import xarray as xr

from nexus import InputError, Run, warn
from nexus.files import as_tables, atomically, new_folder, write_csv
from nexus.messages import listing
from nexus_formats import iamc, snapshot, workbook
from nexus_formats.matpower.file import write_case
from nexus_kit.study import run_names
from nexus_kit.tables import write_workbook

GRID_SUFFIXES = (".m", ".mat", ".json")
TABLE_SUFFIXES = (".csv", ".parquet", ".xlsx")


def export_hour(run: Run, target: Path, hour: str, at: dict[str, int], names: list[str]) -> None:
    """Write one hour of a dispatch as a pandapower net or a MATPOWER case."""
    if len(names) > 1:
        raise InputError("--hour writes one dispatch, so it takes one --dataset")
    taken = snapshot.snapshot(run, hour, at, names[0])
    if target.suffix.lower() == ".json":
        import pandapower as pp

        with atomically(target) as partial:
            partial.write_text(pp.to_json(snapshot.pandapower_net(taken)), encoding="utf-8")
    else:
        write_case(snapshot.matpower_case(taken), target)


def export_day(run: Run, folder: Path, day: str, at: dict[str, int]) -> str:
    """Write one day of the market as an order book. Gives the flags to clear it with."""
    from nexus_formats.order_book import order_book  # only this needs linopy

    book = order_book(run, day, at)
    with new_folder(folder) as partial:
        for name, table in book.tables.items():
            write_csv(table, partial / f"{name}.csv")
    return book.flags


def export_study(runs: list[Run], target: Path, as_iamc: bool) -> None:
    """Write the main results of all these runs and their years."""
    suffix = target.suffix.lower()
    if not as_iamc:
        write_workbook(workbook.sheets(runs), target, for_reading=True)
        return
    for name, run in zip(run_names(*runs), runs, strict=True):
        if run.status != "converged":
            warn(f"the status of {name} is {run.status}, which an IAMC table cannot say")
    if suffix == ".csv":
        write_csv(iamc.iamc_table(runs), target)
    elif suffix == ".xlsx":
        write_workbook({"data": iamc.iamc_table(runs)}, target)
    else:
        raise InputError(f"{target}: an IAMC table is a .csv or .xlsx file")


def export_datasets(datasets: Mapping[str, xr.Dataset], target: Path, year: int | None) -> Path:
    """Write datasets as tables, and give the path. `year` is theirs, in a pathway.

    That is the file or, for several tables in CSV or Parquet, a folder of the same name.
    """
    tables: dict[str, pd.DataFrame] = {}
    about = []
    for dataset, data in datasets.items():
        prefix = f"{dataset}." if len(datasets) > 1 else ""
        tables |= {prefix + name: table for name, table in as_tables(data).items()}
        about += [
            (f"{prefix}{name}", array.attrs.get("units", ""), array.attrs.get("long_name", ""))
            for name, array in data.items()
        ]
    suffix = target.suffix.lower()
    if suffix != ".xlsx" and len(tables) == 1:
        (table,) = tables.values()
        _write(table, target)
        return target

    tables["variables"] = pd.DataFrame(about, columns=["variable", "unit", "meaning"])
    if year:
        tables["variables"]["year"] = year
    if suffix == ".xlsx":
        write_workbook(tables, target)
        return target

    folder = target.with_suffix("")
    with new_folder(folder) as partial:
        for name, table in tables.items():
            if Path(name).name != name:
                raise InputError(f"{name!r} cannot be the name of a file")
            _write(table, partial / f"{name}{suffix}")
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
