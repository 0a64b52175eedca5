"""The runs of a study, year by year, and what a reader must know of how they were made."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from nexus import Run


@dataclass(frozen=True)
class Case:
    """One year of one run.

    Attributes:
        name: The run's.
        run: As it stood at that year's end.
        label: What tells it from the study's other cases.
    """

    name: str
    run: Run
    label: str

    @cached_property
    def year(self) -> int | None:
        """The year studied, if the run knows of one."""
        year = self.run["fleet"].attrs["year"] if "fleet" in self.run.names else None
        return None if year is None else int(year)

    def derived(self, name: str) -> xr.Dataset:
        """A derived result of this year alone. It is worked out once."""
        if name not in self._derived:
            at = {"year": self.run.years[-1]} if self.run.years else None
            self._derived[name] = self.run.derived(name, at)
        return self._derived[name]

    @cached_property
    def _derived(self) -> dict[str, xr.Dataset]:
        return {}


def cases_of(runs: Sequence[Run]) -> list[Case]:
    """In the order of the runs, and of each one's finished years."""
    cases = []
    for name, run in zip(run_names(*runs), runs, strict=True):
        if not run.years:
            cases.append(Case(name, run, name))
        for year in run.years:
            label = f"{name} {year}" if len(runs) > 1 else str(year)
            cases.append(Case(name, run.after_step(run.point({"year": year}).steps), label))
    return cases


def run_names(*runs: Run | None) -> list[str]:
    """The runs' folder names, numbered if they are alike. None is left out."""
    names = [run.path.name for run in runs if run]
    if len(set(names)) == len(names):
        return names
    return [f"{name} ({number})" for number, name in enumerate(names, start=1)]


def warnings_of(run: Run) -> list[str]:
    """Its own, after any that it has not ended well."""
    if run.status == "running":
        return ["This run has not ended.", *run.warnings]
    if run.status == "failed":
        return [f"This run failed: {run.manifest.get('error')}", *run.warnings]
    return run.warnings


def settings_of(run: Run) -> dict[str, str]:
    """By slot. A study is sent on, so these name files, and not the folders of its machine."""
    return {slot: _in_words(entry) for slot, entry in run.manifest["config"]["modules"].items()}


def _in_words(entry: dict[str, Any]) -> str:
    shown = []
    for key, value in entry.items():
        if key == "command" or value in (None, {}, []):
            continue
        if isinstance(value, str):
            value = value.replace("\\", "/").rpartition("/")[2]
        shown.append(f"{key}={value}")
    return ", ".join(shown)
