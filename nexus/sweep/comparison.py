"""A sweep's results side by side."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from nexus.contract.errors import redact
from nexus.storage.netcdf import write_netcdf
from nexus.storage.reader import RunReader
from nexus.storage.spreadsheet import write_csv
from nexus.sweep.members import Member


def compare(
    folder: Path, members: list[Member], results: Mapping[str, dict[str, Any]]
) -> pd.DataFrame:
    """Write comparison.csv and comparison.nc. A failed member has its row, and no figures."""
    table = _overrides(members)
    table["status"] = [results[name]["status"] for name in table.index]
    finished = table.index[table.status != "failed"]
    figures = {name: RunReader(folder / "members" / name).figures() for name in finished}
    data = _over_members(figures, table.index)

    labels = {key: ("member", _storable(table[key])) for key in table}
    write_netcdf(data.assign_coords(labels), folder / "comparison.nc")
    table = pd.concat([table, *(_as_columns(data[name]) for name in data)], axis=1)
    table["error"] = [results[name]["error"] for name in table.index]
    write_csv(table.reset_index(), folder / "comparison.csv")
    return table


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
