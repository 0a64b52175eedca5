"""Sums of linopy's variables, by (case, time, item).

A year has 365 models, and linopy's own algebra would take longer to state one than HiGHS to solve
it. So a constraint's terms are gathered as plain arrays, and labelled once.
"""

from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np

from nexus_kit.lp import padded_terms


@dataclass(frozen=True)
class Sum:
    """Both are by (case, time, item, term). The label −1 stands for no variable."""

    labels: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, variable: linopy.Variable) -> "Sum":
        """Just this one."""
        labels = variable.labels.values[..., None]
        return cls(labels, np.ones(labels.shape))

    def __add__(self, other: "Sum") -> "Sum":
        labels = np.concatenate([self.labels, other.labels], axis=-1)
        return Sum(labels, np.concatenate([self.weights, other.weights], axis=-1))

    def __sub__(self, other: "Sum") -> "Sum":
        return self + other * -1

    def __mul__(self, factor: Any) -> "Sum":
        """By a number, or by one for each item or each (time, item)."""
        return Sum(self.labels, self.weights * np.asarray(factor)[..., None])

    def __getitem__(self, items: np.ndarray) -> "Sum":
        """Some of its items, which may repeat."""
        return Sum(self.labels[:, :, items], self.weights[:, :, items])

    def __matmul__(self, matrix: Any) -> "Sum":
        """Mapped by an (item, other item) matrix."""
        members, factors = padded_terms(matrix)
        shape = (*self.labels.shape[:2], len(members), members.shape[1] * self.labels.shape[-1])
        weights = self.weights[:, :, members] * factors[..., None]
        return Sum(self.labels[:, :, members].reshape(shape), weights.reshape(shape))

    def at(self, values: np.ndarray) -> np.ndarray:
        """Its value by (case, time, item), from the value of each label."""
        return (values[self.labels] * self.weights).sum(axis=-1)

    def ago(self, steps: int = 1) -> "Sum":
        """As it was so many steps before. What lies outside the window is left out."""
        source = np.arange(self.labels.shape[1]) - steps
        inside = (source >= 0) & (source < len(source))
        source *= inside
        return Sum(self.labels[:, source], self.weights[:, source] * inside[:, None, None])

    def over_last(self, span: np.ndarray) -> "Sum":
        """Summed over each item's last `span` steps, of which this is one."""
        lags = range(int(np.clip(span.max(), 1, self.labels.shape[1])))
        parts = [self.ago(lag) * (lag < span) for lag in lags]
        labels = np.concatenate([part.labels for part in parts], axis=-1)
        return Sum(labels, np.concatenate([part.weights for part in parts], axis=-1))
