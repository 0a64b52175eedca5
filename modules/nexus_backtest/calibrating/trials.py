"""Runs a config at many values, on several scenarios, and sets its results beside the observed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError, ModuleError
from nexus.messages import counted
from nexus_backtest.calibrating.logbook import Logbook
from nexus_backtest.calibrating.trial import launch

Point = tuple[float, ...]


@dataclass(frozen=True)
class Case:
    """A scenario, and where its observations are."""

    scenario: str
    observed: Path
    is_held_out: bool


@dataclass
class Trials:
    """No point runs twice on one case. The first that is asked for must be the start, alone.

    Attributes:
        client: Of a Dask cluster.
        config: A file, or a bundled name.
        common: What is set in every run.
        keys: The options whose values make up a point.
        quantities: The observed ones that a fitted case needs.
        logbook: Of the runs so far, also of an earlier attempt.
        tell: Hears how far the runs have got.
    """

    client: Any
    config: str
    common: Mapping[str, Any]
    keys: list[str]
    quantities: list[str]
    logbook: Logbook
    tell: Callable[[str], None]
    _done: dict[tuple[Point, Case], pd.DataFrame] = field(default_factory=dict)
    _identity: dict[Case, str] = field(default_factory=dict)  # of its run at the start

    def compared(self, points: Sequence[np.ndarray], cases: list[Case]) -> list[list[pd.DataFrame]]:
        """The pairs by point and case, each with its run's `warnings` in `attrs`."""
        wanted = [tuple(point.tolist()) for point in points]
        new = {(point, case): None for point in wanted for case in cases}
        self._look_up([key for key in new if key not in self._done])
        self._run([key for key in new if key not in self._done])
        return [[self._done[point, case] for case in cases] for point in wanted]

    def _values(self, point: Point) -> dict[str, float]:
        return dict(zip(self.keys, point, strict=True))

    def _look_up(self, wanted: list[tuple[Point, Case]]) -> None:
        before = len(self._done)
        for point, case in wanted:
            if case in self._identity:
                pairs = self.logbook.read(self._identity[case], self._values(point))
                if pairs is not None:
                    self._done[point, case] = pairs
        if found := len(self._done) - before:
            self.tell(f"{counted(found, 'run')} taken from {self.logbook.folder}")

    def _run(self, wanted: list[tuple[Point, Case]]) -> None:
        from distributed import as_completed

        futures: dict[Any, tuple[Point, Case]] = {}
        for point, case in wanted:
            job = {
                "config": self.config,
                "scenario": case.scenario,
                "observed": str(case.observed),
                "quantities": ["day_ahead_price"] if case.is_held_out else self.quantities,
                "set": {**self.common, **self._values(point)},
                "cwd": str(Path.cwd()),
            }
            future = self.client.submit(launch, job, pure=False, priority=-len(futures))
            futures[future] = (point, case)
        for number, future in enumerate(as_completed(futures, loop=self.client.loop), start=1):
            point, case = futures[future]
            result = self._result(future, point, case)
            pairs = self._done[point, case] = result["pairs"]
            pairs.attrs["warnings"] = result["warnings"]
            if case in self._identity:
                self.logbook.write(self._identity[case], self._values(point), pairs)
            self._identity.setdefault(case, result["identity"])
            self.tell(f"[{number}/{len(futures)}] {case.scenario}")

    def _result(self, future: Any, point: Point, case: Case) -> dict[str, Any]:
        try:
            result = future.result()
        except Exception as error:  # the scheduler has gone, or its workers kept dying
            result = {"error": f"{type(error).__name__}: {error}"}
        if "error" in result:
            values = ", ".join(f"{key}={at:g}" for key, at in self._values(point).items())
            kind = InputError if result.get("is_input") else ModuleError
            raise kind(f"{case.scenario}, with {values}: {result['error']}")
        return result
