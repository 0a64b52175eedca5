"""Array helpers that the interfaces and our modules share."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

__all__ = ["ALL", "Nodal", "blocks", "local", "membership", "share", "to_year"]

ALL = slice(None)
"""Every hour, or every unit."""


def membership(
    group: np.ndarray, groups: int, weights: np.ndarray | None = None
) -> sparse.csr_array:
    """A (member, group) matrix, so that `values @ membership` sums over each group."""
    weights = np.ones(len(group)) if weights is None else weights
    return sparse.csr_array((weights, (np.arange(len(group)), group)), shape=(len(group), groups))


def share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """part / whole, and 0 where the whole is 0."""
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole != 0)


def blocks(count: int, size: int) -> list[slice]:
    """Cuts `count` items into slices of at most `size`."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def to_year(time: pd.DatetimeIndex) -> float:
    """What turns a sum over these hours into one over a year."""
    whole_year = len(time) == 8760 + 24 * calendar.isleap(time[len(time) // 2].year)
    return 1.0 if whole_year else 8760 / len(time)


def local(time: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
    """What the local clock shows."""
    return time.tz_localize("UTC").tz_convert(timezone).tz_localize(None)


@dataclass(frozen=True)
class Nodal:
    """An hourly value at every bus, kept as a few series and their weights: the table is large.

    Attributes:
        series: By (time, series).
        weights: By (series, bus).
    """

    series: np.ndarray
    weights: sparse.csr_array

    def __add__(self, other: "Nodal") -> "Nodal":
        series = np.hstack([self.series, other.series])
        return Nodal(series, sparse.vstack([self.weights, other.weights], format="csr"))

    def at(self, hours: slice | np.ndarray = ALL) -> np.ndarray:
        """The table, by (time, bus)."""
        return self.series[hours] @ self.weights

    def at_buses(self, buses: np.ndarray) -> np.ndarray:
        """Some columns of the table."""
        return self.series @ self.weights[:, buses]

    def mean(self, hours: slice = ALL) -> np.ndarray:
        """Each bus's mean over these hours."""
        return self.series[hours].mean(axis=0) @ self.weights

    def through(self, matrix: np.ndarray | sparse.sparray) -> "Nodal":
        """The same values, mapped by a (bus, other) matrix."""
        return Nodal(self.series, self.weights @ matrix)
