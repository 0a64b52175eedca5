"""The run folder while a run writes it. Datasets are named by their content, so each is stored once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import xarray as xr
from filelock import FileLock, Timeout

from nexus import netcdf
from nexus.errors import InputError
from nexus.identity import dataset_digest
from nexus.manifest import FINISHED, NAME, Manifest, read_manifest, write_manifest
from nexus.sharing import SharedSteps

LOCK = ".lock"


def dataset_id(name: str, data: xr.Dataset) -> str:
    return f"{name}-{dataset_digest(data)[:20]}"


def existing_run(folder: Path) -> Manifest | None:
    """The manifest in `folder`, or None if the folder is free. Anything else is refused."""
    if folder.is_file():
        raise InputError(f"{folder} is a file, not a run folder")
    entries = [path.name for path in folder.iterdir()] if folder.exists() else []
    if NAME in entries:
        return read_manifest(folder)
    if any(name != LOCK and not name.endswith(netcdf.PARTIAL) for name in entries):
        raise InputError(f"{folder} holds other files and is not a run folder. Choose a new or empty folder.")
    return None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when its process dies, so a killed run never blocks its own resumption."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = FileLock(folder / LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(f"another process is writing {folder}. Wait for it, or choose another --out.") from None
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from None
    with held:
        yield


def step_results(manifest: Manifest) -> dict[str, dict[str, Any]]:
    """What each step that this folder has seen came to, by its key."""
    return manifest.get("reusable", {}) | {step["key"]: step for step in manifest["steps"]}


class Store:
    def __init__(
        self, folder: Path, manifest: Manifest, old: Manifest | None, others: Sequence[Path], shared: Path | None
    ) -> None:
        self.folder, self.manifest, self._shared = folder, manifest, SharedSteps(shared) if shared else None
        self.results: dict[str, dict[str, Any]] = {}
        self._elsewhere: dict[str, list[Path]] = {}
        self._verified: set[str] = set()
        for other in others:
            self._offer(other)
        if old:
            self._take_over(old)
        self.save()
        self._clear("final", "years", files=["report.html", "backtest.nc"])
        for partial in folder.rglob(f".*{netcdf.PARTIAL}"):
            partial.unlink()

    def _offer(self, other: Path) -> None:
        manifest = read_manifest(other)
        self.results |= step_results(manifest)
        for key, file in manifest["files"].items():
            self._elsewhere.setdefault(key, []).append(other / file)

    def _take_over(self, old: Manifest) -> None:
        """Keep an earlier attempt's steps on record until this one ends, so that a second crash loses nothing."""
        self.manifest["reusable"] = step_results(old)
        self.results |= self.manifest["reusable"]
        for key, file in old["files"].items():
            if (self.folder / file).is_file():
                if file != self._home(key):
                    netcdf.link(self.folder / file, self.folder / self._home(key))
                self.manifest["files"][key] = self._home(key)

    def _clear(self, *folders: str, files: Sequence[str] = ()) -> None:
        stale = [path for name in folders for path in (self.folder / name).rglob("*.nc")]
        for path in [*stale, *(self.folder / name for name in files)]:
            path.unlink(missing_ok=True)

    @staticmethod
    def _home(key: str) -> str:
        return f"datasets/{Path(key).name}.nc"

    def save(self) -> None:
        write_manifest(self.folder, self.manifest)

    @contextmanager
    def claim(self, key: str) -> Iterator[None]:
        """Keeps the other members of a sweep off this step, and learns whether one has done it."""
        with self._shared.claim(key) if self._shared else nullcontext() as record:
            if record and self._shared:
                self.results[key] = record
                for dataset in record["outputs"].values():
                    self._elsewhere.setdefault(dataset, []).append(self._shared.file(dataset))
            yield

    def add_step(self, record: dict[str, Any]) -> None:
        self.results[record["key"]] = record
        self.manifest["steps"].append(record)
        self.manifest.pop("started_step", None)
        self.save()
        if self._shared:
            stored = self._verified.intersection(record["outputs"].values())
            self._shared.publish(record, {key: self.folder / self._home(key) for key in stored})

    def put(self, key: str, data: xr.Dataset) -> None:
        if key not in self._verified:
            netcdf.write(data, self.folder / self._home(key))
            self._keep(key)

    def _keep(self, key: str) -> None:
        self.manifest["files"][key] = self._home(key)
        self._verified.add(key)

    def get(self, key: str) -> xr.Dataset | None:
        """A stored dataset, if a file still holds exactly that content."""
        home = self.folder / self._home(key)
        for path in [home, *self._elsewhere.get(key, [])]:
            try:
                data = netcdf.read(path)
            except (OSError, ValueError, RuntimeError):  # missing or damaged: the step runs again
                continue
            if dataset_id(key.rpartition("-")[0], data) == key:
                if path != home:
                    netcdf.link(path, home)
                self._keep(key)
                return data
        return None

    def discard(self, key: str) -> None:
        self._verified.discard(key)
        if file := self.manifest["files"].pop(key, None):
            (self.folder / file).unlink(missing_ok=True)

    def finish(self, status: str, wanted: set[str]) -> None:
        """Move the final datasets to their readable names, and drop every file that is not wanted."""
        assert status in FINISHED
        places = [(f"years/{year}", entry["final"]) for year, entry in self.manifest["years"].items()]
        files = {key: file for key, file in self.manifest["files"].items() if key in wanted}
        for place, final in [*places, ("final", self.manifest["final"])]:
            for name, key in final.items():
                files[key] = f"{place}/{name}.nc"
                netcdf.link(self.folder / self._home(key), self.folder / files[key])
        finished = {key: value for key, value in self.manifest.items() if key != "reusable"}
        write_manifest(self.folder, finished | {"status": status, "files": files})
        for path in (self.folder / "datasets").glob("*.nc"):
            if f"datasets/{path.name}" not in files.values():
                path.unlink()
