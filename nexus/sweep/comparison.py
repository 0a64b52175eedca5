"""A sweep's results side by side."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from nexus import netcdf
from nexus.errors import redact
from nexus.results import Run
from nexus.spreadsheet import write_csv
from nexus.sweep.members import Member


def compare(folder: Path, members: list[Member], results: Mapping[str, dict[str, Any]]) -> pd.DataFrame:
    """Writes comparison.csv and comparison.nc. A failed member has its row, and no figures."""
    names = pd.Index([member.name for member in members], name="member")
    keys = list(dict.fromkeys(key for member in members for key in member.values))
    table = pd.DataFrame([[_plain(member.values.get(key)) for key in keys] for member in members], names, keys)
    table["status"] = [results[name]["status"] for name in names]
    done = names[table.status != "failed"]
    figures = {name: Run(folder / "members" / name).figures() for name in done}
    data = xr.Dataset(coords={"member": names})
    for variable in dict.fromkeys(variable for found in figures.values() for variable in found):
        arrays = {name: found[variable] for name, found in figures.items() if variable in found}
        stacked = xr.concat(list(arrays.values()), pd.Index(arrays, name="member"), join="outer")
        data = xr.merge(
            [data, stacked.to_dataset(name=variable)], join="outer", compat="override", combine_attrs="drop_conflicts"
        )
    data = data.sel(member=names.values).drop_attrs(deep=False)
    labels = {key: ("member", _column(table[key])) for key in table}
    netcdf.write(data.assign_coords(labels), folder / "comparison.nc")
    table = pd.concat([table, *(_flat(data[name]) for name in data)], axis=1)
    table["error"] = [results[name]["error"] for name in names]
    write_csv(table.reset_index(), folder / "comparison.csv")
    return table


def _plain(value: Any) -> Any:
    return value if value is None or type(value) in (int, float) else redact(str(value))


def _column(values: pd.Series) -> Any:
    return values.to_numpy() if values.dtype.kind in "if" else values.fillna("").to_numpy(str)


def _flat(array: xr.DataArray) -> pd.DataFrame:
    others = [dim for dim in array.dims if dim != "member"]
    labels = pd.MultiIndex.from_product([array[dim].values for dim in others]) if others else [()]
    unit = f" ({array.attrs['units']})" if array.attrs.get("units", "1") != "1" else ""
    titles = [" ".join(map(str, (array.name, *label))) + unit for label in labels]
    return pd.DataFrame(
        array.transpose("member", ...).values.reshape(array.sizes["member"], -1), array.indexes["member"], titles
    )
