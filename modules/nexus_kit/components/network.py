"""What joins the places: trade along one-way paths, and the AC grid."""

from typing import Any

import linopy
import numpy as np
from scipy import sparse

from nexus_interfaces.arrays import membership
from nexus_kit.grid import Network
from nexus_kit.lp import axis, weighted_sums
from nexus_kit.problem import Problem

_UNLIMITED_MW = 1e9  # a right-hand side must be finite


def add_trade(
    problem: Problem,
    exports: Any,
    upper: Any,
    cost: Any,
    to_borders: Any = None,
    ntc: np.ndarray | None = None,
    candidates: tuple[np.ndarray, np.ndarray] | None = None,
) -> linopy.Variable:
    """0 ≤ trade ≤ upper on each path, and Σ over a border's paths ≤ its net transfer capacity.

    `exports` is by (path, place): 1 where a path starts, and −(1 − loss) where it ends.
    `to_borders` is by (path, border), and `ntc` is MW by (time, border). `candidates` gives, by
    path and by border, the candidate whose MW are added to its limit, or −1.
    """
    most = upper if candidates is None else np.where(candidates[0] >= 0, np.inf, upper)
    needs_a_row = None
    if ntc is not None and ntc.shape[1] and candidates is not None:
        # The NTC of a border with one path is a bound, which costs the solver far less.
        to_borders = sparse.csr_array(to_borders).toarray()
        needs_a_row = (to_borders.sum(axis=0) > 1) | (candidates[1] >= 0)
        alone = to_borders * ~needs_a_row
        most = np.minimum(most, np.where(alone.any(axis=1), ntc[:, alone.argmax(axis=1)], np.inf))
    trade = problem.variable("trade", axis("path", exports.shape[0]), most, per_hour=cost)
    if candidates is not None:
        problem.within_built(trade, candidates[0], 1, upper)
    problem.feed(trade, -exports)
    if ntc is not None and ntc.shape[1] and (needs_a_row is None or needs_a_row.any()):
        border = axis("border", ntc.shape[1])
        crossing = weighted_sums(trade, to_borders, border)
        if candidates is not None and (candidates[1] >= 0).any():
            crossing -= problem.built_of(candidates[1], border)
        problem.require("ntc", crossing, "<=", np.minimum(ntc, _UNLIMITED_MW), needs_a_row)
    return trade


def add_injections(problem: Problem, network: Network) -> linopy.Variable:
    """The MW from each bus into the AC grid, which sum to 0 in each synchronous area.

    The network's buses are the first places. The branches' limits are for the solver to add, as
    few of them ever bind.
    """
    bus = axis("bus", len(network.island))
    injection = problem.variable("injection", bus, lower=-np.inf)
    problem.feed(-injection, bus.to_numpy())
    area = axis("area", network.island.max() + 1)
    by_area = weighted_sums(injection, membership(network.island, len(area)), area)
    problem.require("area", by_area, "=", 0)
    return injection
