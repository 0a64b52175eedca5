"""Solves a linopy model week by week, until its cost is proven to be near the least."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import xarray as xr
from scipy import sparse

from nexus import progress
from nexus_kit.cores import on_all_cores
from nexus_kit.lp.benders.master import Master
from nexus_kit.lp.benders.splitting import MASTER, UNKNOWN, Programme, Split
from nexus_kit.lp.benders.subproblem import Outcome, Start, Task, solve_week
from nexus_kit.lp.incremental import IncrementalLP
from nexus_kit.lp.lazy import LazyRows
from nexus_kit.lp.searching import gap_between
from nexus_kit.lp.sifting import Sifted

_LEVEL = 0.5  # of the way from the least cost that the cuts allow nearby, to the best plan's
_FIRST_RADIUS = 0.1  # of what is nearby, as a share of each variable's usual size
_PROMISE = 0.25  # the radius doubles until it holds this share of the gap
_CAUTIOUS_PROMISE = 0.05  # once weeks have missed their ties, as cuts from so far tell little
_NOISE = 1e-6  # of the cost
_WIDE_GAP = 0.05  # of the cost. A wider one shows only that the cuts are still few
_NEAR_A_BOUND = 0.2  # likewise a share of a size's usual one
_LEAST_SCALE = 0.05  # of a variable's range
_UNKNOWN_SCALE = 100  # for one that has no range, and is 0 in the guess
_MOST_ROUNDS = 100
_OPERATION_GAP = 0.2  # of the gap that is wanted
_OPERATION_ROUNDS = 6

Solver = Callable[[np.ndarray, list[Start | None]], list[Outcome]]


@dataclass(frozen=True)
class _Trial:
    cost: float
    point: np.ndarray
    outcomes: list[Outcome]


class _Arrays(Sifted):
    """Holds the whole programme and its solution, and sends nothing to the solver."""

    def _send_rows(self, rows: np.ndarray) -> bool:
        return False


class ByWeeks(IncrementalLP):
    """Call `start_near` and `decompose` in place of `solve`. Then read the results as usual.

    Args:
        model: What is to be solved. A variable belongs to the weeks if its `time` has all steps.
        week_of_step: By step.
        sizes: The variables that are decided for all weeks, even if only one has a use for them.
        lazy: Limits that are the same in every step.
        rare: By variable, where it is likely to stay 0.
        rare_rows: Constraints that are likely to hold by themselves.

    Attributes:
        gap: The share by which the cost may exceed the least.
        rounds: That it has taken.
        point: Where the master has ended. It can be the start for a similar model.
        penalty: The part of the cost that the weeks pay for missing what ties them.
    """

    def __init__(
        self,
        model: linopy.Model,
        week_of_step: np.ndarray,
        sizes: list[str],
        lazy: LazyRows | None = None,
        rare: Mapping[str, xr.DataArray] | None = None,
        rare_rows: Collection[str] = (),
    ) -> None:
        super().__init__(model, "highs", rare)
        self._is_rare_row = self._rows_in(rare_rows)
        assert self._lp is not None
        self._whole = self._lp
        self._week = np.full(len(self._whole.cost), UNKNOWN)
        for name, variable in model.variables.items():
            if name in sizes:
                self._week[self._columns_of(name)] = MASTER
            elif variable.sizes.get("time") == len(week_of_step):
                by_step = xr.DataArray(week_of_step, [variable.indexes["time"]])
                self._week[self._columns_of(name)] = self._flat(name, by_step)
        self._is_size = self._week == MASTER
        self._model_of = np.zeros(len(self._week), int)  # by column, once others have joined
        self._lazy_rows = [self._as_arrays(lazy)]  # by model
        self.rounds = 0
        self._promise = _PROMISE

    def _arrays_for(self, solver: str) -> type[Sifted]:
        return _Arrays

    def start_near(
        self, guess: Mapping[str, np.ndarray], reach: Mapping[str, np.ndarray] | None = None
    ) -> None:
        """A `guess` at the variables. `reach` is how far some can move in a week, by last axis."""
        self._guessed = np.zeros(len(self._week))
        for name, values in guess.items():
            self._guessed[self._columns_of(name)] = values.ravel()
        self._usual = np.zeros(len(self._week))  # the most that a column's like have
        for name, variable in self.model.variables.items():
            columns = self._columns_of(name)
            own = variable.labels.copy(data=np.abs(self._guessed[columns]).reshape(variable.shape))
            self._usual[columns] = self._flat(name, own.max("time") if "time" in own.dims else own)
        self._reach = np.full(len(self._week), np.inf)
        for name, values in (reach or {}).items():
            columns = self._columns_of(name)
            self._reach[columns] = np.resize(values, len(columns))

    def join(self, others: "list[ByWeeks]") -> None:
        """Take on other models with the same `sizes`, and minimise the mean of all their costs.

        Each has had its `start_near`. The sizes start at the largest that any has guessed.
        """
        models = [self, *others]
        programmes = [own._whole for own in models]
        offsets = np.cumsum([0, *(len(own._week) for own in models)])
        first_weeks = np.cumsum([0, *(own._week.max() + 1 for own in models)])
        sizes = np.flatnonzero(self._is_size)
        largest = np.max([own._guessed[own._is_size] for own in models], axis=0)

        def joined(name: str) -> np.ndarray:
            return np.concatenate([getattr(own, name) for own in models])

        self._model_of = np.repeat(np.arange(len(models)), np.diff(offsets))
        copies = np.flatnonzero(joined("_is_size"))[len(sizes) :]
        column = np.arange(offsets[-1])  # that stands for each
        column[copies] = np.tile(sizes, len(others))
        to_columns = sparse.csr_array(
            (np.ones(len(column)), (np.arange(len(column)), column)), shape=(len(column),) * 2
        )
        whole = _Arrays(
            np.concatenate([own.cost for own in programmes]) @ to_columns / len(models),
            np.hstack([own.bounds for own in programmes]),
            np.concatenate([own.is_rare for own in programmes]),
            presolve=True,
        )
        whole.bounds[:, copies] = 0
        matrix = sparse.block_diag([own.matrix for own in programmes], format="csr") @ to_columns
        whole.add_rows(matrix, *np.hstack([own.row_bounds for own in programmes]))

        self._lazy_rows = [
            (own._lazy_rows[0][0] + offset, *own._lazy_rows[0][1:])
            for own, offset in zip(models, offsets, strict=False)
        ]
        week = joined("_week")
        names = ("_guessed", "_usual", "_reach", "_is_rare_row", "_is_size")
        self._guessed, self._usual, self._reach, self._is_rare_row, self._is_size = map(
            joined, names
        )
        self._guessed[sizes] = self._usual[sizes] = largest
        self._week = np.where(week >= 0, week + first_weeks[self._model_of], week)
        self._whole = self._lp = whole

    def costs_by_model(self) -> np.ndarray:
        """After `decompose`: the cost of each that has joined, with that of the sizes."""
        costs = self._whole.cost * self._whole.values
        own = np.bincount(self._model_of, costs * ~self._is_size)
        return own * len(own) + costs[self._is_size].sum()

    def decompose(self, point: np.ndarray | None, gap: float, scheduler: str | None = None) -> None:
        """Start from an earlier `point` if it fits, and else from the guess.

        The weeks go to all cores, or to a Dask `scheduler`. Raises NotOptimalError.
        """
        whole = self._whole
        split = Split(
            Programme(whole.cost, whole.bounds, whole.matrix, whole.row_bounds), self._week
        )
        guessed = self._guessed
        first = split.point_of(guessed)
        if point is not None and len(point) == len(first):
            first = point
        is_integer = np.zeros(len(whole.cost), bool)
        for name in self.model.integers:
            is_integer[self._columns_of(name)] = True
        self._integers = np.flatnonzero(is_integer[split.columns]).astype(np.int32)
        self._slacks = np.flatnonzero(np.isinf(split.master.bounds[1, : split.sizes]))
        self._scale = self._scales(split)
        self._duals: list[list[np.ndarray]] = []  # by round and week

        with _solver(self._tasks(split), scheduler) as solve:
            self._solve_weeks = solve
            self._starts: list[Start | None] = [None] * len(split.weeks)
            money = max(abs(whole.cost @ guessed), 1.0)
            master = self._master = Master(split, self._scale, money)
            self._best = self._tried(master.nearest(first))
            bound = self._close(gap, _MOST_ROUNDS)
            decided = np.flatnonzero(self._week[split.columns] == MASTER)
            self._operate(decided, bound, gap)
        self.gap = gap_between(self._best.cost, bound)
        self.point = self._best.point
        self.penalty = sum(outcome.penalty for outcome in self._best.outcomes)
        self._keep_solution(split)

    def _operate(self, decided: np.ndarray, bound: float, gap: float) -> None:
        """With the sizes fixed, bring the weeks to agree on the value of what ties them.

        An interior point builds a little of everything. So a size that is nearly at a bound, where
        the cuts would put it, goes there; unless that loses the gap.
        """
        master = self._master
        best = self._best
        sizes = best.point[decided]
        wanted = master.lowest(master.bounds, self._integers).point[decided]
        is_at_bound = np.isclose(wanted, master.bounds[:, decided]).any(axis=0)
        is_near = np.abs(wanted - sizes) < _NEAR_A_BOUND * self._scale[decided]
        self._integers = self._integers[:0]
        if (is_at_bound & is_near & (wanted != sizes)).any():
            master.bounds[:, decided] = np.where(is_at_bound & is_near, wanted, sizes)
            self._best = self._tried(master.nearest(best.point))
            self._close(gap * _OPERATION_GAP, _OPERATION_ROUNDS)
            if gap_between(self._best.cost, bound) <= max(gap, gap_between(best.cost, bound)):
                return
            self._best = best
        master.bounds[:, decided] = sizes
        self._close(gap * _OPERATION_GAP, _OPERATION_ROUNDS)

    def _tried(self, point: np.ndarray) -> _Trial:
        outcomes = self._solve_weeks(point, self._starts)
        self._starts = [outcome.start for outcome in outcomes]
        self._duals.append([outcome.duals for outcome in outcomes])
        self._master.add_cuts(point, outcomes)
        self.rounds += 1
        cost = self._master.cost_of(point, outcomes)
        if sum(outcome.penalty for outcome in outcomes) > _NOISE * abs(cost):
            self._promise = _CAUTIOUS_PROMISE
        return _Trial(cost, point, outcomes)

    def _close(self, gap: float, rounds: int) -> float:
        """Improve the best plan until it is within `gap`. Gives the lower bound.

        The cuts' own optimum jumps from one extreme to another. So each round tries a point near
        the best plan, and well inside the region that promises a good part of the possible gain.
        """
        master = self._master
        radius = _FIRST_RADIUS
        for _ in progress(range(rounds)):
            best = self._best
            lowest = master.lowest(master.bounds, self._integers)
            if gap_between(best.cost, lowest.bound) <= gap:
                break
            worthwhile = self._promise * min(best.cost - lowest.bound, _WIDE_GAP * abs(best.cost))
            while True:
                near = np.clip(best.point + [[-radius], [radius]] * self._scale, *master.bounds)
                nearby = master.lowest(near, self._integers)
                if best.cost - nearby.bound >= worthwhile:
                    break
                radius *= 2
            near[:, self._integers] = nearby.point[self._integers].round()
            near[:, self._slacks] = nearby.point[self._slacks]  # no target is missed for nothing
            point = master.inside(near, nearby.bound + _LEVEL * (best.cost - nearby.bound))
            trial = self._tried(nearby.point if point is None else point)
            if trial.cost < best.cost:
                self._best = trial
            elif trial.cost - best.cost > best.cost - nearby.bound:
                radius /= 2
        return master.lowest(master.bounds, self._integers).bound

    def _scales(self, split: Split) -> np.ndarray:
        """Each master column's usual size."""
        of_shares = abs(split.shares) @ np.abs(self._guessed)
        scale = np.append(
            self._usual[split.columns], of_shares + of_shares.sum() / max(len(of_shares), 1)
        )
        span = np.diff(split.master.bounds, axis=0)[0]
        scale = np.maximum(scale, np.where(np.isfinite(span), _LEAST_SCALE * span, 0))
        own = slice(len(split.columns))
        scale[own] = np.minimum(scale[own], self._reach[split.columns])
        scale[scale < 1e-3] = _UNKNOWN_SCALE
        scale[self._integers] = 1
        return scale

    def _as_arrays(self, lazy: LazyRows | None) -> tuple[np.ndarray, ...]:
        """Its columns, weights and limits, as a `Task` has them."""
        if lazy is None:
            return np.zeros((0, 0), int), np.zeros((0, 0)), np.zeros(0)
        shape = self.model.variables[lazy.variable].shape
        limits = -lazy.excess(np.zeros((1, shape[-1])))[0]
        finite = np.flatnonzero(np.isfinite(limits))
        return self._columns_of(lazy.variable).reshape(shape), lazy.weights(finite), limits[finite]

    def _tasks(self, split: Split) -> list[Task]:
        tasks = []
        for week in split.weeks:
            lazy_columns, weights, limits = self._lazy_rows[self._model_of[week.columns[0]]]
            is_rare = np.zeros(len(week.programme.cost), bool)
            is_rare[: len(week.columns)] = self._whole.is_rare[week.columns]
            own = lazy_columns[np.isin(lazy_columns, week.columns).all(axis=1)]
            is_rare_row = np.zeros(week.programme.matrix.shape[0], bool)
            is_rare_row[: len(week.rows)] = self._is_rare_row[week.rows]
            columns = np.searchsorted(week.columns, own)
            tasks.append(Task(week, is_rare, is_rare_row, columns, weights, limits))
        return tasks

    def _keep_solution(self, split: Split) -> None:
        """The duals are those of all rounds, weighted as the master weighs their cuts."""
        whole = self._whole
        lowest = self._master.lowest(self._master.bounds)
        whole.values = np.where(np.isfinite(whole.bounds[0]), whole.bounds[0], 0)
        whole.values[split.columns] = self._best.point[: len(split.columns)]
        whole.duals = np.zeros(whole.matrix.shape[0])
        whole.duals[split.rows] = lowest.duals
        for number, (week, outcome) in enumerate(
            zip(split.weeks, self._best.outcomes, strict=True)
        ):
            whole.values[week.columns] = outcome.values
            by_round = np.array([duals[number] for duals in self._duals])
            whole.duals[week.rows] += lowest.weights[:, number] @ by_round


@contextmanager
def _solver(tasks: list[Task], scheduler: str | None) -> Iterator[Solver]:
    """Gives a function that solves all weeks at a point of the master."""
    if scheduler is None:
        yield lambda point, starts: on_all_cores(
            lambda own: solve_week(own[0], point, own[1]), list(zip(tasks, starts, strict=True))
        )
        return
    from dask.distributed import Client

    with Client(scheduler, set_as_default=False) as client:
        sent = client.scatter(tasks, hash=False)

        def solve(point: np.ndarray, starts: list[Start | None]) -> Any:
            return client.gather(client.map(solve_week, sent, [point] * len(sent), starts))

        yield solve
