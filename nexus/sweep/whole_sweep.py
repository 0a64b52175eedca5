"""Runs a sweep's members, and carries on from whatever its folder holds."""

import json
import shutil
import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from nexus.contract.errors import InputError, ModuleError, NexusError, listing
from nexus.contract.step_context import warn
from nexus.planning.plan import make_plan
from nexus.running.attempt import Attempt, check_fresh, has_changed
from nexus.running.preparation import prepare
from nexus.storage.atomic import atomically
from nexus.storage.manifest import FINISHED, is_run, read_manifest, redacted
from nexus.storage.writer import holds_files, locked
from nexus.sweep.clusters import wait_for_workers
from nexus.sweep.comparison import compare
from nexus.sweep.inputs import Inputs
from nexus.sweep.member_process import INPUTS, SHARED, launch
from nexus.sweep.members import Member

FORMAT = 1
NAME = "sweep.json"


def run_sweep(
    members: list[Member],
    folder: Path,
    cluster: AbstractContextManager[Any],
    attempt: Attempt,
    tell: Callable[[str], None],
) -> pd.DataFrame:
    """Gives the table that compares the members. `tell` hears how far they have got."""
    _check(members, folder)
    with locked(folder):
        try:
            results = _run_members(members, folder, cluster, attempt, tell)
        finally:
            for name in (SHARED, INPUTS):  # the members have their own copies
                shutil.rmtree(folder / name, ignore_errors=True)
        return compare(folder, members, results, tell)


def member_folders(folder: Path) -> list[Path]:
    """In the sweep's order; none if the folder is no sweep. Warns of those that have no run."""
    if not (folder / NAME).is_file():
        return []
    try:
        names = list(json.loads((folder / NAME).read_text(encoding="utf-8"))["members"])
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{folder / NAME} cannot be read: {error!r}") from None
    present = {path.name: path for path in folder.glob("members/*") if is_run(path)}
    if not (found := [present[name] for name in names if name in present]):
        raise InputError(f"no member of the sweep {folder} has begun")
    if absent := [name for name in names if name not in present]:
        warn(f"the sweep's members {listing(absent)} have no run, and are left out")
    return found


def _run_members(
    members: list[Member],
    folder: Path,
    cluster: AbstractContextManager[Any],
    attempt: Attempt,
    tell: Callable[[str], None],
) -> dict[str, dict[str, Any]]:
    """Gives each one's status and error."""
    fingerprints, results = _read_inputs(members, folder, attempt)
    salt = _salt(folder, attempt)
    common = {
        "sweep": str(folder.resolve()),
        "cwd": str(Path.cwd()),
        "attempt": {
            "overwrite": attempt.overwrite,
            "keep_all": attempt.keep_all,
            "fresh": list(attempt.fresh),
            "strict": attempt.strict,
            "salt": salt,
        },
    }
    jobs = {
        member.name: common | {"member": asdict(member), "fingerprint": fingerprints[member.name]}
        for member in members
        if member.name in fingerprints
    }
    with cluster as client:
        _write_record(folder, members, salt)
        for name in ("logs", "members"):
            (folder / name).mkdir(exist_ok=True)
        wait_for_workers(client, tell)
        results |= _gather(client, jobs, tell)

    refused = [name for name, result in results.items() if result.get("refused")]
    if refused or not any(result["error"] for result in results.values()):
        _write_record(folder, members, salt=None)
    _refuse_to_replace(folder, refused)
    return results


def _read_inputs(
    members: list[Member], folder: Path, attempt: Attempt
) -> tuple[dict[str, str], dict[str, dict[str, Any]]]:
    """Gives the fingerprints of the members that can run, and the results of those that cannot."""
    shutil.rmtree(folder / INPUTS, ignore_errors=True)  # of a sweep that was killed
    inputs = Inputs(folder / INPUTS)
    fingerprints = {}
    failures = {}
    outdated = []
    for member in members:
        own = folder / "members" / member.name
        old = read_manifest(own) if is_run(own) and not attempt.overwrite else None
        try:
            prepared = prepare(member.configured(), inputs.read_once)
            check_fresh(prepared, attempt)
            fingerprints[member.name] = prepared.fingerprint
        except NexusError as error:
            if old and old["status"] in FINISHED:
                raise
            failures[member.name] = {"status": "failed", "error": str(error)}
        if old and old["status"] in FINISHED and old["fingerprint"] != prepared.fingerprint:
            outdated.append(member.name)
    _refuse_to_replace(folder, outdated)
    return fingerprints, failures


def _refuse_to_replace(folder: Path, names: list[str]) -> None:
    if names:
        raise InputError(
            f"{folder} holds finished members with other options, inputs or code: "
            f"{listing(names)}. They and the table are as they were. "
            "Add --overwrite to replace them, or choose a new folder."
        )


def _salt(folder: Path, attempt: Attempt) -> str:
    """As a run does, a sweep keeps its salt while it is unfinished and its code is unchanged."""
    record = folder / NAME
    kept = json.loads(record.read_text(encoding="utf-8")).get("salt") if record.is_file() else None
    if kept and not attempt.fresh and not attempt.overwrite:
        runs = [read_manifest(member) for member in folder.glob("members/*") if is_run(member)]
        if not any(has_changed(run.get("local_code", {})) for run in runs):
            return kept
    return uuid.uuid4().hex


def _write_record(folder: Path, members: list[Member], salt: str | None) -> None:
    values = {member.name: member.values for member in members}
    record = {"format": FORMAT, "members": values} | ({"salt": salt} if salt else {})
    with atomically(folder / NAME) as partial:
        partial.write_text(json.dumps(redacted(record), indent=1), encoding="utf-8")


def _check(members: list[Member], folder: Path) -> None:
    """A fault that every member has is the command's. Any other fails its member alone."""
    is_ours = (folder / NAME).exists() or (folder / INPUTS).exists()
    if folder.is_file() or (holds_files(folder) and not is_ours):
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
