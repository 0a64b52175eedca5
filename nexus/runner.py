"""A whole run: its folder, its years in order, and the manifest from start to end."""

import platform
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import requires, version
from pathlib import Path
from re import split
from typing import Any

from nexus.engine import Engine
from nexus.errors import InputError, ModuleError
from nexus.interface import qualified_name
from nexus.manifest import FINISHED, FORMAT, Manifest, read_manifest
from nexus.prepare import Prepared
from nexus.steps import Handle, Observer, Steps
from nexus.store import Store, existing_run, locked

DEFAULT_PARENT = Path("runs")


def execute(
    prepared: Prepared,
    out: Path | None,
    observer: Observer,
    overwrite: bool,
    keep_all: bool,
    reuse: Sequence[Path],
    shared: Path | None = None,
) -> Path:
    """Run into `out`, carrying on from whatever it holds. Gives the folder."""
    folder = out or DEFAULT_PARENT / f"{prepared.config.name}-{prepared.fingerprint[:8]}"
    for notice in prepared.plan.notices:
        observer.notice(notice)
    existing_run(folder)  # before the lock, which is a file too
    with locked(folder):
        old = existing_run(folder)
        if old and old["status"] in FINISHED and not overwrite and _already_done(folder, old, prepared):
            observer.notice(f"{folder} already holds this run, so nothing was computed")
            return folder
        others = [*reuse, *([] if out else runs_beside(folder))]
        try:
            store = Store(folder, _new_manifest(prepared), old, others, shared)
            _run_years(prepared, Steps(store, observer, keep_all), keep_all)
        except OSError as error:
            raise ModuleError(f"{error}. If the disk is full, make room and repeat the command to carry on.") from None
    return folder


def _already_done(folder: Path, old: Manifest, prepared: Prepared) -> bool:
    if old.get("fingerprint") != prepared.fingerprint:
        raise InputError(
            f"{folder} holds a finished run with other options, inputs or code. Add --overwrite to replace it, "
            f"or keep it with --out NEW --reuse {folder}. Either way, only what has changed runs again."
        )
    return all((folder / file).is_file() for file in old["files"].values())


def runs_beside(folder: Path) -> list[Path]:
    """The other runs in the same parent folder."""
    found = []
    for other in sorted(folder.parent.iterdir()):
        with suppress(InputError):
            read_manifest(other)
            found += [other] if other != folder else []
    return found


def _run_years(prepared: Prepared, steps: Steps, keep_all: bool) -> None:
    store, manifest, start = steps.store, steps.store.manifest, time.perf_counter()
    finals: list[dict[str, Handle]] = []
    try:
        for year in prepared.years:
            engine = Engine(year, steps, prepared.config.settings.max_passes, finals)
            manifest["loops"] = engine.loops
            engine.run()
            finals.append(engine.current)
            manifest["final"] = {name: handle.id for name, handle in engine.current.items() if handle.data()}
            if year.year is not None:
                manifest["years"][str(year.year)] = {"loops": engine.loops, "final": manifest["final"]}
        if manifest["years"]:
            manifest["loops"] = _over_all_years(manifest["years"])
        manifest["seconds"] = round(time.perf_counter() - start, 3)
        converged = all(loop["converged"] for loop in manifest["loops"].values())
        wanted = {handle.id for final in finals for handle in final.values()}
        if keep_all:
            wanted |= {
                key for step in manifest["steps"] for side in ("inputs", "outputs") for key in step[side].values()
            }
        store.finish("converged" if converged else "not_converged", wanted)
    except BaseException as error:
        manifest |= {"status": "failed", "error": str(error) or type(error).__name__}
        with suppress(OSError):  # a full disk must not hide the first error
            store.save()
        raise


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
    libraries = [split(r"[^\w-]", line)[0] for line in requires("nexus-coupling") or () if ";" not in line]
    return {
        "format": FORMAT,
        "status": "running",
        "name": prepared.config.name,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "fingerprint": prepared.fingerprint,
        "modules": {slot: node.module.name for slot, node in plan.nodes.items()},
        "loops": {},
        "notices": plan.notices,
        "config": prepared.resolved_config(),
        "versions": {"python": platform.python_version()}
        | {name: version(name) for name in ["nexus-coupling", *libraries]},
        "module_versions": {slot: node.module.version for slot, node in plan.nodes.items()},
        "input_files": prepared.input_files,
        "datasets": {
            name: {
                "interface": qualified_name(plan.kind(name)),
                "producer": producer.slot,
                "readers": [slot for slot, node in plan.nodes.items() if name in node.edges().values()],
                "feedback_to": [slot for slot, node in plan.nodes.items() if name in node.feedback],
            }
            for name, producer in plan.producers.items()
        },
        "final": {},
        "years": {},
        "steps": [],
        "iterations": [],
        "files": {},
    }
