"""Flows after the loss of circuits, for many cases that have each lost others.

Losing the share α of a branch is like a transfer z between its ends, with z = α (flow + z · T).
Each case has a small system of these equations, whose inverse grows by a row and a column with
every loss. So nothing is factorised again.
"""

import numpy as np
from scipy import sparse

NO_BRANCH = -1
_SPLITS = 1e-7  # below this pivot, a branch is the only way between its ends


class Losses:
    """`transfer` is T: the flow on each branch, for one MW from another's start to its end."""

    def __init__(self, transfer: np.ndarray, cases: int) -> None:
        self._transfer = transfer
        self._branches = np.zeros((cases, 0), int)  # by (case, loss)
        self._shares = np.zeros((cases, 0))  # α, likewise
        self._inverse = np.zeros((cases, 0, 0))  # of 1 − α Tᵀ, among a case's lost branches

    def keep(self, chosen: np.ndarray) -> None:
        """Drop the other cases."""
        self._branches = self._branches[chosen]
        self._shares = self._shares[chosen]
        self._inverse = self._inverse[chosen]

    def add(self, branch: np.ndarray, share: np.ndarray) -> np.ndarray:
        """One more loss in each case. Tells in which of them it splits the grid.

        Such a branch stays in the model: it carries nothing once both sides balance.
        """
        transfer = self._transfer
        column = -self._shares * transfer[branch[:, None], self._branches]
        row = -share[:, None] * transfer[self._branches, branch[:, None]]
        down = np.einsum("cij,cj->ci", self._inverse, column)
        across = np.einsum("ci,cij->cj", row, self._inverse)
        pivot = 1 - share * transfer[branch, branch] - (row * down).sum(axis=1)
        splits = np.abs(pivot) < _SPLITS
        scale = np.divide(1, pivot, out=np.zeros(len(pivot)), where=~splits)

        minus_one = np.full((len(pivot), 1), -1.0)
        down = np.hstack([down, minus_one]) * scale[:, None]
        across = np.hstack([across, minus_one])
        inverse = down[:, :, None] * across[:, None, :]
        inverse[:, :-1, :-1] += self._inverse
        self._inverse = inverse
        self._branches = np.column_stack([self._branches, branch % len(transfer)])
        self._shares = np.column_stack([self._shares, share * ~splits])
        return splits

    def flows(self, intact: np.ndarray) -> np.ndarray:
        """MW by (case, branch), from those with no loss. Every island must balance."""
        cases, losses = self._branches.shape
        lost_flows = self._shares * np.take_along_axis(intact, self._branches, axis=1)
        moved = np.einsum("cij,cj->ci", self._inverse, lost_flows)
        starts = np.arange(cases + 1) * losses
        by_branch = sparse.csr_array((moved.ravel(), self._branches.ravel(), starts), intact.shape)
        after = by_branch @ self._transfer
        after += intact
        np.subtract.at(after, (np.arange(cases)[:, None], self._branches), moved)
        return after
