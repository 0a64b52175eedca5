"""Runs a sweep's members, and carries on from whatever its folder holds."""

import json
import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from nexus.errors import InputError, ModuleError
from nexus.manifest import redacted
from nexus.netcdf import PARTIAL, atomically
from nexus.plan import make_plan
from nexus.store import LOCK, locked
from nexus.sweep.comparison import compare
from nexus.sweep.member import SHARED, launch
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
    _check(members, folder)
    with locked(folder), cluster as client:
        with atomically(folder / NAME) as partial:
            record = {"format": FORMAT, "members": {member.name: member.values for member in members}}
            partial.write_text(json.dumps(redacted(record), indent=1), encoding="utf-8")
        for name in ("logs", "members"):
            (folder / name).mkdir(exist_ok=True)
        job = {"sweep": str(folder.resolve()), "cwd": str(Path.cwd()), "overwrite": overwrite, "keep_all": keep_all}
        results = _gather(client, {member.name: job | {"member": asdict(member)} for member in members}, tell)
        shutil.rmtree(folder / SHARED, ignore_errors=True)  # the members hold their own links to all of it
        return compare(folder, members, results)


def _check(members: list[Member], folder: Path) -> None:
    """A fault that every member has is the command's. Any other fails its member alone."""
    entries = [path.name for path in folder.iterdir()] if folder.is_dir() else []
    if folder.is_file() or (
        NAME not in entries and any(name != LOCK and not name.endswith(PARTIAL) for name in entries)
    ):
        raise InputError(f"{folder} holds other files and is not a sweep folder. Choose a new or empty folder.")
    problems = []
    for member in members:
        if not (found := make_plan(member.configured()).problems):
            return
        problems += found
    raise InputError(*problems)


def _gather(client: Any, jobs: dict[str, dict[str, Any]], tell: Callable[[str], None]) -> dict[str, dict[str, Any]]:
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
        results[futures[future]] = result
        tell(f"[{len(results)}/{len(jobs)}] {futures[future]}: {result['status'].replace('_', ' ')}")
    return results
