"""Runs a sweep's members, and carries on from whatever its folder holds."""

import json
import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from nexus.contract.errors import InputError, ModuleError
from nexus.planning.plan import make_plan
from nexus.storage.atomic import atomically
from nexus.storage.manifest import redacted
from nexus.storage.writer import holds_files, locked
from nexus.sweep.comparison import compare
from nexus.sweep.member_process import SHARED, launch
from nexus.sweep.members import Member

FORMAT = 1
NAME = "sweep.json"


def run_sweep(
    members: list[Member],
    folder: Path,
    cluster: AbstractContextManager[Any],
    overwrite: bool,
    keep_all: bool,
    tell: Callable[[str], None],
) -> pd.DataFrame:
    """Gives the table that compares the members. `tell` hears how far they have got."""
    _check(members, folder)
    with locked(folder), cluster as client:
        with atomically(folder / NAME) as partial:
            record = {
                "format": FORMAT,
                "members": {member.name: member.values for member in members},
            }
            partial.write_text(json.dumps(redacted(record), indent=1), encoding="utf-8")
        for name in ("logs", "members"):
            (folder / name).mkdir(exist_ok=True)
        common = {
            "sweep": str(folder.resolve()),
            "cwd": str(Path.cwd()),
            "overwrite": overwrite,
            "keep_all": keep_all,
        }
        jobs = {member.name: common | {"member": asdict(member)} for member in members}
        results = _gather(client, jobs, tell)
        shutil.rmtree(folder / SHARED, ignore_errors=True)  # the members have their own links
        return compare(folder, members, results)


def _check(members: list[Member], folder: Path) -> None:
    """A fault that every member has is the command's. Any other fails its member alone."""
    if folder.is_file() or (holds_files(folder) and not (folder / NAME).exists()):
        raise InputError(
            f"{folder} holds other files and is not a sweep folder. Choose a new or empty folder."
        )
    problems = []
    for member in members:
        found = make_plan(member.configured()).problems
        if not found:
            return
        problems += found
    raise InputError(*problems)


def _gather(
    client: Any, jobs: dict[str, dict[str, Any]], tell: Callable[[str], None]
) -> dict[str, dict[str, Any]]:
    from distributed import as_completed

    if not client.nthreads():
        tell("waiting for workers")
    futures = {client.submit(launch, job, pure=False): name for name, job in jobs.items()}
    results = {}
    for future in as_completed(futures, loop=client.loop):
        if future.cancelled():
            raise ModuleError("the scheduler has gone. Repeat the command to carry on.")
        try:
            result = future.result()
        except Exception as error:  # its workers kept dying, or could not reach the folder
            result = {"status": "failed", "error": f"{type(error).__name__}: {error}"}
        name = futures[future]
        results[name] = result
        tell(f"[{len(results)}/{len(jobs)}] {name}: {result['status'].replace('_', ' ')}")
    return results
