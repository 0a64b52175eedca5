"""Runs a config at many values, on several scenarios, and sets its prices beside the observed."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError, ModuleError, warn
from nexus.messages import listing
from nexus_backtest.calibrating.trial import launch
from nexus_backtest.observed import read_observed
from nexus_interfaces.arrays import local

Point = tuple[float, ...]


@dataclass(frozen=True)
class Case:
    """A scenario, and where its observations are."""

    scenario: str
    observed: Path
    is_held_out: bool


@dataclass
class Trials:
    """No point runs twice on one case.

    Attributes:
        client: Of a Dask cluster.
        config: A file, or a bundled name.
        common: What is set in every run.
        keys: The options whose values make up a point.
        held_out_months: They count in no case's fit.
        tell: Hears how far the runs have got.
    """

    client: Any
    config: str
    common: Mapping[str, Any]
    keys: list[str]
    held_out_months: Collection[int]
    tell: Callable[[str], None]
    _done: dict[tuple[Point, Case], dict[str, Any]] = field(default_factory=dict)
    _observed: dict[Case, pd.DataFrame] = field(default_factory=dict)

    def compared(self, points: Sequence[np.ndarray], cases: list[Case]) -> list[pd.DataFrame]:
        """For each point, a row for each observed price: its `scenario`, `error` and `held_out`."""
        wanted = [tuple(point.tolist()) for point in points]
        self._run([(point, case) for point in wanted for case in cases])
        return [pd.concat([self._errors(point, case) for case in cases]) for point in wanted]

    def warnings(self, point: np.ndarray, case: Case) -> list[str]:
        """Of a run that has been made."""
        return self._done[tuple(point.tolist()), case]["warnings"]

    def _run(self, wanted: list[tuple[Point, Case]]) -> None:
        from distributed import as_completed

        futures: dict[Any, tuple[Point, Case]] = {}
        for point, case in dict.fromkeys(key for key in wanted if key not in self._done):
            job = {
                "config": self.config,
                "scenario": case.scenario,
                "set": {**self.common, **dict(zip(self.keys, point, strict=True))},
                "cwd": str(Path.cwd()),
            }
            future = self.client.submit(launch, job, pure=False, priority=-len(futures))
            futures[future] = (point, case)
        for number, future in enumerate(as_completed(futures, loop=self.client.loop), start=1):
            point, case = futures[future]
            result = self._done[point, case] = self._result(future, point, case)
            if case not in self._observed:  # so that a fault in them shows after one run
                self._observed[case] = _observed_prices(case, result)
            self.tell(f"[{number}/{len(futures)}] {case.scenario}")

    def _result(self, future: Any, point: Point, case: Case) -> dict[str, Any]:
        try:
            result = future.result()
        except Exception as error:  # the scheduler has gone, or its workers kept dying
            result = {"error": f"{type(error).__name__}: {error}"}
        if "error" in result:
            values = ", ".join(f"{key}={at:g}" for key, at in zip(self.keys, point, strict=True))
            kind = InputError if result.get("is_input") else ModuleError
            raise kind(f"{case.scenario}, with {values}: {result['error']}")
        return result

    def _errors(self, point: Point, case: Case) -> pd.DataFrame:
        result = self._done[point, case]
        error = (result["prices"] - self._observed[case]).stack(future_stack=True).dropna()
        month = local(error.index.get_level_values(0), result["timezone"]).month
        held_out = month.isin(self.held_out_months) | case.is_held_out
        return pd.DataFrame({"scenario": case.scenario, "error": error, "held_out": held_out})


def _observed_prices(case: Case, result: dict[str, Any]) -> pd.DataFrame:
    """By the run's hours and zones, and NaN where nothing was observed."""
    modelled = result["prices"]
    found = read_observed(case.observed, result["timezone"], list(modelled))
    if "day_ahead_price" not in found:
        raise InputError(f"{case.observed}: has no day_ahead_price to fit {case.scenario} to")
    prices = found["day_ahead_price"].reindex_like(modelled)
    if prices.isna().all(axis=None):
        raise InputError(
            f"{case.observed}: no price matches the zones of {case.scenario} and its hours, "
            f"{modelled.index[0]} to {modelled.index[-1]} UTC"
        )
    if len(unseen := prices.columns[prices.isna().all()]):
        warn(f"{case.observed}: has no price for {listing(unseen)}, which so count for nothing")
    if len(unmatched := found["day_ahead_price"].columns.difference(prices.columns)):
        warn(f"{case.observed}: {case.scenario} has no zone for the prices of {listing(unmatched)}")
    return prices
