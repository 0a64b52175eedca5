"""Replaces a finished run by its successor, only once that has succeeded.

The successor is made in the folder `next`. A crash while it moves in loses nothing: the move is
begun by one rename, and can be taken up again.
"""

import shutil
from pathlib import Path

from nexus.contract.errors import InputError
from nexus.storage.manifest import ARRIVING, NAME, NEXT, REFERENCE, Manifest, read_manifest
from nexus.storage.writer import LOCK, MADE_FROM_RESULTS, read_if_whole

_DAMAGED = "damaged"
_CLEARED = ".cleared"  # marks that the old run's files have gone


def damaged_files(folder: Path, manifest: Manifest) -> list[Path]:
    """The files of a finished run, and of its reference, that no longer hold their dataset."""
    expected = {file: key for key, file in manifest["files"].items()}
    for year, entry in manifest["years"].items():
        expected |= {f"years/{year}/{name}.nc": key for name, key in entry["final"].items()}
    found = [
        folder / file for file, key in expected.items() if read_if_whole(folder / file, key) is None
    ]
    if manifest.get("reference", {}).get("path") == REFERENCE:
        try:
            found += damaged_files(folder / REFERENCE, read_manifest(folder / REFERENCE))
        except InputError:
            found.append(folder / REFERENCE / NAME)
    return found


def set_aside(folder: Path, files: list[Path]) -> Path:
    """Keep what is left of damaged files, as the damage may be someone's edit."""
    for file in filter(Path.is_file, files):
        target = folder / _DAMAGED / file.relative_to(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        file.replace(target)
    return folder / _DAMAGED


def replace_with_next(folder: Path) -> None:
    """The finished run in `next` becomes the folder's own."""
    (folder / NEXT).rename(folder / ARRIVING)
    finish_replacing(folder)


def finish_replacing(folder: Path) -> None:
    """Carry on with a move that has begun, if any. Files that are the user's own stay."""
    arriving = folder / ARRIVING
    if (arriving / NAME).is_file():
        if not (arriving / _CLEARED).exists():
            _clear(folder)
            (arriving / _CLEARED).touch()
        for file in sorted(arriving.rglob("*")):
            if file.is_file() and file.name not in (LOCK, _CLEARED) and file != arriving / NAME:
                target = folder / file.relative_to(arriving)
                target.parent.mkdir(parents=True, exist_ok=True)
                file.replace(target)
        (arriving / NAME).replace(folder / NAME)
    shutil.rmtree(arriving, ignore_errors=True)


def _clear(folder: Path) -> None:
    stale = [folder / name for name in MADE_FROM_RESULTS]
    for place in ("datasets", "final", "years"):
        stale += (folder / place).rglob("*.nc")
    for file in stale:
        file.unlink(missing_ok=True)
    for year in folder.glob("years/*"):
        if year.is_dir() and not any(year.iterdir()):
            year.rmdir()
    if (folder / REFERENCE / NAME).is_file():
        shutil.rmtree(folder / REFERENCE)
