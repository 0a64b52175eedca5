"""Shares out what can be spared, in hours that do not depend on one another."""

from threading import Lock

import linopy
import numpy as np

from nexus_adequacy.system import NOISE_MW
from nexus_adequacy.trade import Trade
from nexus_interfaces.arrays import blocks
from nexus_kit.lp import IncrementalLP, axis, strict_linopy, table, weighted_sums, weighted_total

STATING = Lock()
"""linopy's options are global, so one thread at a time states a model."""

SOLVER_NOISE_MW = 1e-6
_CELLS = 3000  # hours × zones in one programme
_TOTAL_FIRST = 1e4  # the weight of a MWh that is shed, against one that is shared unevenly
_BINDS = 1e-7  # a smaller dual is the solver's rounding
_OPEN_MW = 1e9  # a right-hand side that never binds


def shared(
    trade: Trade, margin: np.ndarray, limits: np.ndarray, alone: np.ndarray, demand: np.ndarray
) -> np.ndarray:
    """The least shedding, in shares of demand that are as equal as the borders allow.

    All is MW by (hour, zone), but the `limits` are by path. No zone sheds more than `alone`.
    """
    left = margin.copy()
    trade.help_out(left, limits.copy())
    shed = np.where(left < -NOISE_MW, -left, 0)
    is_own = np.abs(alone - np.maximum(-margin, 0)).max(axis=1, initial=0) < SOLVER_NOISE_MW
    has_no_choice = (margin <= 0).all(axis=1) | (margin.shape[1] <= 2) | (not len(trade))
    hours = np.flatnonzero(shed.any(axis=1) & ~(is_own & has_no_choice))
    for part in blocks(len(hours), max(_CELLS // margin.shape[1], 1)):
        own = hours[part]
        shed[own] = _most_equal(trade, margin[own], limits[own], alone[own], demand[own])
    return shed


def _most_equal(
    trade: Trade, margin: np.ndarray, limits: np.ndarray, alone: np.ndarray, demand: np.ndarray
) -> np.ndarray:
    """min  Σ shed, and then each hour's `worst`, so that  shed ≤ worst × demand

    The zones that set the worst share are then fixed, and the others go on to a lower one.
    """
    demand = np.maximum(np.maximum(demand, alone), SOLVER_NOISE_MW)
    is_open = alone > 0
    smallest = np.where(is_open, demand, demand.max()).min(axis=1, keepdims=True)
    time = axis("time", len(margin))
    zone = axis("zone", margin.shape[1])
    most = alone + SOLVER_NOISE_MW / 10 * is_open
    with STATING, strict_linopy():
        model = linopy.Model()
        sent = model.add_variables(0, table(limits, time, axis("path", len(trade))), name="sent")
        shed = model.add_variables(0, table(most, time, zone), name="shed")
        worst = model.add_variables(0, coords=[time], name="worst")  # in MW of the smallest zone
        exports = weighted_sums(sent, trade.exports, zone)
        room = table(margin + SOLVER_NOISE_MW / 10, time, zone)
        model.add_constraints(exports - shed <= room, name="balance")
        allowed = worst * table(demand / smallest, time, zone)
        model.add_constraints(shed - allowed <= 0, name="share")
        model.add_objective(weighted_total([(shed, _TOTAL_FIRST), (worst, 1)]))
        solver = IncrementalLP(model, "highs", simplex=True)
    rows = solver.rows("share", ("time", "zone"))
    while True:
        solver.solve()
        found = solver.values("shed").values
        is_open &= (found * is_open).max(axis=1, keepdims=True) > SOLVER_NOISE_MW
        binds = is_open & (np.abs(solver.duals_at(rows)) > _BINDS)
        is_open &= ~binds
        if not (binds.any() and is_open.any()):
            return np.where(found > 10 * SOLVER_NOISE_MW, found, 0).round(5)
        most = np.where(binds, found + SOLVER_NOISE_MW / 10, most)
        solver.set_bounds("shed", upper=most)
        solver.set_rhs(rows[binds], np.full(binds.sum(), _OPEN_MW))
