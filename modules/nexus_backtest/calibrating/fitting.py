"""A whole calibration: the search on the fitted hours, and then the scores on all."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus_backtest.calibrating.search import Parameter, search
from nexus_backtest.calibrating.trials import Case, Trials


def fit(
    trials: Trials, cases: list[Case], parameters: list[Parameter], rounds: int
) -> tuple[dict[str, float], pd.DataFrame]:
    """Gives the best values; and the scores by scenario, for its fitted and its held-out hours."""
    fitted = [case for case in cases if not case.is_held_out]

    def errors(points: Sequence[np.ndarray]) -> list[np.ndarray]:
        found = [own.error[~own.held_out].to_numpy() for own in trials.compared(points, fitted)]
        if not len(found[0]):
            raise InputError("--hold-out-months leaves no observed price to fit")
        return found

    start = np.array([parameter.start for parameter in parameters])
    trials.compared([start], cases)  # a fault in any case shows before the long search
    best = search(parameters, errors, rounds, trials.tell)

    before, after = trials.compared([start, best], cases)
    if not after.held_out.any():
        warn("nothing was held out, so these errors may be lower than those of another year")
    for case in cases:
        for text in trials.warnings(best, case):
            warn(f"{case.scenario}: {text}")
    for parameter, value in zip(parameters, best, strict=True):
        if value in (parameter.low, parameter.high):
            warn(f"{parameter.key} is at an end of its range")
    return dict(zip(trials.keys, best.tolist(), strict=True)), _scores(before, after)


def _scores(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    errors = pd.DataFrame(
        {
            "scenario": after.scenario.to_numpy(),
            "hours": np.where(after.held_out, "held out", "fitted"),
            "mae_before": before.error.abs().to_numpy(),
            "mae": after.error.abs().to_numpy(),
            "bias": after.error.to_numpy(),
        }
    )
    return errors.groupby(["scenario", "hours"]).mean().reset_index()
