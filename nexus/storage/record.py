"""What a run's manifest tells: its steps, loops, warnings and headlines. It opens no dataset."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from nexus.contract.errors import InputError, listing, suggest
from nexus.storage.manifest import FINISHED, describe_position, position, read_manifest

At = Mapping[str, int] | None


@dataclass(frozen=True)
class Point:
    """How a run stood at some point."""

    steps: int  # how many had run
    ids: dict[str, str]  # of the datasets, by name


class RunRecord:
    """How a run went.

    Attributes:
        path: The run folder.
        manifest: The content of its `manifest.json`.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.manifest = read_manifest(path)

    @property
    def status(self) -> str:
        """`running`, `converged`, `not_converged` or `failed`."""
        return self.manifest["status"]

    @property
    def names(self) -> list[str]:
        """The datasets made so far."""
        return self.names_at(None)

    def names_at(self, at: At) -> list[str]:
        """The datasets that had been made at some point."""
        return list(self.point(at).ids)

    @property
    def steps(self) -> pd.DataFrame:
        """Every step in order, with the residual of the iteration that it closed."""
        residuals: dict[int, float] = {}
        for iteration in self.manifest["iterations"]:
            residuals.setdefault(iteration["steps"], iteration["residual"])  # the innermost loop's
        rows = [
            {
                "slot": step["slot"],
                "module": step["module"],
                "at": describe_position(step),
                "seconds": step["seconds"],
                "reused": step["reused"],
                "residual": residuals.get(number, np.nan),
            }
            for number, step in enumerate(self.manifest["steps"], start=1)
        ]
        return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="step"))

    @property
    def iterations(self) -> pd.DataFrame:
        """The iterations of all loops in order, each with its `loop`, `at` and `residual`."""
        rows = [
            (iteration["loop"], describe_position(iteration), iteration["residual"])
            for iteration in self.manifest["iterations"]
        ]
        index = pd.RangeIndex(1, len(rows) + 1, name="iteration")
        return pd.DataFrame(rows, index, ["loop", "at", "residual"])

    @property
    def loops(self) -> dict[str, str]:
        """How each loop went, in a few words."""
        finished = self.status in FINISHED
        return {name: _in_words(loop, finished) for name, loop in self.manifest["loops"].items()}

    @property
    def years(self) -> list[int]:
        """The finished years of a run of several."""
        return [int(year) for year in self.manifest["years"]]

    @property
    def warnings(self) -> list[str]:
        """What did not converge, and what the steps behind the final datasets warned of."""
        found = [
            f"Loop {name} did not converge: {loop['diagnosis']}"
            for name, loop in self.manifest["loops"].items()
            if "diagnosis" in loop
        ]
        found += self.manifest.get("warnings", ())
        last_steps = {(step["year"], step["slot"]): step for step in self.manifest["steps"]}
        for (year, slot), step in last_steps.items():
            source = f"{slot} in {year}" if year else slot
            found += [f"{source}: {text}" for text in step["warnings"]]
        for record in self.manifest.get("conclusions", ()):
            source = f"In {record['year']}, " if record["year"] else ""
            found += [source + text for text in record["warnings"]]
        said = {text for step in last_steps.values() for text in step["warnings"]}
        for text in self.manifest.get("reference", {}).get("warnings", ()):
            if text.partition(": ")[2] not in said:
                found.append(f"reference: {text}")
        return found

    @property
    def headlines(self) -> dict[str, str]:
        """The lines of the closing summary, by title. In a pathway, they are the latest year's."""
        return self.headlines_of(
            self.manifest["steps"][-1]["year"] if self.manifest["steps"] else None
        )

    def headlines_of(self, year: int | None) -> dict[str, str]:
        """The same for one year of a pathway."""
        steps = [step for step in self.manifest["steps"] if step["year"] == year]
        conclusions = [one for one in self.manifest.get("conclusions", ()) if one["year"] == year]
        found: dict[str, str] = {}
        for record in conclusions:
            found |= record.get("key_figures", {})
        if "reference" in self.manifest:
            found["Reference"] = self.manifest["reference"]["text"]
        for step in {step["slot"]: step for step in steps}.values():
            found |= step["headlines"]
        for record in conclusions:
            found |= record["headlines"]
        return found

    def point(self, at: At) -> Point:
        """How the run stood at the end of an iteration, a pass or a year."""
        steps = self.manifest["steps"]
        count = self._steps_until(at) if at else len(steps)
        ids: dict[str, str] = {}
        for step in steps[:count]:
            if step["year"] == steps[count - 1]["year"]:
                ids |= step["outputs"]
        return Point(count, ids)

    def after_step(self, number: int) -> Self:
        """The run as it stood after so many steps. `point(at).steps` gives those of any point."""
        manifest = self.manifest
        steps = manifest["steps"][:number]
        open_years = {step["year"] for step in manifest["steps"][number:]}
        earlier = copy(self)
        earlier.manifest = manifest | {
            "steps": steps,
            "iterations": [one for one in manifest["iterations"] if one["steps"] <= number],
            "years": {
                year: own for year, own in manifest["years"].items() if int(year) not in open_years
            },
            "conclusions": [
                one for one in manifest.get("conclusions", ()) if one["year"] not in open_years
            ],
        }
        return earlier

    def _steps_until(self, at: Mapping[str, int]) -> int:
        self._check_loops(at)
        steps = self.manifest["steps"]
        if at.keys() <= {"year", "pass"}:
            ends = list(enumerate(steps, start=1))
        else:
            ends = [(iteration["steps"], iteration) for iteration in self.manifest["iterations"]]
        if "year" not in at and steps:
            latest_year = steps[-1]["year"]
            ends = [(count, record) for count, record in ends if record["year"] == latest_year]

        fitting = [count for count, record in ends if at.items() <= position(record).items()]
        if not fitting:
            wanted = " ".join(f"{key}={value}" for key, value in at.items())
            known = dict.fromkeys(f"[{describe_position(record)}]" for _, record in ends)
            raise InputError(f"{self.path} has no point {wanted}. It has: {listing(known, 20)}")
        return max(fitting)

    def _check_loops(self, at: Mapping[str, int]) -> None:
        known = [*self.manifest["config"]["loops"], "pass", "year"]
        problems = [
            f"{key!r} is not a loop of this run. {suggest(key, known)}"
            for key in at
            if key not in known
        ]
        if problems:
            raise InputError(*problems)


def _in_words(loop: Mapping[str, Any], finished: bool) -> str:
    if not finished:
        verdict = "unfinished after"
    elif loop["converged"]:
        verdict = "converged in"
    else:
        verdict = "NOT CONVERGED after"
    count = "1 iteration" if loop["iterations"] == 1 else f"{loop['iterations']} iterations"
    residual = f", last residual {loop['residuals'][-1]:.2g}" if loop["residuals"] else ""
    return f"{verdict} {count}{residual}"
