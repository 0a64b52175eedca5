"""Reads a run folder: any dataset at any iteration, of a run that has ended, failed or not yet."""

from pathlib import Path
from typing import Any, Self

import pandas as pd
import xarray as xr

from nexus.contract.errors import InputError, listing, suggest
from nexus.contract.hooks import asked, datasets_taken, stand_ins
from nexus.contract.interface import Interface
from nexus.contract.registry import known_interfaces
from nexus.contract.step_context import warn
from nexus.storage.hashes import dataset_id, name_in
from nexus.storage.key_figures import key_figures, over_years
from nexus.storage.manifest import (
    NAME,
    Manifest,
    describe_position,
    read_manifest,
)
from nexus.storage.netcdf import read_netcdf
from nexus.storage.record import At, RunRecord


class RunReader(RunRecord):
    """What can be read from a run folder. The user's `Run` adds what takes code to run."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._checked: set[Path] = set()  # the files that have been held to their hash

    @property
    def reference(self) -> Self | None:
        """The run that this one is compared with, if any."""
        path = self.manifest.get("reference", {}).get("path")
        return type(self)(self.path / path) if path else None

    def __getitem__(self, name: str) -> xr.Dataset:
        return self.dataset(name)

    def dataset(self, name: str, at: At = None) -> xr.Dataset:
        """A dataset as it stood at the end of an iteration, a pass or a year.

        Values are read when they are used. `run[name]` gives the final one.
        """
        return self.content(self.key(name, at), lazy=True)

    def typed(self, name: str, at: At = None) -> Any:
        """The same dataset inside its interface class, with that class's methods."""
        kind = self.kind(name)
        if kind is None:
            raise InputError(
                f"the interface of {name} is not installed; `dataset` opens it all the same"
            )
        return kind(self.dataset(name, at))

    def versions(self, name: str, at: At = None) -> dict[int, Any]:
        """Each version of a dataset that the folder has kept, up to some point.

        They are inside their interface class, by the number of the step that made them.
        """
        kind = self.kind(name) or Interface
        steps = self.manifest["steps"][: self.point(at).steps]
        return {
            number: kind(self.content(step["outputs"][name], lazy=True))
            for number, step in enumerate(steps, start=1)
            if step["outputs"].get(name) in self.manifest["files"]
        }

    def stack(
        self, name: str, variable: str, loop: str | None = None, **labels: Any
    ) -> xr.DataArray:
        """One variable over a new dimension `iteration`, at the given labels.

        That counts the iterations of `loop`, or else each time that the dataset was made.
        """
        if loop is None:
            made = [(step, step["outputs"]) for step in self.manifest["steps"]]
        else:
            self._check_loops({loop: 1})
            iterations = self.manifest["iterations"]
            made = [(record, record["datasets"]) for record in iterations if record["loop"] == loop]

        arrays = []
        positions = []
        for record, ids in made:
            if name in ids:
                data = self.content(ids[name], lazy=True)
                arrays.append(_variable(data, name, variable).sel(labels))
                positions.append(describe_position(record))
        if not arrays:
            hint = suggest(name, self.names)
            raise InputError(f"{self.path} has no dataset {name!r} there. {hint}")

        spec = (self.kind(name) or Interface).variables.get(variable)
        fill: dict[str, Any] = {}
        if spec is not None and spec.neutral is not None:
            fill["fill_value"] = spec.neutral
        index = pd.RangeIndex(1, len(arrays) + 1, name="iteration")
        stacked = xr.concat(arrays, index, join="outer", **fill)
        return stacked.assign_coords(at=("iteration", positions))

    def derived(self, name: str, at: At = None) -> Any:
        """A result that is worked out from the stored datasets, such as "curtailment".

        In a pathway, those that compare years have the dimension `year`, unless `at` is given.
        """
        offered_by = self.derivable()
        if name not in offered_by:
            raise InputError(f"there is no derived result {name!r}. {suggest(name, offered_by)}")
        by_year = getattr(self.kind(offered_by[name]), "derived_by_year", ())
        if name in by_year and len(self.years) > 1 and not at:
            return over_years({year: self.derived(name, {"year": year}) for year in self.years})
        method = getattr(self.typed(offered_by[name], at), name)
        present = self.names_at(at)
        names = stand_ins({own: self.kind(own) for own in present})
        arguments = {}
        for argument, spec in datasets_taken(method.__func__).items():
            wanted = spec.kind.dataset_name
            is_absent = spec.optional and wanted not in present
            arguments[argument] = None if is_absent else self.typed(names.get(wanted, wanted), at)
        return method(**arguments)

    def input_of(self, made: str, name: str, at: At = None) -> Any:
        """The dataset `name` as the producer of `made` got it, or None.

        A feedback is then still the older one.
        """
        result = self.key(made, at)
        steps = self.manifest["steps"][: self.point(at).steps]
        step = next(step for step in reversed(steps) if result in step["outputs"].values())
        for key in step["inputs"].values():
            if name_in(key) == name:
                return (self.kind(name) or Interface)(self.content(key))
        return None

    def figures(self) -> dict[str, xr.DataArray]:
        """The few numbers by which runs are compared, as "dataset.figure", and by any year."""
        if not self.years:
            return self._figures(None)
        by_year = [self._figures({"year": year}) for year in self.years]
        index = pd.Index(self.years, name="year")
        return {
            name: xr.concat([figures[name] for figures in by_year], index, join="outer")
            for name in by_year[0]
            if all(name in figures for figures in by_year)
        }

    def _figures(self, at: At) -> dict[str, xr.DataArray]:
        found: dict[str, xr.DataArray] = {}
        datasets = self._all_typed(at)
        for name, dataset in datasets.items():
            figures = asked(dataset, "figures", datasets) or {}
            found |= {f"{name}.{key}": array.load() for key, array in figures.items()}
        return found

    def key_figures(self, at: At = None) -> xr.Dataset:
        """Those that lead a comparison, such as system cost. In a pathway, they are by year."""
        if len(self.years) > 1 and not at:
            return over_years({year: self.key_figures({"year": year}) for year in self.years})
        return key_figures(self._all_typed(at))

    def _all_typed(self, at: At) -> dict[str, Interface]:
        names = self.names_at(at)
        return {name: (self.kind(name) or Interface)(self.dataset(name, at)) for name in names}

    def dataset_or_derived(self, name: str, at: At) -> xr.Dataset:
        """Whichever has this name, as a dataset and without any `internal` variable."""
        if name in self.manifest["datasets"]:
            data = self.dataset(name, at)
            specs = (self.kind(name) or Interface).variables
            results = [key for key in data if not (key in specs and specs[key].internal)]
            return data if len(results) == len(data) else data[results]
        derivable = self.derivable()
        if name not in derivable:
            hint = suggest(name, [*self.names, *derivable])
            raise InputError(f"{self.path} has no dataset {name!r}. {hint}")
        found = self.derived(name, at)
        return found if isinstance(found, xr.Dataset) else found.to_dataset(name=name)

    def derivable(self) -> dict[str, str]:
        """Each derived result, with the first dataset that offers it."""
        offered_by: dict[str, str] = {}
        for name in self.names:
            kind = self.kind(name)
            for member in dir(kind):
                if getattr(getattr(kind, member, None), "is_derived", False):
                    offered_by.setdefault(member, name)
        return offered_by

    def kind(self, name: str) -> type[Interface] | None:
        """A dataset's interface class, if that is installed."""
        entry = self.manifest["datasets"].get(name, {})
        return known_interfaces().get(entry.get("interface"))

    def key(self, name: str, at: At) -> str:
        """The id of a dataset's content at some point."""
        ids = self.point(at).ids
        if name in ids:
            return ids[name]
        if name in self.manifest["datasets"]:
            raise InputError(f"{self.path}: {name} had not been made yet at that point of the run")
        hint = suggest(name, self.manifest["datasets"])
        raise InputError(f"{self.path} has no dataset {name!r}. {hint}")

    def file(self, name: str, at: At = None) -> Path:
        """The netCDF file that holds a dataset."""
        return self._file(self.key(name, at))

    def _file(self, key: str) -> Path:
        # A run that has ended meanwhile has moved its files.
        now = read_manifest(self.path)
        if _identity(now) != _identity(self.manifest) and now["final"] != self.manifest["final"]:
            raise InputError(
                f"{self.path} has changed since it was opened, and now holds another run. "
                "Open it again."
            )
        if key not in now["files"]:
            raise InputError(
                f"{self.path} no longer holds {key}: "
                "it kept only its final datasets, or was replaced"
            )
        return self.path / now["files"][key]

    def content(self, key: str, lazy: bool = False) -> xr.Dataset:
        """The dataset with this id."""
        file = self._file(key)
        try:
            self._warn_if_edited(file, key)
            return read_netcdf(file, lazy)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"{file} cannot be read: {error}. Repeating the run's command mends it."
            ) from None

    def _warn_if_edited(self, file: Path, key: str) -> None:
        """A run writes its manifest last, so only a newer file is worth the check."""
        is_newer = file.stat().st_mtime_ns > (self.path / NAME).stat().st_mtime_ns
        if is_newer and file not in self._checked:
            if dataset_id(name_in(key), read_netcdf(file)) != key:
                warn(
                    f"{file} has changed since the run wrote it, and is not what the summary is of"
                )
            self._checked.add(file)

    def __repr__(self) -> str:
        return f"<Run {self.path}: {self.status}; {listing(self.names, 20)}>"


def _identity(manifest: Manifest) -> tuple[Any, ...]:
    return manifest.get("id"), manifest.get("started"), manifest.get("fingerprint")


def _variable(data: xr.Dataset, name: str, variable: str) -> xr.DataArray:
    if variable not in data:
        hint = suggest(variable, data.data_vars)
        raise InputError(f"{name} has no variable {variable!r}. {hint}")
    return data[variable]
