"""`manifest.json`: the record of a run, and the index of its files."""

import json
import re
from pathlib import Path
from typing import Any

from nexus.contract.errors import InputError, redact
from nexus.storage.atomic import atomically

FORMAT = 1
NAME = "manifest.json"
REFERENCE = "reference"  # the folder of the run that it is compared with
NEXT = "next"  # that of a run which is to replace this one
ARRIVING = ".arriving"  # the same, while it moves in
FINISHED = ("converged", "not_converged")
Manifest = dict[str, Any]


def read_manifest(folder: Path) -> Manifest:
    """Raises InputError unless `folder` is a run that this release can read."""
    path = folder / NAME
    if (folder / ARRIVING / NAME).is_file():
        raise InputError(
            f"{folder} is being replaced. If that was interrupted, repeat its command."
        )
    if not path.is_file():
        reason = f"it has no {NAME}" if folder.exists() else "it does not exist"
        raise InputError(f"{folder} is not a run folder: {reason}")
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None

    has_format = isinstance(manifest, dict) and isinstance(manifest.get("format"), int)
    if not has_format or "status" not in manifest:
        raise InputError(f"{folder} is not a run folder: its {NAME} belongs to something else")
    if manifest["format"] > FORMAT:
        raise InputError(
            f"{path} has format {manifest['format']}, and this release reads up to {FORMAT}. "
            "Upgrade it."
        )
    if not {"steps", "files", "modules"} <= manifest.keys():
        raise InputError(f"{folder} is not a run folder: its {NAME} lists no steps")
    for file in manifest["files"].values():
        if Path(file).is_absolute() or ".." in Path(file).parts:
            raise InputError(f"{path} names a file outside the run folder: {file}")
    return manifest


def is_run(folder: Path) -> bool:
    """Whether it has a manifest that can be read."""
    try:
        read_manifest(folder)
    except InputError:
        return False
    return True


def runs_beside(folder: Path) -> list[Path]:
    """The other runs in the same parent folder."""
    return [other for other in sorted(folder.parent.iterdir()) if other != folder and is_run(other)]


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Write it whole or not at all, and without any password."""
    # A run writes it after every step, and without indents that is several times faster.
    indent = None if manifest["status"] == "running" else 1
    text = json.dumps(redacted(manifest), indent=indent, ensure_ascii=False)
    with atomically(folder / NAME) as partial:
        partial.write_text(text, encoding="utf-8")


def redacted(value: Any) -> Any:
    """A nested value, with the password of every URL in it hidden."""
    if isinstance(value, dict):
        return {key: redacted(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [redacted(item) for item in value]
    if isinstance(value, str) and "://" in value:
        # Where the URL is the whole value, its password may hold spaces.
        return redact(re.sub(r"^([\w+]+://[^:/]*:).+(?=@)", r"\1***", value))
    return value


def position(record: dict[str, Any]) -> dict[str, int]:
    """The year and pass of a step or an iteration, and the iteration of each enclosing loop."""
    outer = {key: record[key] for key in ("year", "pass") if record[key] is not None}
    return outer | record["loops"]


def describe_position(record: dict[str, Any]) -> str:
    """The position as `--at` writes it, as in `pass=1 economy=2`."""
    return " ".join(f"{key}={value}" for key, value in position(record).items())
