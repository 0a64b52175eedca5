"""The runs that the explorer may open, as they are at this moment."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any

import xarray as xr

from nexus import InputError, Run
from nexus.commands import runs_in
from nexus.messages import collect_warnings
from nexus_kit.study import run_names

_KEPT_DATASETS = 40
_KEPT_RESULTS = 12


class _KeptRun(Run):
    """A dataset is opened once, and only if its file lies inside the run."""

    def content(self, key: str, lazy: bool = False) -> xr.Dataset:
        """As for any run."""
        file = self.manifest["files"].get(key)
        if file and not (self.path / file).resolve().is_relative_to(self.path):
            raise InputError(f"{file} leads out of the run, so the explorer does not open it")
        return _content(_Opening(self, (key, file)))

    def dataset_or_derived(self, name: str, at: Any) -> xr.Dataset:
        """A derived result is that of the year in view."""
        steps = self.manifest["steps"]
        if name in self.names or not steps:
            return super().dataset_or_derived(name, at)
        at = {"year": steps[-1]["year"]} if steps[-1]["year"] else None
        return _derived(_Opening(self, (name, *self.point(None).ids.values()), at))


class _Opening:
    """A run, which a cache tells from another by its folder and the `key` alone."""

    def __init__(self, run: Run, key: tuple[Any, ...], at: Any = None) -> None:
        self.run = run
        self.key = key
        self.at = at

    def __hash__(self) -> int:
        return hash((self.run.path, self.key))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Opening) and (self.run.path, self.key) == (
            other.run.path,
            other.key,
        )


@lru_cache(_KEPT_DATASETS)
def _content(opening: _Opening) -> xr.Dataset:
    return Run.content(opening.run, opening.key[0], lazy=True)


@lru_cache(_KEPT_RESULTS)
def _derived(opening: _Opening) -> xr.Dataset:
    return Run.dataset_or_derived(opening.run, opening.key[0], opening.at)


class Library:
    """`folders` are runs and sweeps. A page names a run, and never a path."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders = folders
        self._lock = Lock()
        self._stamp = ""
        self._runs: dict[str, Run] = {}
        self.runs()

    def stamp(self) -> str:
        """It changes whenever a run has gone a step further."""
        records = [folder / "manifest.json" for folder in self._folders]
        records += [file for own in self._folders for file in own.glob("members/*/manifest.json")]
        return " ".join(str(file.stat().st_mtime_ns) for file in sorted(records) if file.is_file())

    def runs(self) -> dict[str, Run]:
        """By name. Raises InputError."""
        with self._lock:
            if (stamp := self.stamp()) != self._stamp or not self._runs:
                with collect_warnings():
                    runs = [_KeptRun(run.path) for run in runs_in(self._folders)]
                self._runs = dict(zip(run_names(*runs), runs, strict=True))
                self._stamp = stamp
            return self._runs
