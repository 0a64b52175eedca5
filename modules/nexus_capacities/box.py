"""From each border's own range to ranges that can all be used at once: (7) to (14).

A *box* is the least and the most exchange of each pair of zones, in MW by (2, pair).
"""

import linopy
import numpy as np
from scipy import sparse
from scipy.optimize import nnls

from nexus import ModuleError
from nexus_capacities.corners import Corners
from nexus_capacities.exchanges import NOISE_MW, Exchanges
from nexus_kit.lp import (
    IncrementalLP,
    NotOptimalError,
    axis,
    strict_linopy,
    table,
    weighted_sums,
    weighted_total,
)

_LEAST_SCALE_MW = 1  # that a cut is a share of, where an NTC is 0
_MOST_ROUNDS = 200
_SLACK = 1e-9  # keeps a feasible set of one point from vanishing in rounding
_INWARD = np.array([[1], [-1]])
_Cut = tuple[np.ndarray, float]  # slope and limit, so that slope · exchange ≤ limit


def less_margin(ttc: np.ndarray, trm: float) -> np.ndarray:
    """(7): both ends move inward by trm × |TTC|, unless they would cross."""
    moved = ttc + _INWARD * trm * np.abs(ttc)
    return np.where(moved[0] <= moved[1], moved, ttc)


class Shrinker:
    """Tests a box's corners. The duals of each that fails give a cut that the whole box must meet.

    It remembers those corners, as the next period is likely to fail at the same.
    """

    def __init__(self, corners: Corners, even: bool) -> None:
        self._even = even
        self._corners = corners
        self._failed: set[int] = set()

    def shrunk(self, ntc: np.ndarray, exchanges: Exchanges) -> np.ndarray:
        """The box within `ntc` that is cut least, and whose corners are all feasible."""
        # A market may always trade nothing, so that stays in the box if the grid allows it.
        has_zero = exchanges.miss(0 * ntc[0]).mw <= NOISE_MW
        has_zero &= bool((_INWARD * ntc <= 0).all())
        most_cut = np.abs(ntc) if has_zero else np.tile(ntc[1] - ntc[0], (2, 1))
        box = ntc
        new: dict[int, _Cut] = {}
        cuts: list[_Cut] = []
        for _ in range(_MOST_ROUNDS):
            new = self._next_cuts(box, set(new), exchanges)
            if not new:
                return box
            self._failed |= set(new)
            cuts += new.values()
            box = ntc + _INWARD * self._least_cut(ntc, most_cut, cuts)
        raise ModuleError(f"the ATCs have not settled in {_MOST_ROUNDS} rounds")

    def _next_cuts(self, box: np.ndarray, last: set[int], exchanges: Exchanges) -> dict[int, _Cut]:
        """The likeliest first: the corners that failed last, those of any round, and the rest."""
        known = set(range(len(self._corners.known)))
        for tested in (last, self._failed - last, known - self._failed):
            if cuts := self._cuts(box, tested, exchanges):
                return cuts
        self._corners.search(box, exchanges)
        return self._cuts(box, set(range(len(self._corners.known))) - known, exchanges)

    def _cuts(self, box: np.ndarray, tested: set[int], exchanges: Exchanges) -> dict[int, _Cut]:
        """By the corner that has failed."""
        found: dict[int, _Cut] = {}
        seen = set()
        for number in sorted(tested):
            corner = self._corners.exchange_at(number, box)
            is_cut = any(slope @ corner > limit + NOISE_MW for slope, limit in found.values())
            if is_cut or corner.round(3).tobytes() in seen:
                continue
            seen.add(corner.round(3).tobytes())
            miss = exchanges.miss(corner)
            if miss.mw > NOISE_MW:
                found[number] = (miss.slope.round(9), miss.slope @ corner - miss.mw)
        return found

    def _least_cut(self, ntc: np.ndarray, most: np.ndarray, cuts: list[_Cut]) -> np.ndarray:
        """(8) and (9). A cut holds on the whole box if it does at the corner that it slopes to."""
        slopes = np.array([slope for slope, _ in cuts])
        weights = np.hstack([np.minimum(slopes, 0), np.maximum(slopes, 0)])  # (cut, end)
        excess = weights @ ntc.ravel() - [limit for _, limit in cuts]
        scale = np.maximum(np.abs(ntc), _LEAST_SCALE_MW).ravel()

        end = axis("end", ntc.size)
        pair = axis("pair", ntc.shape[1])
        row = axis("cut", len(cuts))
        with strict_linopy():
            model = linopy.Model()
            part = model.add_variables(0, table(most.ravel() / scale, end), name="part")
            relief = weighted_sums(part, (np.abs(weights) * scale).T, row)
            model.add_constraints(relief >= table(excess, row), name="cuts")
            both_ends = weighted_sums(
                part, np.tile(np.eye(len(pair)), (2, 1)) * scale[:, None], pair
            )
            model.add_constraints(both_ends <= table(ntc[1] - ntc[0], pair), name="width")
            model.add_objective(weighted_total([(part, scale)]))
            least_total = IncrementalLP(model, "highs")
        try:
            least_total.solve()
        except NotOptimalError as error:
            raise ModuleError(f"no exchanges within the NTCs fit the grid: {error}") from None
        parts = _least_squares(model) if self._even else least_total.values("part").values
        return (parts * scale).reshape(ntc.shape).clip(0, most)


def _least_squares(model: linopy.Model) -> np.ndarray:
    """The point of a model's feasible set that is nearest to 0, after Lawson and Hanson.

    HiGHS's own method for squares fails on cuts that are nearly parallel.
    """
    matrices = model.matrices
    sign = np.where(matrices.sense == "<", -1, 1)
    each = np.eye(len(matrices.c))
    # All as rows · x ≥ least, with the latter as a last column.
    rows = np.vstack([sign[:, None] * sparse.csr_array(matrices.A).toarray(), each, -each])
    least = np.concatenate([sign * matrices.b, matrices.lb, -matrices.ub]) - _SLACK
    system = np.column_stack([rows, least]) / np.linalg.norm(rows, axis=1)[:, None]
    last = np.eye(system.shape[1])[-1]
    weights, _ = nnls(system.T, last, maxiter=100 * len(system))
    residual = system.T @ weights - last
    return -residual[:-1] / residual[-1]
