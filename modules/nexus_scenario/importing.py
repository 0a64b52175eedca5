"""Recognises a file's format, converts it, and makes sure that the result is a scenario."""

import json
import warnings
from pathlib import Path

from nexus import InputError
from nexus.messages import collect_warnings
from nexus_formats import pglib_uc
from nexus_formats.converted import Converted
from nexus_formats.costs import warn_of_free_surplus, warn_of_price_limits
from nexus_formats.matpower import importer as matpower
from nexus_formats.nexus_e import importer as nexus_e
from nexus_formats.nexus_e.database import MARKER
from nexus_formats.pandapower import importer as pandapower_net
from nexus_formats.pypsa import importer as pypsa
from nexus_formats.zoning import complete
from nexus_kit.tables import check_file
from nexus_scenario import database
from nexus_scenario.reading import read
from nexus_scenario.sources import Source, from_frames, is_database

_SQLITE = b"SQLite format 3"
_HDF5 = b"\x89HDF"
_NETCDF = b"CDF"
_FAULTS = (
    ValueError,
    KeyError,
    IndexError,
    TypeError,
    AttributeError,
    OSError,
    OverflowError,
    ZeroDivisionError,
)


def imported(place: str, zones: Path | None, pick: str | None) -> Converted:
    """Another tool's file or database as a scenario that has passed all checks."""
    shown = database.shown(place) if is_database(place) else place
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # NaN and the like are reported below, with their rows
            result = _convert(place, pick)
            warn_of_price_limits(result)
            warn_of_free_surplus(result)
            complete(result, Path(shown).stem, zones)
    except _FAULTS as error:  # a foreign file can be wrong in any way
        cause = str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
        raise InputError(f"{shown} cannot be imported: {cause}") from None
    with collect_warnings() as said:
        read(
            Source(
                shown, result.settings, shown, from_frames(result.tables, f"{shown}, imported as")
            )
        )
    result.notes += said
    return result


def _convert(place: str, pick: str | None) -> Converted:
    path = Path(place)
    if is_database(place):
        return _from_database(database.anchored(place, Path.cwd()), pick)
    if path.is_dir():
        if (path / "scenario.yaml").is_file():
            raise InputError(f"{path} is a scenario already. Run it with --scenario.")
        return pypsa.convert(path)
    check_file(path)
    with path.open("rb") as stream:
        head = stream.read(4096)
    if head.startswith(_SQLITE):
        return _from_database(database.sqlite_url(path.resolve()), pick)
    if (
        path.suffix.lower() in (".m", ".mat")
        or b"mpc" in head[:200].replace(b"\0", b"").partition(b"=")[0]
    ):
        return matpower.convert(path)
    if head.startswith((_HDF5, _NETCDF)):
        return pypsa.convert(path)
    if b"{" in head[:64] and b"pandapower" not in head.replace(b"\0", b""):
        text = path.read_bytes()
        if pglib_uc.MARKER.encode() in text.replace(b"\0", b""):
            return pglib_uc.convert(json.loads(text))
    if path.suffix.lower() == ".json" or b"pandapower" in head.replace(b"\0", b""):
        return pandapower_net.convert(path)
    raise InputError(
        f"{path}: not a format that can be imported: "
        "pandapower or pglib-uc JSON, MATPOWER .m or .mat, PyPSA netCDF or CSV "
        "folder, or a Nexus-e database. Pickles are never read, as they can run code."
    )


def _from_database(url: str, pick: str | None) -> Converted:
    with database.connected(url) as connection:
        present = database.table_names(connection)
        if MARKER not in present:
            hint = (
                "It is a scenario already; use --scenario, or `nexus export`."
                if "scenario" in present
                else ""
            )
            raise InputError(
                f"{database.shown(url)} is not in the schema of ETH's Nexus-e. {hint}".strip()
            )
        return nexus_e.convert(lambda name: database.read_frame(connection, name), present, pick)
