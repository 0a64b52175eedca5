"""Decides what a command does to its run folder: start, carry on, check, mend or replace."""

import shutil
from dataclasses import replace
from pathlib import Path

from nexus.contract.errors import InputError, ModuleError, NexusError, listing
from nexus.running.attempt import Attempt, check_fresh, salts
from nexus.running.observer import Observer
from nexus.running.preparation import Prepared
from nexus.running.whole_run import run_into
from nexus.storage.hashes import digest
from nexus.storage.manifest import ARRIVING, FINISHED, NEXT, Manifest, read_manifest, runs_beside
from nexus.storage.replacing import damaged_files, finish_replacing, replace_with_next, set_aside
from nexus.storage.writer import existing_run, locked

DEFAULT_PARENT = Path("runs")


class OccupiedError(InputError):
    """The folder holds a finished run of something else."""


def execute(prepared: Prepared, out: Path | None, observer: Observer, attempt: Attempt) -> Path:
    """Run into `out`, carrying on from whatever it holds. Gives the folder."""
    check_fresh(prepared, attempt)
    if attempt.strict and prepared.plan.warnings:
        raise ModuleError(*prepared.plan.warnings)
    folder = out or DEFAULT_PARENT / f"{prepared.config.name}-{prepared.fingerprint[:8]}"
    for notice in prepared.plan.notices:
        observer.notice(notice)
    if not (folder / ARRIVING).is_dir():
        existing_run(folder)  # refuses a stranger's folder before the lock puts a file in it
    with locked(folder):
        if out is None:
            attempt = replace(attempt, reuse=(*attempt.reuse, *runs_beside(folder)))
        try:
            finish_replacing(folder)
            old = existing_run(folder)
            if old and old["status"] in FINISHED:
                return _again(prepared, folder, old, observer, attempt, may_move=out is None)
            run_into(prepared, folder, observer, attempt)
        except OSError as error:
            raise ModuleError(
                f"{error}. If the disk is full, make room and repeat the command to carry on."
            ) from None
    return folder


def occupied(folder: Path, what: str) -> OccupiedError:
    """The refusal to replace a finished run unasked."""
    return OccupiedError(
        f"{folder} holds a finished run with other {what}. "
        f"Add --overwrite to replace it, or keep it with --out NEW --reuse {folder}. "
        "Either way, installed modules run again only where their inputs have changed."
    )


def _again(
    prepared: Prepared,
    folder: Path,
    old: Manifest,
    observer: Observer,
    attempt: Attempt,
    may_move: bool,
) -> Path:
    """The finished run in `folder` stays whole, until there is one to take its place."""
    damaged = []
    if not attempt.overwrite:
        if old.get("fingerprint") != prepared.fingerprint:
            raise occupied(folder, "options, inputs or code")
        damaged = damaged_files(folder, old)
        is_lawful = not any(step["broken_laws"] for step in old["steps"])
        if not damaged and _is_known(prepared, attempt, old) and (is_lawful or not attempt.strict):
            observer.notice(f"{folder} already holds this run, so nothing was computed")
            return folder

    successor = folder / NEXT
    try:
        run_into(prepared, successor, observer, replace(attempt, reuse=(*attempt.reuse, folder)))
    except NexusError as error:
        kept = f"{folder} still holds the run before. This attempt is in {successor}."
        raise type(error)(*error.problems, kept) from error.__cause__

    results = _results(read_manifest(successor))
    if not attempt.overwrite and results != _results(old):
        if may_move:
            return _moved(successor, folder.with_name(f"{folder.name}-{digest(results)[:6]}"))
        shutil.rmtree(successor)
        raise occupied(folder, "results than its modules give now")
    if not attempt.overwrite and not damaged:
        shutil.rmtree(successor)
        observer.notice(f"{folder} already holds these results")
        return folder
    if damaged:
        names = listing(file.relative_to(folder).as_posix() for file in damaged)
        observer.notice(f"mended {names}. What was there is in {set_aside(folder, damaged)}")
    replace_with_next(folder)
    return folder


def _is_known(prepared: Prepared, attempt: Attempt, old: Manifest) -> bool:
    """Whether no step would run again."""
    return salts(prepared, attempt, None).items() <= old.get("salts", {}).items()


def _results(manifest: Manifest) -> list[object]:
    return [(step["outputs"], step["warnings"]) for step in manifest["steps"]]


def _moved(successor: Path, folder: Path) -> Path:
    """Without `--out`, other results get a folder of their own."""
    if not folder.exists():
        return successor.rename(folder)
    with locked(folder):
        shutil.rmtree(folder / NEXT, ignore_errors=True)
        successor.rename(folder / NEXT)
        replace_with_next(folder)
    return folder
