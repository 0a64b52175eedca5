"""Takes in netCDF files that we did not write: finds their interface, and converts their units."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import xarray as xr

from nexus import netcdf
from nexus.context import warn
from nexus.errors import InputError, NexusError, suggest
from nexus.handover import declared_units
from nexus.interface import Interface
from nexus.registry import known_interfaces

_PLAIN_UNITS = re.compile(r"1|(?:1/)?(?:[A-Za-zµ°%_]+(?:(?:\^|\*\*)-?\d)?[ */()]*){1,6}")
_ANGLES = ("degree", "radian")


def interface_called(name: str, place: str) -> type[Interface]:
    kinds = {kind.dataset_name: kind for kind in known_interfaces().values()}
    if name not in kinds:
        raise InputError(f"{place}: no interface has the dataset name {name!r}. {suggest(name, kinds)}")
    return kinds[name]


def read_file(path: Path, fault: type[NexusError]) -> xr.Dataset:
    try:
        data = netcdf.read(path)
    except (OSError, ValueError, RuntimeError) as error:
        raise fault(f"{path} is not a readable netCDF file: {error}") from None
    # Languages without netCDF's string type write arrays of characters.
    texts = {name: array.str.decode("utf-8").str.rstrip() for name, array in data.items() if array.dtype.kind == "S"}
    return data.assign(texts)


def adopt(data: xr.Dataset, kind: type[Interface], others: Iterable[Interface | None]) -> Interface:
    """With every variable in its declared unit, where that is possible. The hand-over refuses what is left."""
    attrs = data.attrs | {key: value for other in others if other for key, value in other.data.attrs.items()}
    for name, spec in kind.variables.items():
        found, wanted = (data[name].attrs.get("units") if name in data else None), declared_units(spec, attrs)
        if isinstance(found, str) and found != wanted and data[name].dtype.kind in "iuf":
            values = _converted(data[name].values, found, wanted, attrs)
            if values is not None:
                warn(f"converted {kind.dataset_name}.{name} from {found} to {wanted}")
                data = data.assign({name: data[name].copy(data=values).assign_attrs(units=wanted)})
    return kind(data)


@cache
def _registry() -> Any:
    import pint

    units: Any = pint.UnitRegistry()
    units.define("money = [money]")
    return units


def _converted(values: Any, found: str, wanted: str, attrs: Mapping[str, Any]) -> Any:
    if currency := str(attrs.get("currency", "")):
        found, wanted = (text.replace(currency, "money") for text in (found, wanted))
    if len(found) > 40 or not _PLAIN_UNITS.fullmatch(found):
        return None
    try:
        source, target = _registry().Unit(found), _registry().Unit(wanted)
        if (str(source) in _ANGLES) != (str(target) in _ANGLES):  # pint holds an angle to be a plain number
            return None
        return _registry().Quantity(values.astype(float), source).to(target).magnitude
    except Exception:  # unknown, malformed or not convertible, in as many types
        return None
