"""Cuts a linear programme over many hours into weeks, and a master problem that ties them.

It reads only the matrix, so any constraint holds. The master gets three kinds of variables:

- those without a time, such as the sizes of what is built;
- the few of one week that a row of another week uses, such as the levels at its end;
- for a row over many weeks, such as a CO2 cap, each week's share of it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

MASTER = -1  # in place of a column's week
UNKNOWN = -2  # for one that goes with the week of its rows, if they have only one
_MOST_LINKS = 2  # columns of a neighbouring week in one row. With more, the row is shared out
_PENALTY = 2  # times the dearest cost of a week: for missing what the master has asked of it


@dataclass(frozen=True)
class Programme:
    """min cost · x, within `bounds` by (2, column), and `row_bounds` by (2, row) on matrix · x"""

    cost: np.ndarray
    bounds: np.ndarray
    matrix: sparse.csr_array
    row_bounds: np.ndarray


@dataclass(frozen=True)
class Week:
    """A subproblem. It may miss its ties at a price, so that it is always feasible.

    Attributes:
        programme: Its first columns and rows are its own ones.
        columns: Where those lie in the whole.
        rows: Likewise.
        fixed: By (2, count): its columns that are fixed, and the master's that give their values.
        tied: By (2, count): its rows whose right-hand sides the master gives, and by which columns.
        misses: Its columns by which those rows are missed.
    """

    programme: Programme
    columns: np.ndarray
    rows: np.ndarray
    fixed: np.ndarray
    tied: np.ndarray
    misses: slice


class Split:
    """`week` is by column of the `whole`. Columns with equal bounds are taken as constants.

    Attributes:
        master: Its first columns and rows are the whole's.
        columns: Where those lie in the whole.
        rows: Likewise.
        sizes: How many of its first columns have no time.
        shares: The others, as a (share, column of the whole) matrix.
        constant: The cost of the constants.
    """

    def __init__(self, whole: Programme, week: np.ndarray) -> None:
        is_free = whole.bounds[0] < whole.bounds[1]
        constants = np.where(is_free, 0, whole.bounds[0])
        self.constant = float(whole.cost @ constants)
        self._whole = whole
        self._row_bounds = whole.row_bounds - whole.matrix @ constants
        self._matrix = matrix = sparse.csr_array(whole.matrix @ sparse.diags_array(1.0 * is_free))
        matrix.eliminate_zeros()
        self._week = week = np.where(is_free, _inferred(matrix, week), UNKNOWN)

        first, last = _week_range(matrix, week)
        self._row_week = np.where(first == last, first, MASTER)
        is_link = np.zeros(len(week), bool)
        shared = []
        for row in np.flatnonzero(first < last):
            columns = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
            columns = columns[week[columns] >= 0]
            weeks, counts = np.unique(week[columns], return_counts=True)
            if len(weeks) == 2 and counts.min() <= _MOST_LINKS:
                self._row_week[row] = weeks[int(counts[1] >= counts[0])]
                is_link[columns[week[columns] != self._row_week[row]]] = True
            else:
                shared.append(row)
        self.sizes = np.count_nonzero(week == MASTER)
        self.columns = np.append(np.flatnonzero(week == MASTER), np.flatnonzero(is_link))
        self._in_master = np.full(len(week), -1)
        self._in_master[self.columns] = np.arange(len(self.columns))
        self._share_out(np.array(shared, int))
        self.weeks = [self._subproblem(number) for number in range(week.max() + 1)]

    def _share_out(self, shared: np.ndarray) -> None:
        """State the master: the rows that need only its columns, and Σ shares for the `shared`."""
        whole = self._whole
        matrix = self._matrix
        entries = matrix[shared].tocoo()
        in_week = self._week[entries.col] >= 0
        row, column, value = (part[in_week] for part in (entries.row, entries.col, entries.data))
        pairs, share = np.unique([row, self._week[column]], axis=1, return_inverse=True)
        of_row, self._share_week = pairs
        # A share counts in units of its row's usual weight, so that one penalty suits all.
        usual = np.array([np.median(np.abs(value[row == own])) for own in range(len(shared))])
        shape = (len(of_row), matrix.shape[1])
        self.shares = sparse.csr_array((value / usual[row], (share.ravel(), column)), shape=shape)
        self._share_sense = np.where(np.isfinite(self._row_bounds), 0, self._row_bounds)[
            :, shared[of_row]
        ]

        needs_a_week = abs(matrix) @ (self._in_master < 0) > 0
        own_rows = np.flatnonzero(~needs_a_week & (np.diff(matrix.indptr) > 0))
        self.rows = np.append(np.setdiff1d(own_rows, shared), shared)
        first_shared = len(self.rows) - len(shared)
        of_columns = matrix[self.rows][:, self.columns].tolil()
        of_columns[first_shared:, self.sizes :] = 0  # a link counts in its week's share
        entries = (usual[of_row], (first_shared + of_row, np.arange(len(of_row))))
        of_shares = sparse.csr_array(entries, shape=(len(self.rows), len(of_row)))
        self._share_price = self._slack_price(shared)[of_row] * usual[of_row]

        lower, upper = whole.bounds
        rising, falling = self.shares.maximum(0), self.shares.minimum(0)
        reach = [rising @ lower + falling @ upper, rising @ upper + falling @ lower]
        cost = np.zeros(len(self.columns) + len(of_row))
        cost[: self.sizes] = whole.cost[self.columns[: self.sizes]]
        self.master = Programme(
            cost,
            np.hstack([whole.bounds[:, self.columns], reach]),
            sparse.hstack([of_columns, of_shares], format="csr"),
            self._row_bounds[:, self.rows],
        )

    def _slack_price(self, rows: np.ndarray) -> np.ndarray:
        """By row: the highest price at which a column without a limit lets it be missed."""
        whole = self._whole
        slacks = np.flatnonzero((self._week == MASTER) & np.isinf(whole.bounds[1]))
        weights = np.abs(self._matrix[rows][:, slacks].toarray())
        return (whole.cost[slacks] / np.where(weights > 0, weights, np.inf)).max(axis=1, initial=0)

    def _subproblem(self, number: int) -> Week:
        whole = self._whole
        rows = np.flatnonzero(self._row_week == number)
        own = np.flatnonzero(self._week == number)
        stated = self._matrix[rows]
        copies = np.setdiff1d(stated.indices, own)
        columns = np.append(own, copies)
        place = self._in_master[columns]
        is_fixed = (place >= 0) & (place < self.sizes)
        links = np.flatnonzero(place >= self.sizes)
        shares = np.flatnonzero(self._share_week == number)

        ties = sparse.vstack(
            [sparse.eye_array(len(columns), format="csr")[links], self.shares[shares][:, columns]]
        )
        count = ties.shape[0]
        misses = sparse.hstack([sparse.eye_array(count), -sparse.eye_array(count)])
        dearest = np.abs(whole.cost[own]).max()
        price = _PENALTY * np.maximum(dearest, np.append(0 * links, self._share_price[shares]))
        programme = Programme(
            np.concatenate([whole.cost[own], np.zeros(len(copies)), price, price]),
            np.hstack([whole.bounds[:, columns], np.tile([[0], [np.inf]], 2 * count)]),
            sparse.block_array([[stated[:, columns], None], [ties, misses]], format="csr"),
            np.hstack(
                [self._row_bounds[:, rows], np.zeros((2, len(links))), self._share_sense[:, shares]]
            ),
        )
        givers = np.append(place[links], len(self.columns) + shares)
        return Week(
            programme,
            own,
            rows,
            fixed=np.array([np.flatnonzero(is_fixed), place[is_fixed]]),
            tied=np.array([len(rows) + np.arange(count), givers]),
            misses=slice(len(columns), None),
        )

    def point_of(self, values: np.ndarray) -> np.ndarray:
        """The master's columns, from values of the whole's."""
        return np.append(values[self.columns], self.shares @ values)


def _week_range(matrix: sparse.csr_array, week: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By row: the first and the last week of its columns. Without any, the first is later."""
    own = week[matrix.indices]
    has_terms = np.diff(matrix.indptr) > 0
    starts = matrix.indptr[:-1][has_terms]
    never = week.max() + 1
    first = np.full(matrix.shape[0], never)
    last = np.full(matrix.shape[0], MASTER)
    first[has_terms] = np.minimum.reduceat(np.where(own >= 0, own, never), starts)
    last[has_terms] = np.maximum.reduceat(np.maximum(own, MASTER), starts)
    return first, last


def _inferred(matrix: sparse.csr_array, week: np.ndarray) -> np.ndarray:
    """With no column left unknown."""
    unknown = np.flatnonzero(week == UNKNOWN)
    first, last = _week_range(matrix, week)
    entries = matrix[:, unknown].tocoo()
    earliest = np.full(len(unknown), week.max() + 1)
    latest = np.full(len(unknown), MASTER)
    np.minimum.at(earliest, entries.col, first[entries.row])
    np.maximum.at(latest, entries.col, last[entries.row])
    found = week.copy()
    found[unknown] = np.where(earliest == latest, latest, MASTER)
    return found
