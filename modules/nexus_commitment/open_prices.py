"""The prices that an exchange may set, once its bids' profiles are fixed: (16), (18) and (19)."""

import linopy
import numpy as np
from scipy import sparse

from nexus_commitment.model.programme import Programme
from nexus_kit.lp import IncrementalLP, axis, strict_linopy, table, weighted_sums, weighted_total

_AT_BOUND = 1e-5  # MW
_LOSS_WEIGHT = 1e4  # of a unit of money that is lost, against moving one price by 1


def least_rise(programme: Programme, sales: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """By (time, zone): the least change from the duals that leaves the bids least loss.

    `sales` is MW by (bid, time, zone), and `loss` is by bid. All other offers, trade and water
    must still be as they would choose: each one's reduced cost keeps the sign that its bound needs.
    """
    lp = programme.solver.lp
    others = _other_columns(programme)
    activity = lp.matrix @ lp.values
    at_least, at_most = np.abs(activity - lp.row_bounds) < _AT_BOUND
    matrix = lp.matrix[:, others]
    rows = np.flatnonzero((at_least | at_most) & (np.diff(matrix.indptr) > 0))
    matrix = matrix[rows]
    can_fall, can_rise = np.abs(lp.values - lp.bounds)[:, others] > _AT_BOUND
    reduced_cost = (lp.cost - lp.duals @ lp.matrix)[others]
    prices = np.searchsorted(rows, programme.balance[0].ravel())

    row = axis("row", len(rows))
    price = axis("price", len(prices))
    bid = axis("bid", len(loss))
    with strict_linopy():
        model = linopy.Model()
        # The dual of an inequality keeps its sign.
        lowest = np.where(at_most, -np.inf, np.minimum(-lp.duals, 0))[rows]
        highest = np.where(at_least, np.inf, np.maximum(-lp.duals, 0))[rows]
        change = model.add_variables(table(lowest, row), table(highest, row), name="change")
        for name, sign, is_free in (("rise", 1, can_rise), ("fall", -1, can_fall)):
            column = axis(name, int(is_free.sum()))
            if len(column):
                worth = weighted_sums(change, sign * matrix[:, is_free], column)
                room = np.maximum(sign * reduced_cost * ~(can_rise & can_fall), 0)[is_free]
                model.add_constraints(worth <= table(room, column), name=name)

        up = model.add_variables(0, coords=[price], name="up")
        down = model.add_variables(0, coords=[price], name="down")
        to_prices = sparse.eye_array(len(rows), format="csc")[:, prices]
        model.add_constraints(
            weighted_sums(change, to_prices, price) - up + down == 0, name="price"
        )
        left = model.add_variables(0, coords=[bid], name="left")
        earned = weighted_sums(
            change, to_prices @ sparse.csr_array(sales.reshape(len(bid), -1).T), bid
        )
        model.add_constraints(earned + left >= table(loss, bid), name="loss")
        model.add_objective(weighted_total([(left, _LOSS_WEIGHT), (up, 1), (down, 1)]))
        found = IncrementalLP(model, "highs")
        found.solve()
    return found.values("change").values[prices].reshape(sales.shape[1:])


def _other_columns(programme: Programme) -> np.ndarray:
    """Those that can move, and belong to no bid."""
    lp = programme.solver.lp
    is_other = lp.bounds[0] < lp.bounds[1]
    for name in programme.reserves.required:  # none are held yet
        is_other[programme.columns(name)] = False
    if running := programme.running:
        is_switched = programme.setting.plants.is_switched
        is_other[programme.columns("above")[..., running.to_plants @ is_switched > 0]] = False
        is_other[programme.columns("moved")[..., is_switched[running.moving]]] = False
    for name in ("start", "stop", "cold"):
        is_other[programme.columns(name)] = False
    return np.flatnonzero(is_other)
