"""Reads a run folder: any dataset at any iteration, whether the run has ended, failed or is still going."""

from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np
import pandas as pd
import xarray as xr

from nexus import netcdf
from nexus.context import warn
from nexus.contract import as_input
from nexus.errors import InputError, listing, suggest
from nexus.interface import Interface
from nexus.manifest import FINISHED, describe_position, position, read_manifest
from nexus.registry import known_interfaces

At = Mapping[str, int] | None


def open_run(path: str | Path) -> "Run":
    """Open a run folder."""
    return Run(Path(path))


class Run:
    """The results of a run. `at` picks a point in it, as in `{"economy": 2}`; by default, the latest."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.manifest = read_manifest(path)

    @property
    def status(self) -> str:
        return self.manifest["status"]

    @property
    def names(self) -> list[str]:
        """The datasets made so far."""
        return list(self._state(None)[0])

    @property
    def steps(self) -> pd.DataFrame:
        """Every step in order, with the residual of the iteration that it closed."""
        closed = {record["steps"]: record["residual"] for record in reversed(self.manifest["iterations"])}
        rows = [
            {"slot": step["slot"], "module": step["module"], "at": describe_position(step), "seconds": step["seconds"]}
            | {"reused": step["reused"], "residual": closed.get(number, np.nan)}
            for number, step in enumerate(self.manifest["steps"], start=1)
        ]
        return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="step"))

    @property
    def years(self) -> list[int]:
        """The finished years of a run of several."""
        return [int(year) for year in self.manifest["years"]]

    @property
    def warnings(self) -> list[str]:
        """What did not converge, and what the steps behind the final datasets warned of."""
        loops = self.manifest["loops"].items()
        found = [f"Loop {name} did not converge: {loop['diagnosis']}" for name, loop in loops if "diagnosis" in loop]
        last = {(step["year"], step["slot"]): step for step in self.manifest["steps"]}
        return found + [
            f"{slot}{f' in {year}' if year else ''}: {text}"
            for (year, slot), step in last.items()
            for text in step["warnings"]
        ]

    @property
    def headlines(self) -> dict[str, str]:
        last = {step["slot"]: step for step in self.manifest["steps"]}
        return {key: text for step in last.values() for key, text in step["headlines"].items()}

    def __getitem__(self, name: str) -> xr.Dataset:
        return self.dataset(name)

    def dataset(self, name: str, at: At = None) -> xr.Dataset:
        """A dataset as it stood at the end of an iteration, a pass or a year. Values are read when used."""
        return self.content(self.key(name, at), lazy=True)

    def typed(self, name: str, at: At = None) -> Any:
        """The same dataset inside its interface class, with that class's methods."""
        kind = self.kind(name)
        if kind is None:
            raise InputError(f"the interface of {name} is not installed; `dataset` opens it all the same")
        return kind(self.dataset(name, at))

    def stack(self, name: str, variable: str, loop: str | None = None, **labels: Any) -> xr.DataArray:
        """One variable over a new dimension `iteration`: of one loop, or else each time that its dataset was made."""
        if loop is not None:
            self._check_keys({loop: 1})
            made = [
                (record, record["datasets"].get(name))
                for record in self.manifest["iterations"]
                if record["loop"] == loop
            ]
        else:
            made = [(step, step["outputs"].get(name)) for step in self.manifest["steps"]]
        made = [(record, key) for record, key in made if key]
        if not made:
            raise InputError(f"{self.path} has no dataset {name!r} there. {suggest(name, self.names)}")
        arrays = [_variable(self.content(key, lazy=True), name, variable).sel(labels) for _, key in made]
        spec = getattr(self.kind(name), "variables", {}).get(variable)
        fill = {} if spec is None or spec.neutral is None else {"fill_value": spec.neutral}
        stacked = xr.concat(arrays, pd.RangeIndex(1, len(made) + 1, name="iteration"), join="outer", **fill)
        return stacked.assign_coords(at=("iteration", [describe_position(record) for record, _ in made]))

    def derived(self, name: str, at: At = None) -> Any:
        """A result that is worked out from the stored datasets, such as "curtailment"."""
        available = self._derivable()
        if name not in available:
            raise InputError(f"there is no derived result {name!r}. {suggest(name, available)}")
        method = getattr(self.typed(available[name], at), name)
        wanted = {arg: as_input(hint) for arg, hint in get_type_hints(method).items() if arg != "return"}
        return method(**{arg: self.typed(spec.kind.dataset_name, at) for arg, spec in wanted.items() if spec})

    def step(
        self, slot: str, at: At = None, *, use: Any = None, set: Mapping[str, Any] | None = None
    ) -> dict[str, xr.Dataset]:
        """Run one module alone, on the inputs that it had in a stored or failed step. Nothing is written."""
        from nexus.alone import step_again

        outcome = step_again(self, slot, at, use, set)
        for message in outcome.warnings:
            warn(message)
        return {name: dataset.data for name, dataset in outcome.datasets.items()}

    def figures(self) -> dict[str, xr.DataArray]:
        """The few numbers by which runs are compared, as "dataset.figure"; by year, if the run has several."""
        years = self.years
        by_year = [self._figures({"year": year}) for year in years] or [self._figures(None)]
        if not years:
            return by_year[0]
        shared = [name for name in by_year[0] if all(name in found for found in by_year)]
        index = pd.Index(years, name="year")
        return {name: xr.concat([found[name] for found in by_year], index, join="outer") for name in shared}

    def _figures(self, at: At) -> dict[str, xr.DataArray]:
        typed = {name: (self.kind(name) or Interface)(self.dataset(name, at)) for name in self._state(at)[0]}
        return {
            f"{name}.{key}": array.load() for name, dataset in typed.items() for key, array in dataset.figures().items()
        }

    def file(self, name: str, at: At = None) -> Path:
        """The netCDF file that holds a dataset."""
        return self._file(self.key(name, at))

    def dataset_or_derived(self, name: str, at: At) -> xr.Dataset:
        if name in self.manifest["datasets"]:
            return self.dataset(name, at)
        if name not in (available := self._derivable()):
            raise InputError(f"{self.path} has no dataset {name!r}. {suggest(name, [*self.names, *available])}")
        found = self.derived(name, at)
        return found if isinstance(found, xr.Dataset) else found.to_dataset(name=name)

    def input_of(self, made: str, name: str, at: At = None) -> Any:
        """The dataset `name` as the producer of `made` got it, or None. A feedback is then still the older one."""
        key, count = self.key(made, at), self.steps_until(at)
        step = next(step for step in reversed(self.manifest["steps"][:count]) if key in step["outputs"].values())
        found = [key for key in step["inputs"].values() if key.rpartition("-")[0] == name]
        return (self.kind(name) or Interface)(self.content(found[0])) if found else None

    def keys(self, at: At) -> dict[str, str]:
        return self._state(at)[0]

    def steps_until(self, at: At) -> int:
        return self._state(at)[1]

    def _derivable(self) -> dict[str, str]:
        """Each derived result, with the dataset that offers it."""
        kinds = {name: self.kind(name) for name in reversed(self.names)}
        return {
            member: name
            for name, kind in kinds.items()
            for member in dir(kind)
            if getattr(getattr(kind, member, None), "is_derived", False)
        }

    def kind(self, name: str) -> type[Interface] | None:
        return known_interfaces().get(self.manifest["datasets"].get(name, {}).get("interface"))

    def key(self, name: str, at: At) -> str:
        state = self._state(at)[0]
        if name in state:
            return state[name]
        if name in self.manifest["datasets"]:
            raise InputError(f"{self.path}: {name} had not been made yet at that point of the run")
        raise InputError(f"{self.path} has no dataset {name!r}. {suggest(name, self.manifest['datasets'])}")

    def _file(self, key: str) -> Path:
        files = self.manifest["files"]
        if key not in files or not (self.path / files[key]).is_file():
            files = read_manifest(self.path)["files"]  # a run that has ended meanwhile has moved its files
        if key not in files:
            raise InputError(f"{self.path} no longer holds {key}: it kept only its final datasets, or was replaced")
        return self.path / files[key]

    def content(self, key: str, lazy: bool = False) -> xr.Dataset:
        try:
            return netcdf.read(self._file(key), lazy)
        except (OSError, ValueError) as error:
            raise InputError(f"{self._file(key)} cannot be read: {error}") from None

    def _state(self, at: At) -> tuple[dict[str, str], int]:
        """The id of each dataset at a point, and how many steps had run by then."""
        at, steps = dict(at or {}), self.manifest["steps"]
        self._check_keys(at)
        if at.keys() <= {"year", "pass"}:
            ends = [(number, step) for number, step in enumerate(steps, start=1)]
        else:
            ends = [(record["steps"], record) for record in self.manifest["iterations"]]
        if at and "year" not in at and steps:
            ends = [(number, record) for number, record in ends if record["year"] == steps[-1]["year"]]
        count = max((number for number, record in ends if at.items() <= position(record).items()), default=0)
        if at and not count:
            points = dict.fromkeys(describe_position(record) for _, record in ends)
            wanted = " ".join(f"{key}={value}" for key, value in at.items())
            raise InputError(f"{self.path} has no point {wanted}. It has: {listing((f'[{p}]' for p in points), 20)}")
        made = [step for step in steps[:count] if step["year"] == steps[count - 1]["year"]]
        return {name: key for step in made for name, key in step["outputs"].items()}, count

    def _check_keys(self, at: Mapping[str, int]) -> None:
        known = [*self.manifest["config"]["loops"], "pass", "year"]
        if unknown := [key for key in at if key not in known]:
            raise InputError(*(f"{key!r} is not a loop of this run. {suggest(key, known)}" for key in unknown))

    def __repr__(self) -> str:
        return f"<Run {self.path}: {self.status}; {listing(self.names, 20)}>"

    def _repr_html_(self) -> str:
        loops = {name: loop_summary(loop, self.status in FINISHED) for name, loop in self.manifest["loops"].items()}
        rows = {f"Loop {name}": text for name, text in loops.items()} | self.headlines
        rows |= {"Modules": ", ".join(f"{slot}: {name}" for slot, name in self.manifest["modules"].items())}
        rows |= {"Datasets": ", ".join(self.names)}
        cell = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        table = "".join(cell.format(escape(key), escape(text)) for key, text in rows.items())
        warnings = "".join(f"<li>{escape(text)}</li>" for text in self.warnings)
        return f"<b>Run {escape(self.path.name)}: {escape(self.status)}</b><table>{table}</table><ul>{warnings}</ul>"


def loop_summary(loop: Mapping[str, Any], finished: bool) -> str:
    count = f"{loop['iterations']} iteration{'' if loop['iterations'] == 1 else 's'}"
    residual = f", last residual {loop['residuals'][-1]:.2g}" if loop["residuals"] else ""
    verdict = "converged in" if loop["converged"] else "NOT CONVERGED after"
    return f"{verdict if finished else 'unfinished after'} {count}{residual}"


def _variable(data: xr.Dataset, name: str, variable: str) -> xr.DataArray:
    if variable not in data:
        raise InputError(f"{name} has no variable {variable!r}. {suggest(variable, data.data_vars)}")
    return data[variable]
