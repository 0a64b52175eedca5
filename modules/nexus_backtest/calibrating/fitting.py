"""A whole calibration: the search on the fitted hours, and then the scores on all."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from nexus import warn
from nexus_backtest.calibrating.goals import daily_spreads, weighted_errors
from nexus_backtest.calibrating.search import Parameter, search
from nexus_backtest.calibrating.trials import Case, Trials


def fit(
    trials: Trials,
    cases: list[Case],
    parameters: list[Parameter],
    weights: Mapping[str, float],
    held_out_months: Collection[int],
    rounds: int,
) -> tuple[dict[str, float], pd.DataFrame]:
    """Gives the best values; and the scores by scenario, for its fitted and its held-out hours."""
    fitted = [case for case in cases if not case.is_held_out]

    def errors(points: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [
            weighted_errors([own[~own.month.isin(held_out_months)] for own in pairs], weights)
            for pairs in trials.compared(points, fitted)
        ]

    start = np.array([parameter.start for parameter in parameters])
    trials.compared([start], cases)  # a fault in any case shows before the long search
    errors([start])
    best = search(parameters, errors, rounds, trials.tell)

    rows: list[dict[str, object]] = []
    for case, before, after in zip(cases, *trials.compared([start, best], cases), strict=True):
        rows += _scores(case, before, after, held_out_months)
        for text in after.attrs["warnings"]:
            warn(f"{case.scenario}: {text}")
    scores = pd.DataFrame(rows).sort_values(["scenario", "hours"], ignore_index=True)
    if (scores.hours == "fitted").all():
        warn("nothing was held out, so these errors may be lower than those of another year")
    for parameter, value in zip(parameters, best, strict=True):
        if value in (parameter.low, parameter.high):
            warn(f"{parameter.key} is at an end of its range")
    return dict(zip(trials.keys, best.tolist(), strict=True)), scores


def _scores(
    case: Case, before: pd.DataFrame, after: pd.DataFrame, held_out_months: Collection[int]
) -> Iterator[dict[str, object]]:
    """Of its prices. The `spread` is a share of the observed one."""
    prices = after.assign(before=before.model).query("quantity == 'day_ahead_price'")
    for is_held_out, own in prices.groupby(prices.month.isin(held_out_months) | case.is_held_out):
        spread = daily_spreads(own).sum()
        negative = (own[["model", "observed"]] < 0).sum()
        yield {
            "scenario": case.scenario,
            "hours": "held out" if is_held_out else "fitted",
            "mae_before": (own.before - own.observed).abs().mean(),
            "mae": (own.model - own.observed).abs().mean(),
            "bias": (own.model - own.observed).mean(),
            "spread": spread.model / spread.observed if spread.observed else np.nan,
            "negative_hours": f"{negative.model} of {negative.observed}",
        }
