"""`manifest.json`: the record of a run, and the index of its files."""

import json
import re
from pathlib import Path
from typing import Any

from nexus.errors import InputError, redact
from nexus.netcdf import atomically

FORMAT = 1
NAME = "manifest.json"
FINISHED = ("converged", "not_converged")
Manifest = dict[str, Any]


def read_manifest(folder: Path) -> Manifest:
    path = folder / NAME
    if not path.is_file():
        raise InputError(
            f"{folder} is not a run folder: " + (f"it has no {NAME}" if folder.exists() else "it does not exist")
        )
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format"), int) or "status" not in manifest:
        raise InputError(f"{folder} is not a run folder: its {NAME} belongs to something else")
    if manifest["format"] > FORMAT:
        raise InputError(f"{path} has format {manifest['format']}, and this release reads up to {FORMAT}. Upgrade it.")
    if not {"steps", "files", "modules"} <= manifest.keys():
        raise InputError(f"{folder} is not a run folder: its {NAME} lists no steps")
    for file in manifest["files"].values():
        if Path(file).is_absolute() or ".." in Path(file).parts:
            raise InputError(f"{path} names a file outside the run folder: {file}")
    return manifest


def write_manifest(folder: Path, manifest: Manifest) -> None:
    with atomically(folder / NAME) as partial:
        partial.write_text(json.dumps(redacted(manifest), indent=1, ensure_ascii=False), encoding="utf-8")


def redacted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: redacted(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [redacted(item) for item in value]
    if isinstance(value, str) and "://" in value:  # where the URL is the whole value, its password may hold spaces
        return redact(re.sub(r"^([\w+]+://[^:/]*:).+(?=@)", r"\1***", value))
    return value


def position(record: dict[str, Any]) -> dict[str, int]:
    """Where a step or an iteration stands: its year, its pass, and the iteration of each enclosing loop."""
    return {key: record[key] for key in ("year", "pass") if record[key] is not None} | record["loops"]


def describe_position(record: dict[str, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in position(record).items())
