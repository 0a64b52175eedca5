"""Takes in netCDF files that we did not write: finds their interface, and converts their units."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import xarray as xr

from nexus.contract.errors import InputError, NexusError, suggest
from nexus.contract.handover import declared_units
from nexus.contract.interface import Interface
from nexus.contract.registry import known_interfaces
from nexus.contract.step_context import warn
from nexus.storage.netcdf import read_netcdf

_PLAIN_UNITS = re.compile(r"1|(?:1/)?(?:[A-Za-zµ°%_]+(?:(?:\^|\*\*)-?\d)?[ */()]*){1,6}")
_ANGLES = ("degree", "radian")


def interface_called(name: str, place: str) -> type[Interface]:
    """The interface of a dataset's name. An error names `place`."""
    kinds = {kind.dataset_name: kind for kind in known_interfaces().values()}
    if name not in kinds:
        raise InputError(
            f"{place}: no interface has the dataset name {name!r}. {suggest(name, kinds)}"
        )
    return kinds[name]


def read_file(path: Path, fault: type[NexusError]) -> xr.Dataset:
    """Raises `fault` if the file cannot be read."""
    try:
        data = read_netcdf(path)
    except (OSError, ValueError, RuntimeError) as error:
        raise fault(f"{path} is not a readable netCDF file: {error}") from None
    # Languages without netCDF's string type write arrays of characters.
    texts = {
        name: array.str.decode("utf-8").str.rstrip()
        for name, array in data.items()
        if array.dtype.kind == "S"
    }
    return data.assign(texts)


def adopt(data: xr.Dataset, kind: type[Interface], others: Iterable[Interface | None]) -> Interface:
    """With every variable in its declared unit, if possible. The hand-over refuses the rest."""
    attrs = dict(data.attrs)
    for other in others:
        if other is not None:
            attrs |= other.data.attrs
    for name, spec in kind.variables.items():
        if name not in data or data[name].dtype.kind not in "iuf":
            continue
        found = data[name].attrs.get("units")
        wanted = declared_units(spec, attrs)
        if not isinstance(found, str) or found == wanted:
            continue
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
    """The values in the wanted unit, or None if they cannot be converted."""
    if currency := str(attrs.get("currency", "")):
        found = found.replace(currency, "money")
        wanted = wanted.replace(currency, "money")
    if len(found) > 40 or not _PLAIN_UNITS.fullmatch(found):
        return None
    try:
        source = _registry().Unit(found)
        target = _registry().Unit(wanted)
        # pint holds an angle to be a plain number.
        if (str(source) in _ANGLES) != (str(target) in _ANGLES):
            return None
        return _registry().Quantity(values.astype(float), source).to(target).magnitude
    except Exception:  # unknown, malformed or not convertible, in as many types
        return None
