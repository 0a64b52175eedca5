"""A sweep's results side by side."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from nexus.contract.errors import redact
from nexus.storage.hashes import digest
from nexus.storage.netcdf import write_netcdf
from nexus.storage.reader import RunReader
from nexus.storage.spreadsheet import write_csv
from nexus.sweep.members import Member


def compare(
    folder: Path,
    members: list[Member],
    results: Mapping[str, dict[str, Any]],
    tell: Callable[[str], None],
) -> pd.DataFrame:
    """Write comparison.csv and comparison.nc. A failed member has its row, and no figures."""
    table = _overrides(members)
    table["status"] = [results[name]["status"] for name in table.index]
    finished = table.index[table.status != "failed"]
    runs = {name: RunReader(folder / "members" / name) for name in finished}
    for column, marks in _marks(runs).items():
        if len(set(marks.values())) > 1:
            table[column] = pd.Series(marks)
            tell(f"Warning: the members differ in their {column}. The column {column} marks them.")
    leading = {name: _leading(run) for name, run in runs.items()}
    figures = {name: leading[name] | run.figures() for name, run in runs.items()}
    data = _over_members(figures, table.index)

    labels = {key: ("member", _storable(table[key])) for key in table}
    write_netcdf(data.assign_coords(labels), folder / "comparison.nc")
    table = pd.concat([table, *(_as_columns(data[name]) for name in data)], axis=1)
    table["error"] = [results[name]["error"] for name in table.index]
    write_csv(table.reset_index(), folder / "comparison.csv")
    shown = (name for name in data if any(name in own for own in leading.values()))
    table.attrs["key_figures"] = [_as_columns(data[name]).columns[-1] for name in shown]
    table.attrs["in_focus"] = _in_focus(data, next(iter(runs.values()), None))
    return table


def _in_focus(data: xr.Dataset, run: RunReader | None) -> list[str]:
    """The columns that are about the place in focus, and not about some other.

    An attribute such as `focus_zone` names that place, and its dataset's dimensions are places.
    """
    focus = {}
    places: set[str] = set()
    for dataset in map(run.dataset, run.names) if run else ():
        for key, label in dataset.attrs.items():
            if key.startswith("focus_") and key.removeprefix("focus_") in dataset.dims:
                focus[key.removeprefix("focus_")] = [label]
                places |= set(map(str, dataset.dims))
    by_place = {str(name).partition(".")[0] for name in data if focus.keys() & data[name].dims}
    columns = []
    for name, array in data.items():
        dims = set(map(str, array.dims)) - {"member", "year", *focus}
        is_elsewhere = dims & places or (dims and str(name).partition(".")[0] in by_place)
        if not is_elsewhere:
            own = array.reindex({dim: focus[dim] for dim in focus if dim in array.dims})
            columns += list(_as_columns(own))
    return columns


def _leading(run: RunReader) -> dict[str, xr.DataArray]:
    """Its key figures, with those of a whole pathway first."""
    figures = sorted(run.key_figures().items(), key=lambda pair: pair[1].ndim)
    return {str(name): array for name, array in figures}


def _marks(runs: Mapping[str, RunReader]) -> dict[str, dict[str, str]]:
    """By column and member, a mark that is the same for those that share the column's subject."""
    versions = defaultdict(set)
    for run in runs.values():
        for file, content in run.manifest.get("local_code", {}).items():
            versions[file].add(content)
    edited = sorted(file for file, contents in versions.items() if len(contents) > 1)

    subjects: dict[str, dict[str, Any]] = {"inputs": {}, "reference": {}, "code": {}}
    for name, run in runs.items():
        subjects["inputs"][name] = run.manifest.get("inputs")
        subjects["reference"][name] = run.manifest.get("reference", {}).get("datasets")
        subjects["code"][name] = [run.manifest.get("local_code", {}).get(file) for file in edited]
    marks = {}
    for column, values in subjects.items():
        hashes = {name: digest(value) for name, value in values.items() if value}
        marks[column] = {name: f"#{found[:6]}" for name, found in hashes.items()}
    return marks


def _overrides(members: list[Member]) -> pd.DataFrame:
    """What sets each member apart, by member and key."""
    names = pd.Index([member.name for member in members], name="member")
    keys = list(dict.fromkeys(key for member in members for key in member.values))
    rows = [[_plain(member.values.get(key)) for key in keys] for member in members]
    return pd.DataFrame(rows, names, keys)


def _over_members(figures: Mapping[str, dict[str, xr.DataArray]], names: pd.Index) -> xr.Dataset:
    """The members' figures as one dataset. What a member lacks is NaN."""
    data = xr.Dataset(coords={"member": names})
    for variable in dict.fromkeys(variable for found in figures.values() for variable in found):
        arrays = {name: found[variable] for name, found in figures.items() if variable in found}
        stacked = xr.concat(list(arrays.values()), pd.Index(arrays, name="member"), join="outer")
        parts = [data, stacked.to_dataset(name=variable)]
        data = xr.merge(parts, join="outer", compat="override", combine_attrs="drop_conflicts")
    return data.sel(member=names.values).drop_attrs(deep=False)


def _plain(value: Any) -> Any:
    return value if value is None or type(value) in (int, float) else redact(str(value))


def _storable(values: pd.Series) -> Any:
    return values.to_numpy() if values.dtype.kind in "if" else values.fillna("").to_numpy(str)


def _as_columns(array: xr.DataArray) -> pd.DataFrame:
    """A column for each of a figure's labels, titled as in `market.mean_price CH (EUR/MWh)`."""
    others = [dim for dim in array.dims if dim != "member"]
    labels = pd.MultiIndex.from_product([array[dim].values for dim in others]) if others else [()]
    units = array.attrs.get("units", "1")
    suffix = "" if units == "1" else f" ({units})"
    titles = [" ".join(map(str, (array.name, *label))) + suffix for label in labels]
    values = array.transpose("member", ...).values.reshape(array.sizes["member"], -1)
    return pd.DataFrame(values, array.indexes["member"], titles)
