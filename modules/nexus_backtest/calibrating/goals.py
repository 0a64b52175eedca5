"""What a calibration can aim at. Each goal's score has no unit, so that all years count alike.

*Pairs* have the columns `quantity`, `name`, `month`, `day`, `model` and `observed`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import isfinite

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.messages import suggest

_FEW_HOURS = 24  # a count of negative hours is judged against at least so many


def _hourly_errors(pairs: pd.DataFrame) -> np.ndarray:
    """As shares of the mean size of what was observed."""
    return (pairs.model - pairs.observed).to_numpy() / (pairs.observed.abs().mean() or 1)


def daily_spreads(prices: pd.DataFrame) -> pd.DataFrame:
    """By zone: the mean of a day's highest price less its lowest, as `model` and `observed`."""
    days = prices.groupby(["name", "day"])[["model", "observed"]]
    return (days.max() - days.min()).groupby("name").mean()


def _spread_errors(prices: pd.DataFrame) -> np.ndarray:
    """Of each zone's mean. The errors of single days would favour flat ones, as the hours' do."""
    return _hourly_errors(daily_spreads(prices))


def _negative_hours_error(prices: pd.DataFrame) -> np.ndarray:
    model, observed = (prices[["model", "observed"]] < 0).sum()
    return np.array([(model - observed) / max(observed, _FEW_HOURS)])


def _pumping_error(generation: pd.DataFrame) -> np.ndarray:
    return _hourly_errors(generation[["model", "observed"]].sum().to_frame().T)


@dataclass(frozen=True)
class Goal:
    """Its score is the mean size of the errors that it finds in the pairs of one quantity."""

    quantity: str
    errors: Callable[[pd.DataFrame], np.ndarray]


GOALS = {
    "price": Goal("day_ahead_price", _hourly_errors),
    "spread": Goal("day_ahead_price", _spread_errors),
    "negative_hours": Goal("day_ahead_price", _negative_hours_error),
    "pumping": Goal("generation_gwh", _pumping_error),
    "border_flows": Goal("border_flow", _hourly_errors),
}


def parse_weights(texts: list[str]) -> dict[str, float]:
    """From GOAL=WEIGHT. The price has 1 unless it is named. Those of 0 are left out."""
    weights = {"price": 1.0}
    for text in texts:
        goal, _, number = text.partition("=")
        if goal not in GOALS:
            raise InputError(f"--weigh {text}: {goal!r} is no goal. {suggest(goal, GOALS)}")
        try:
            weights[goal] = float(number)
        except ValueError:
            raise InputError(f"--weigh {text}: expected GOAL=WEIGHT") from None
        if not (weights[goal] >= 0 and isfinite(weights[goal])):
            raise InputError(f"--weigh {text}: a weight is finite, and not negative")
    if not any(weights.values()):
        raise InputError("--weigh: at least one goal needs a weight")
    return {goal: weight for goal, weight in weights.items() if weight}


def weighted_errors(cases: Sequence[pd.DataFrame], weights: Mapping[str, float]) -> np.ndarray:
    """From each case's pairs. Their mean size is the mean over the cases of Σ weight × score."""
    parts = []
    for pairs in cases:
        for name, weight in weights.items():
            own = pairs[pairs.quantity == GOALS[name].quantity]
            if own.empty:
                raise InputError(f"--hold-out-months leaves nothing observed to fit the {name} to")
            errors = GOALS[name].errors(own)
            parts.append(weight * errors / len(errors) / len(cases))
    joined = np.concatenate(parts)
    return joined * len(joined)
