"""How long the rows of a series last, where only their stamps are given."""

import numpy as np
import pandas as pd

from nexus_kit.tables.times import HOUR

_ALIKE = 1.5  # steps within this ratio are one kind, as months are
_DAY = np.timedelta64(1, "D")


def regular(times: np.ndarray) -> np.ndarray:
    """For each step between these times: whether it is the series' own, there.

    That is one of three alike in a row. A series may also change between hours and parts of hours
    for two steps, and begin or end with a single hour.
    """
    steps = np.diff(times)
    ratio = steps[1:] / steps[:-1]
    run = np.append(0, np.cumsum((ratio > _ALIKE) | (ratio < 1 / _ALIKE)))[: len(steps)]
    alike = np.bincount(run)[run]
    past_the_hour = times[:-1] - times[:-1].astype("datetime64[h]")
    fits_an_hour = ~(HOUR % steps).astype(bool) & ~(past_the_hour % steps).astype(bool)
    is_outermost = np.isin(np.arange(len(steps)), [0, len(steps) - 1])
    return (alike >= 3) | (fits_an_hour & ((alike == 2) | (is_outermost & (steps == HOUR))))


def until_the_next(times: np.ndarray) -> np.ndarray:
    """Each row lasts until the next, and the last as long as the one before it.

    But a step that is much longer than the regular ones around it has a hole.
    """
    if len(times) < 2:
        return np.full(len(times), HOUR, "timedelta64[ns]")
    lengths = _without_holes(times)
    return np.append(lengths, _like(lengths[-1], times[-1] + 2 * _DAY))


def since_the_last(ends: np.ndarray) -> np.ndarray:
    """The same, for stamps at the intervals' ends."""
    if len(ends) < 2:
        return until_the_next(ends)
    mirrored = np.datetime64(0, "ns") - (ends[::-1] - np.datetime64(0, "ns"))
    lengths = _without_holes(mirrored)[::-1]
    return np.append(_like(lengths[0], ends[0] - 2 * _DAY), lengths)


def _without_holes(times: np.ndarray) -> np.ndarray:
    steps = pd.Series(np.diff(times))
    own = steps.where(regular(times))
    usual = np.fmax(own.ffill(), own.bfill()).fillna(steps.median())
    return steps.mask(steps > _ALIKE * usual, usual).to_numpy()


def _like(length: np.timedelta64, day: np.datetime64) -> np.timedelta64:
    """The same length. But a month lasts as long as the one that has this day."""
    is_a_month = 28 * _DAY - HOUR <= length <= 31 * _DAY + HOUR
    return pd.Timestamp(day).days_in_month * _DAY if is_a_month else length
