"""The run folder while a run writes it. Datasets are named by content, so each is stored once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr
from filelock import FileLock, Timeout

from nexus.contract.errors import InputError
from nexus.storage.atomic import PARTIAL, copy, link
from nexus.storage.hashes import dataset_id, name_in
from nexus.storage.manifest import FINISHED, NAME, Manifest, read_manifest, write_manifest
from nexus.storage.netcdf import read_netcdf, write_netcdf
from nexus.storage.shared_steps import SharedSteps

LOCK = ".lock"
MADE_FROM_RESULTS = ("report.html", "backtest.nc")


def holds_files(folder: Path) -> bool:
    """Whether there is more in it than a lock, and what a killed process left half written."""
    entries = [path.name for path in folder.iterdir()] if folder.is_dir() else []
    return any(name != LOCK and not name.endswith(PARTIAL) for name in entries)


def existing_run(folder: Path) -> Manifest | None:
    """The manifest in `folder`, or None if the folder is free. Anything else is refused."""
    if folder.is_file():
        raise InputError(f"{folder} is a file, not a run folder")
    if (folder / NAME).exists():
        return read_manifest(folder)
    if holds_files(folder):
        raise InputError(
            f"{folder} holds other files and is not a run folder. Choose a new or empty folder."
        )
    return None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes out of a folder.

    The system drops the lock when its process dies, so a killed run never blocks its own
    resumption.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = FileLock(folder / LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"another process is writing {folder}. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from None
    with held:
        yield


def step_results(manifest: Manifest) -> dict[str, dict[str, Any]]:
    """What each step that this folder has seen came to, by its key and by any that it renews."""
    found = manifest.get("reusable", {}) | {step["key"]: step for step in manifest["steps"]}
    return found | {step["renews"]: step for step in manifest["steps"] if "renews" in step}


def read_if_whole(path: Path, key: str) -> xr.Dataset | None:
    """The dataset with this id, or None if the file is missing, damaged or another."""
    try:
        data = read_netcdf(path)
    except (OSError, ValueError, RuntimeError, TypeError):
        return None
    return data if dataset_id(name_in(key), data) == key else None


class RunWriter:
    """Keeps a run's manifest and datasets, and finds those of earlier steps again.

    They may come from an `old` attempt in this folder, from `others` runs, or from the folder that
    a sweep's members share.
    """

    def __init__(
        self,
        folder: Path,
        manifest: Manifest,
        old: Manifest | None,
        others: Sequence[Path],
        shared: Path | None,
    ) -> None:
        self.folder = folder
        self.manifest = manifest
        self.results: dict[str, dict[str, Any]] = {}  # the records of known steps, by their key
        self._shared = SharedSteps(shared) if shared else None
        self._elsewhere: dict[str, list[Path]] = {}  # other runs' files, by dataset id
        self._verified: set[str] = set()  # the ids whose files are known to be whole
        for other in others:
            self.offer(other)
        if old:
            self._take_over(old)
        self.save()
        self._remove_stale_files()

    def offer(self, other: Path) -> None:
        """Make another run's steps known."""
        manifest = read_manifest(other)
        self.results |= step_results(manifest)
        for key, file in manifest["files"].items():
            self._elsewhere.setdefault(key, []).append(other / file)

    def _take_over(self, old: Manifest) -> None:
        """Keep an earlier attempt's steps on record, so that a second crash loses nothing."""
        self.manifest["reusable"] = step_results(old)
        self.results |= self.manifest["reusable"]
        for key, file in old["files"].items():
            if (self.folder / file).is_file():
                if file != _home(key):
                    link(self.folder / file, self.folder / _home(key))
                self.manifest["files"][key] = _home(key)

    def _remove_stale_files(self) -> None:
        stale = [self.folder / name for name in MADE_FROM_RESULTS]
        stale += (self.folder / "final").rglob("*.nc")
        stale += (self.folder / "years").rglob("*.nc")
        stale += self.folder.rglob(f".*{PARTIAL}")
        for path in stale:
            path.unlink(missing_ok=True)

    def save(self) -> None:
        """Write the manifest as it stands."""
        write_manifest(self.folder, self.manifest)

    @contextmanager
    def claim(self, key: str) -> Iterator[None]:
        """Keep the other members of a sweep off this step, and learn whether one has done it."""
        if self._shared is None:
            yield
            return
        with self._shared.claim(key) as record:
            if record:
                self.results[key] = record
                for dataset in record["outputs"].values():
                    self._elsewhere.setdefault(dataset, []).append(self._shared.file(dataset))
            yield

    def add_step(self, record: dict[str, Any]) -> None:
        """Put a finished step on record."""
        self.results[record["key"]] = record
        self.manifest["steps"].append(record)
        self.manifest.pop("started_step", None)
        self.save()
        if self._shared:
            stored = self._verified.intersection(record["outputs"].values())
            self._shared.publish(record, {key: self.folder / _home(key) for key in stored})

    def put(self, key: str, data: xr.Dataset) -> None:
        """Store a dataset under its id."""
        if key not in self._verified:
            write_netcdf(data, self.folder / _home(key))
            self._register(key)

    def _register(self, key: str) -> None:
        self.manifest["files"][key] = _home(key)
        self._verified.add(key)

    def get(self, key: str) -> xr.Dataset | None:
        """A stored dataset, if a file still holds exactly that content."""
        home = self.folder / _home(key)
        for path in [home, *self._elsewhere.get(key, [])]:
            if (data := read_if_whole(path, key)) is not None:
                if path != home:
                    copy(path, home)
                self._register(key)
                return data
        return None

    def discard(self, key: str) -> None:
        """Delete a stored dataset."""
        self._verified.discard(key)
        if file := self.manifest["files"].pop(key, None):
            (self.folder / file).unlink(missing_ok=True)

    def finish(self, status: str, wanted: set[str]) -> None:
        """Give the final datasets their readable names, and drop every file that is not wanted."""
        assert status in FINISHED
        finals = {f"years/{year}": entry["final"] for year, entry in self.manifest["years"].items()}
        finals["final"] = self.manifest["final"]
        files = {key: file for key, file in self.manifest["files"].items() if key in wanted}
        for place, datasets in finals.items():
            for name, key in datasets.items():
                give_name = link if files[key] == _home(key) else copy  # no two names for one file
                files[key] = f"{place}/{name}.nc"
                give_name(self.folder / _home(key), self.folder / files[key])

        finished = self.manifest | {"status": status, "files": files}
        finished.pop("reusable", None)
        write_manifest(self.folder, finished)
        for path in (self.folder / "datasets").glob("*.nc"):
            if f"datasets/{path.name}" not in files.values():
                path.unlink()


def _home(key: str) -> str:
    """Where a dataset lies while the run is going."""
    return f"datasets/{Path(key).name}.nc"
