"""Finds the values of least absolute error in few runs, by Gauss-Newton steps.

A run is dear, but it gives thousands of errors. So one run for each parameter shows how every
error moves with it, and the best step on that linear model needs no further run.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nexus import warn

# These are shares of a parameter's range. Prices move in jumps, so a probe has to be wide.
_PROBE = 0.1
_FIRST_REACH = 0.3
_STEP_LENGTHS = (1, 0.5)
_DAMPING = 0.02  # the share of the error that a move across the whole range has to gain
_LEAST_GAIN = 0.002  # as a share of the error
_DIGITS = 2  # of a range
_REWEIGHTINGS = 30
_SMALL_ERROR = 0.01  # as a share of the mean: smaller ones get no more weight

Errors = Callable[[Sequence[np.ndarray]], list[np.ndarray]]
"""For each of some points, the errors that count. The points may run in parallel."""


@dataclass(frozen=True)
class Parameter:
    """An option to fit."""

    key: str  # as for --set
    low: float
    high: float
    start: float


def search(
    parameters: list[Parameter], errors: Errors, rounds: int, tell: Callable[[str], None]
) -> np.ndarray:
    """The best values that were found. They are never worse than the start."""
    low, high, best = np.array([[one.low, one.high, one.start] for one in parameters]).T
    span = high - low
    reach = _FIRST_REACH
    for number in range(1, rounds + 1):
        probes = np.where(best + _PROBE * span <= high, _PROBE, -_PROBE)
        points = [_rounded(best + move, low, high) for move in np.diag(probes * span)]
        now, *probed = errors([best, *points])
        slopes = (np.array(probed) - now).T / (np.diagonal(points - best) / span)
        if number == 1:
            tell(f"start: an error of {_mean(now):.3f}")
            _warn_of_idle(parameters, slopes)

        lowest = np.maximum((low - best) / span, -reach)
        highest = np.minimum((high - best) / span, reach)
        step = _best_step(now, slopes, lowest, highest) * span
        steps = [_rounded(best + length * step, low, high) for length in _STEP_LENGTHS]
        scores = [_mean(own) for own in (now, *probed, *errors(steps))]
        best = [best, *points, *steps][np.argmin(scores)]
        tell(f"round {number}: an error of {min(scores):.3f}")
        if min(scores) >= (1 - _LEAST_GAIN) * _mean(now):
            return best
    warn(f"the error still fell in the last of {rounds} rounds. More --rounds may lower it")
    return best


def _mean(errors: np.ndarray) -> float:
    return float(np.abs(errors).mean())


def _rounded(values: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """To the digits that a fit can tell, so that the config holds exactly what was run."""
    decimals = _DIGITS - np.floor(np.log10(high - low)).astype(int)
    rounded = [round(float(value), int(n)) for value, n in zip(values, decimals, strict=True)]
    return np.clip(rounded, low, high)


def _best_step(
    errors: np.ndarray, slopes: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """min mean |errors + slopes · step| + damping · |step|², by reweighted least squares."""
    from scipy.optimize import lsq_linear

    step = np.zeros(len(lowest))
    if not errors.any():
        return step
    damping = np.sqrt(2 * _DAMPING * _mean(errors) * len(errors)) * np.eye(len(step))
    for _ in range(_REWEIGHTINGS):
        left = np.abs(errors + slopes @ step)
        weight = np.maximum(left, _SMALL_ERROR * _mean(errors)) ** -0.5
        matrix = np.vstack([slopes * weight[:, None], damping])
        wanted = np.append(-errors * weight, np.zeros(len(step)))
        step = lsq_linear(matrix, wanted, (lowest, highest), method="bvls").x
    return step


def _warn_of_idle(parameters: list[Parameter], slopes: np.ndarray) -> None:
    for parameter, slope in zip(parameters, slopes.T, strict=True):
        if not slope.any():
            warn(f"{parameter.key} moves no price near its start, so the data say nothing of it")
