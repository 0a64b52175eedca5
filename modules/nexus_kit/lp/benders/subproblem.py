"""Solves one week. It keeps no state, so it gives the same on any core or machine."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nexus_kit.lp.benders.splitting import Week
from nexus_kit.lp.sifting import Sifted

_VIOLATION = 1e-4  # from which a lazy row enters


@dataclass(frozen=True)
class Task:
    """A week, with all that is needed to solve it.

    Attributes:
        week: Its problem.
        is_rare: By column, whether it is likely to stay 0.
        is_rare_row: By row, whether it is likely to hold by itself.
        lazy_columns: By (hour, item). In each hour,  lazy_weights · those ≤ lazy_limits.
        lazy_weights: By (lazy row, item).
        lazy_limits: By lazy row.
    """

    week: Week
    is_rare: np.ndarray
    is_rare_row: np.ndarray
    lazy_columns: np.ndarray
    lazy_weights: np.ndarray
    lazy_limits: np.ndarray


@dataclass(frozen=True)
class Start:
    """Where a solve has ended: its basis, and its lazy rows as (hour, row) by (2, count)."""

    basis: np.ndarray
    entered: np.ndarray


@dataclass(frozen=True)
class Outcome:
    """A week's optimum at one point of the master.

    Attributes:
        cost: With the penalty.
        penalty: For missing its ties.
        slope: Of the cost, by the master's columns in `fixed` and then in `tied`.
        values: Of its own columns.
        duals: Of its own rows.
        start: For the next solve.
    """

    cost: float
    penalty: float
    slope: np.ndarray
    values: np.ndarray
    duals: np.ndarray
    start: Start


def solve_week(task: Task, point: np.ndarray, start: Start | None) -> Outcome:
    """Raises NotOptimalError."""
    week = task.week
    stated = week.programme
    bounds = stated.bounds.copy()
    bounds[:, week.fixed[0]] = point[week.fixed[1]]
    row_bounds = stated.row_bounds.copy()
    row_bounds[:, week.tied[0]] += point[week.tied[1]]
    lp = Sifted(stated.cost, bounds, task.is_rare, presolve=True)
    lp.only_simplex = True
    lp.add_rows(stated.matrix, row_bounds[0], row_bounds[1], task.is_rare_row)
    entered = np.zeros((2, 0), int)
    if start:
        entered = start.entered
        _enter(lp, task, entered)
        lp.start_from(start.basis)
    while True:
        lp.solve()
        excess = lp.values[task.lazy_columns] @ task.lazy_weights.T - task.lazy_limits
        excess[*entered] = 0
        if not (broken := np.array(np.nonzero(excess > _VIOLATION))).size:
            break
        _enter(lp, task, broken)
        entered = np.hstack([entered, broken])

    reduced_cost = lp.cost - lp.duals @ lp.matrix
    return Outcome(
        cost=float(lp.cost @ lp.values),
        penalty=float(lp.cost[week.misses] @ lp.values[week.misses]),
        slope=np.append(reduced_cost[week.fixed[0]], lp.duals[week.tied[0]]),
        values=lp.values[: len(week.columns)],
        duals=lp.duals[: len(week.rows)].astype("float32"),
        start=Start(lp.basis().astype("int8"), entered),
    )


def _enter(lp: Sifted, task: Task, rows: np.ndarray) -> None:
    if not rows.size:
        return
    hour, row = rows
    weights = task.lazy_weights[row]
    new, item = np.nonzero(weights)
    entries = (weights[new, item], (new, task.lazy_columns[hour[new], item]))
    matrix = sparse.csr_array(entries, shape=(len(row), len(lp.cost)))
    lp.add_rows(matrix, np.full(len(row), -np.inf), task.lazy_limits[row])
