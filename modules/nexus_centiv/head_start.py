"""Where one plan's solves have ended. The plan of the loop's next iteration starts from there."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from nexus_interfaces import Expansion

_STATUSES = 3  # that a basis gives to a column or a row
_PER_WORD = 39  # so many digits of base 3 fit into a 64-bit number
_PLACE_VALUES = _STATUSES ** np.arange(_PER_WORD, dtype="int64")


@dataclass
class HeadStart:
    """But for its days, it bears only on the time taken, and on the choice among equal plans.

    Attributes:
        limits: The snapshots of the branch limits that have entered, and then their rows.
        own_days: The days that were added to the representative ones.
        bases: Those of the pre-run, if there was one, and of the plan.
        point: Where a plan on all hours has ended: its sizes, and what links its weeks.
    """

    limits: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    own_days: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    bases: list[np.ndarray] = field(default_factory=list)
    point: np.ndarray | None = None

    @property
    def entered(self) -> np.ndarray:
        """The `limits` by (2, count). An odd one out is from another release's layout."""
        return self.limits[: len(self.limits) // 2 * 2].reshape(2, -1)

    def basis(self, solve: int) -> np.ndarray | None:
        """That of the first or second solve, if it is known."""
        return self.bases[solve] if solve < len(self.bases) else None

    def added_to(self, expansion: Expansion) -> Expansion:
        """As one row of numbers: the lengths of all parts, the limits, and the packed bases."""
        parts = [self.limits, *self.bases]
        lengths = [len(parts), *map(len, parts)]
        words = np.concatenate([lengths, self.limits, *map(_packed, self.bases)]).astype("int64")
        labels = {"solver_word": np.arange(len(words)), "added_day": np.arange(len(self.own_days))}
        if self.point is not None:
            labels["solver_column"] = np.arange(len(self.point))
        return Expansion(expansion.data.assign_coords(labels)).replace(
            solver_state=words,
            added_days=self.own_days if len(self.own_days) else None,
            solver_point=self.point,
        )

    @classmethod
    def of(cls, expansion: Expansion | None) -> Self:
        """What `added_to` has put there. It is empty without."""
        if expansion is None or "solver_state" not in expansion:
            return cls()
        count, words = np.split(expansion.solver_state.values, [1])
        lengths, words = np.split(words, count)
        limits, words = np.split(words, lengths[:1])
        bases = []
        for length in lengths[1:]:
            packed, words = np.split(words, [_word_count(length)])
            bases.append((packed[:, None] // _PLACE_VALUES % _STATUSES).ravel()[:length])
        own_days = np.asarray(expansion.data.get("added_days", []), int)
        point = expansion.solver_point.values if "solver_point" in expansion else None
        return cls(limits, own_days, bases, point)


def _word_count(length: int) -> int:
    return (length + _PER_WORD - 1) // _PER_WORD


def _packed(basis: np.ndarray) -> np.ndarray:
    digits = np.zeros((_word_count(len(basis)), _PER_WORD), "int64")
    digits.flat[: len(basis)] = basis
    return digits @ _PLACE_VALUES
