"""A whole run: its reference, its years in order, and the manifest from start to end."""

import platform
import re
import shutil
import time
import uuid
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import requires, version
from pathlib import Path
from typing import Any

from nexus.contract.errors import NexusError
from nexus.contract.interface import qualified_name
from nexus.planning.graph import Plan
from nexus.running.attempt import Attempt, has_changed, salts
from nexus.running.comparing import apply_reference, conclusions
from nexus.running.loops import LoopSolver
from nexus.running.observer import Observer
from nexus.running.preparation import Prepared
from nexus.running.step import Handle, StepRunner
from nexus.storage.key_figures import in_words, key_figures, over_years
from nexus.storage.manifest import (
    FORMAT,
    NAME,
    REFERENCE,
    Manifest,
    is_run,
)
from nexus.storage.reader import RunReader
from nexus.storage.writer import RunWriter, existing_run


def run_into(prepared: Prepared, folder: Path, observer: Observer, attempt: Attempt) -> None:
    """Carry on from whatever the folder holds. However it ends, the manifest says so."""
    old = existing_run(folder)
    manifest = _new_manifest(prepared)
    manifest["salts"] = salts(prepared, attempt, old)
    if old and not has_changed(old.get("local_code", {})):
        manifest["local_code"] = old.get("local_code", {})
    writer = RunWriter(folder, manifest, old, attempt.reuse, attempt.shared)
    steps = StepRunner(writer, observer, attempt)
    start = time.perf_counter()
    try:
        _run_reference(prepared, steps, attempt)
        finals = _run_years(prepared, steps)
        manifest["seconds"] = round(time.perf_counter() - start, 3)
        wanted = {handle.id for final in finals for handle in final.values()}
        if attempt.keep_all:
            for step in manifest["steps"]:
                wanted |= {*step["inputs"].values(), *step["outputs"].values()}
        converged = all(loop["converged"] for loop in manifest["loops"].values())
        writer.finish("converged" if converged else "not_converged", wanted)
    except BaseException as error:
        manifest |= {"status": "failed", "error": str(error) or type(error).__name__}
        with suppress(OSError):  # a full disk must not hide the first error
            writer.save()
        raise


def _run_reference(prepared: Prepared, steps: StepRunner, attempt: Attempt) -> None:
    """Unless it is another run, the reference is a run of its own, inside this one's folder."""
    reference = prepared.reference
    manifest = steps.writer.manifest
    folder = steps.writer.folder / REFERENCE
    if not (reference and reference.prepared) and (folder / NAME).is_file():
        shutil.rmtree(folder)
    if reference is None:
        return
    if reference.other_run:
        record = apply_reference(prepared, RunReader(reference.other_run))
        manifest["reference"] = record | {"path": str(reference.other_run)}
        return

    fault = reference.fault
    if reference.prepared:
        steps.observer.notice(f"first the reference: {reference.text}")
        theirs = [other / REFERENCE for other in attempt.reuse]
        own = replace(
            attempt,
            keep_all=True,
            strict=False,
            reuse=(*attempt.reuse, *filter(is_run, theirs)),
            salts=manifest["salts"],
        )
        try:
            run_into(reference.prepared, folder, steps.observer, own)
        except NexusError as error:  # a plugin may need what the reference leaves out
            fault = str(error)
    if fault:
        warning = f"there is none, so each year's first iteration stands in for it: {fault}"
        manifest["reference"] = {"text": "none", "warnings": [warning]}
        return
    steps.writer.offer(folder)
    manifest["reference"] = apply_reference(prepared, RunReader(folder)) | {"path": REFERENCE}


def _run_years(prepared: Prepared, steps: StepRunner) -> list[dict[str, Handle]]:
    """Gives each year's final datasets."""
    manifest = steps.writer.manifest
    finals: list[dict[str, Handle]] = []
    figures = {}  # by year
    for year in prepared.years:
        solver = LoopSolver(year, steps, prepared.config.settings.max_passes, finals)
        manifest["loops"] = solver.loops
        solver.run()
        finals.append(solver.current)
        # This also stores what was replayed from hashes alone, and has no file yet.
        datasets = {name: handle.data() for name, handle in solver.current.items()}
        figures[year.year or 0] = key_figures(datasets)
        leading = in_words(figures[year.year or 0])
        if year is prepared.years[-1] and len(figures) > 1:
            leading = in_words(over_years(figures)) | leading
        record = {"year": year.year, "key_figures": leading}
        manifest["conclusions"].append(record | conclusions(datasets))
        manifest["final"] = {name: handle.id for name, handle in solver.current.items()}
        if year.year is not None:
            manifest["years"][str(year.year)] = {"loops": solver.loops, "final": manifest["final"]}
    if manifest["years"]:
        manifest["loops"] = _over_all_years(manifest["years"])
    return finals


def _over_all_years(years: dict[str, Any]) -> dict[str, Any]:
    total: dict[str, Any] = {}
    for year, entry in years.items():
        for name, loop in entry["loops"].items():
            summary = total.setdefault(name, {"converged": True, "iterations": 0, "residuals": []})
            summary["converged"] &= loop["converged"]
            summary["iterations"] += loop["iterations"]
            summary["residuals"] += loop["residuals"]
            if not loop["converged"]:
                summary.setdefault("diagnosis", f"in {year}, {loop['diagnosis']}")
    return total


def _new_manifest(prepared: Prepared) -> Manifest:
    plan = prepared.plan
    return {
        "format": FORMAT,
        "status": "running",
        "name": prepared.config.name,
        "id": uuid.uuid4().hex,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "fingerprint": prepared.fingerprint,
        "modules": {slot: node.module.name for slot, node in plan.nodes.items()},
        "loops": {},
        "notices": plan.notices,
        "warnings": plan.warnings,
        "local_code": {},
        "config": prepared.resolved_config(),
        "versions": _versions(),
        "module_versions": {slot: node.module.version for slot, node in plan.nodes.items()},
        "input_files": prepared.input_files,
        "inputs": prepared.inputs,
        "datasets": {name: _dataset_entry(plan, name) for name in plan.producers},
        "final": {},
        "years": {},
        "steps": [],
        "iterations": [],
        "conclusions": [],
        "files": {},
    }


@cache
def _versions() -> dict[str, str]:
    """Of Python, of this package, and of the libraries that it always needs."""
    required = [line for line in requires("nexus-coupling") or () if ";" not in line]
    libraries = [re.split(r"[^\w-]", line)[0] for line in required]
    versions = {name: version(name) for name in ["nexus-coupling", *libraries]}
    return {"python": platform.python_version()} | versions


def _dataset_entry(plan: Plan, name: str) -> dict[str, Any]:
    nodes = plan.nodes.values()
    return {
        "interface": qualified_name(plan.kind(name)),
        "producer": plan.producers[name].slot,
        "readers": [node.slot for node in nodes if name in node.edges().values()],
        "feedback_to": [node.slot for node in nodes if name in node.feedback],
    }
