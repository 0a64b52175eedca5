"""Which steps a run may take from earlier ones.

A step's key holds its slot's *salt*. Code that is known whole has none, and so any run can reuse
its steps. Other code gets a new salt in each run, and keeps it only while that run is unfinished.
"""

import uuid
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from nexus.contract.errors import InputError, suggest
from nexus.contract.local_code import source_hash
from nexus.running.preparation import Prepared
from nexus.storage.manifest import FINISHED, Manifest

ALL_SLOTS = "*"


@dataclass(frozen=True)
class Attempt:
    """How a command wants its run done.

    Attributes:
        overwrite: Whether to replace a finished run of something else.
        keep_all: Whether to keep every iteration's datasets.
        reuse: Other runs, whose steps are taken where they fit.
        fresh: The slots that are to run again in any case, or `ALL_SLOTS`.
        strict: Whether a broken law is an error.
        shared: The folder in which a sweep's members leave their steps for each other.
        salt: The one that a sweep's members have in common.
        salts: By slot, those of the run whose reference this is.
    """

    overwrite: bool = False
    keep_all: bool = True
    reuse: tuple[Path, ...] = ()
    fresh: Collection[str] = ()
    strict: bool = False
    shared: Path | None = None
    salt: str | None = None
    salts: Mapping[str, str] | None = None


def check_fresh(prepared: Prepared, attempt: Attempt) -> None:
    """Raises InputError for a slot that the config lacks."""
    slots = prepared.plan.nodes
    unknown = [slot for slot in attempt.fresh if slot not in (*slots, ALL_SLOTS)]
    if unknown:
        raise InputError(
            *(f"--fresh {slot}: no such slot. {suggest(slot, slots)}" for slot in unknown)
        )


def salts(prepared: Prepared, attempt: Attempt, old: Manifest | None) -> dict[str, str]:
    """By slot, for those that have one. `old` is what the run's folder holds."""
    if attempt.salts is not None:
        return dict(attempt.salts)
    new = attempt.salt or uuid.uuid4().hex
    kept = _resumable(old)
    found = {}
    for slot, node in prepared.plan.nodes.items():
        if node.is_source:  # it always runs
            continue
        if slot in attempt.fresh or ALL_SLOTS in attempt.fresh:
            found[slot] = new
        elif slot in kept:
            found[slot] = kept[slot]
        elif slot not in prepared.years[0].lasting:
            found[slot] = new
    return found


def _resumable(old: Manifest | None) -> dict[str, str]:
    """An unfinished run's salts, unless the user has since mended what they stood for."""
    if old is None or old["status"] in FINISHED or has_changed(old.get("local_code", {})):
        return {}
    return {slot: salt for slot, salt in old.get("salts", {}).items() if slot != old.get("culprit")}


def has_changed(local_code: dict[str, str]) -> bool:
    """Whether any of these files no longer has its hash."""
    return any(source_hash(Path(file)) != content for file, content in local_code.items())
