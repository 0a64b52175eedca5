"""The master problem: its own cost, and under each week's cost the cuts found so far."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from nexus_kit.lp.benders.splitting import Programme, Split
from nexus_kit.lp.benders.subproblem import Outcome
from nexus_kit.lp.depth_first import depth_first
from nexus_kit.lp.highs import add_rows, is_optimal, quiet_highs, require_optimal, run
from nexus_kit.lp.stating import NotOptimalError

_FAR = 1e4  # times a variable's scale. It stands for infinity, before the cuts give a bound
_GAP = 1e-6  # of the search for whole numbers
_NODES = 500
_MONEY_UNITS = 1e4  # in the whole cost, which keeps the solver's numbers near 1


@dataclass(frozen=True)
class Lowest:
    """The least cost that the cuts allow.

    Attributes:
        bound: No plan costs less.
        point: Where it is reached.
        duals: Of the master's own rows.
        weights: Of the cuts, by (round, week).
    """

    bound: float
    point: np.ndarray
    duals: np.ndarray
    weights: np.ndarray


class Master:
    """min  cost · x + Σ over weeks of θ,  with  θ ≥ a week's cost at a point + slope · (x − point)

    `scale` is the usual size of each column, and `money` that of the whole cost.

    Attributes:
        bounds: Of its columns. The caller may narrow them.
    """

    def __init__(self, split: Split, scale: np.ndarray, money: float) -> None:
        self._own = split.master
        self._weeks = split.weeks
        self._constant = split.constant
        self._scale = scale
        self._money = money / _MONEY_UNITS
        self.bounds = self._own.bounds.clip(-_FAR * scale, _FAR * scale)
        self._cuts: list[sparse.csr_array] = []  # by round, each (week, column)
        self._intercepts: list[np.ndarray] = []

    def cost_of(self, point: np.ndarray, outcomes: list[Outcome]) -> float:
        """Of the whole."""
        return self._constant + float(self._own.cost @ point) + sum(own.cost for own in outcomes)

    def add_cuts(self, point: np.ndarray, outcomes: list[Outcome]) -> None:
        """One for each week."""
        slopes = np.zeros((len(outcomes), len(point)))
        for row, week, outcome in zip(slopes, self._weeks, outcomes, strict=True):
            np.add.at(row, np.append(week.fixed[1], week.tied[1]), outcome.slope)
        self._cuts.append(sparse.csr_array(slopes))
        self._intercepts.append(np.array([own.cost for own in outcomes]) - slopes @ point)

    def _scaled(self, bounds: np.ndarray) -> Programme:
        """Its columns are x / scale, and then the weeks' θ in units of money."""
        own = self._own
        weeks = len(self._weeks)
        to_scale = sparse.diags_array(self._scale)
        slopes = sparse.vstack(self._cuts) @ to_scale / self._money
        of_weeks = sparse.vstack([sparse.eye_array(weeks)] * len(self._cuts))
        least = np.concatenate(self._intercepts) / self._money
        return Programme(
            np.append(own.cost * self._scale / self._money, np.ones(weeks)),
            np.hstack([bounds / self._scale, np.tile([[-np.inf], [np.inf]], weeks)]),
            sparse.block_array([[own.matrix @ to_scale, None], [-slopes, of_weeks]], format="csr"),
            np.hstack([own.row_bounds, [least, np.full(len(least), np.inf)]]),
        )

    def lowest(self, bounds: np.ndarray, integers: np.ndarray | None = None) -> Lowest:
        """Within these bounds. `integers` are columns whose scale is 1."""
        highs = _loaded(self._scaled(bounds))
        if integers is not None and len(integers):
            cost = _made_whole(highs, integers, bounds[:, integers])
        else:
            run(highs)
            cost = highs.getObjectiveValue()
        require_optimal(highs)
        solution = highs.getSolution()
        duals, weights = np.split(np.array(solution.row_dual), [self._own.matrix.shape[0]])
        return Lowest(
            self._constant + cost * self._money,
            self._point(solution.col_value, bounds),
            duals * self._money,
            weights.reshape(-1, len(self._weeks)),
        )

    def nearest(self, point: np.ndarray) -> np.ndarray:
        """The point that meets the master's own rows, and is least far from this one."""
        own = self._own
        within = np.clip(point, *self.bounds)
        moves = own.matrix @ sparse.diags_array(self._scale)
        room = np.abs(self.bounds - within)[::-1].ravel() / np.tile(self._scale, 2)
        programme = Programme(
            np.ones(len(room)),
            np.array([0 * room, room]),
            sparse.hstack([moves, -moves], format="csr"),
            own.row_bounds - own.matrix @ within,
        )
        programme.cost[np.tile(own.cost > 0, 2)] *= _FAR  # so that what costs money stays
        highs = _loaded(programme)
        run(highs)
        require_optimal(highs)
        up, down = np.reshape(highs.getSolution().col_value, (2, -1))
        return within + (up - down) * self._scale

    def inside(self, bounds: np.ndarray, level: float) -> np.ndarray | None:
        """An interior point of all within these bounds for which the cuts allow this cost."""
        scaled = self._scaled(bounds)
        highs = _loaded(scaled, with_cost=False)
        most = np.array([(level - self._constant) / self._money])
        add_rows(highs, sparse.csr_array(scaled.cost[None]), np.array([-np.inf]), most)
        for name, value in {"solver": "ipx", "run_crossover": "off", "presolve": "off"}.items():
            highs.setOptionValue(name, value)
        run(highs)
        return self._point(highs.getSolution().col_value, bounds) if is_optimal(highs) else None

    def _point(self, values: list[float], bounds: np.ndarray) -> np.ndarray:
        return np.clip(np.array(values[: len(self._scale)]) * self._scale, *bounds)


def _made_whole(highs: highspy.Highs, integers: np.ndarray, limits: np.ndarray) -> float:
    """Leave it solved with the best integers. Gives a cost that none can beat."""

    def relaxation(own: np.ndarray) -> tuple[float, np.ndarray]:
        highs.changeColsBounds(len(integers), integers, *own)
        run(highs)
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return np.inf, own[0]
        require_optimal(highs)
        return highs.getObjectiveValue(), np.array(highs.getSolution().col_value)[integers]

    best, bound = depth_first(relaxation, limits, _GAP, _NODES)
    if best is None:
        raise NotOptimalError("infeasible")
    relaxation(np.array([best, best]))
    return bound


def _loaded(programme: Programme, with_cost: bool = True) -> highspy.Highs:
    highs = quiet_highs()
    count = len(programme.cost)
    highs.addVars(count, *programme.bounds)
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), programme.cost * with_cost)
    add_rows(highs, programme.matrix, *programme.row_bounds)
    return highs
