"""Two flows of which only one may run at a time: the ways of a link, or charging and discharging.

With a loss, both at once would get rid of energy, and at negative prices that pays.
"""

from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np

from nexus_kit.lp import Branching
from nexus_kit.problem import Problem

_NOISE_MW = 1e-5
_OPEN_MW = 1e9  # a right-hand side that never binds


@dataclass(frozen=True)
class Flow:
    """MW by (time, pair), and the most that they can be."""

    power: linopy.LinearExpression
    most: Any


class EitherOr:
    """first ≤ its most · way;  second ≤ its most · (1 − way);  and `way` is 0 or 1.

    Most hours have no negative price. So these rows stay open, and `way` stays 0, until a
    solution runs a pair both ways.

    Attributes:
        row_names: Its constraints.
    """

    def __init__(self, problem: Problem, name: str, first: Flow, second: Flow) -> None:
        self._name = name
        self._flows = (first.power, second.power)
        pair = first.power.indexes["pair"]
        way = problem.variable(name, pair, upper=0, integer=True)
        self._most_second = np.broadcast_to(second.most, way.shape)
        self._is_enforced = np.zeros(way.shape, bool)  # (case, time, pair)
        self.row_names = [f"{name}_first", f"{name}_second"]
        first_room, second_room = (way * problem.table(flow.most, pair) for flow in (first, second))
        problem.require(self.row_names[0], first.power - first_room, "<=", _OPEN_MW)
        problem.require(self.row_names[1], second.power + second_room, "<=", _OPEN_MW)

    def enforce_where_broken(self, solver: Branching, is_tempting: np.ndarray) -> bool:
        """For the pairs that the last solution runs both ways. Tells whether there were any.

        It then holds in those steps, and in all that are marked in `is_tempting`.
        """
        both_ways = np.minimum(*map(solver.value_of, self._flows)) > _NOISE_MW
        both_ways &= ~self._is_enforced
        if not both_ways.any():
            return False
        new = both_ways | (both_ways.any(axis=(0, 1)) & is_tempting[:, None])
        self._is_enforced |= new
        first_rows, second_rows = (
            solver.rows(name, ("case", "time", ...)) for name in self.row_names
        )
        solver.set_rhs(first_rows[new], np.zeros(new.sum()))
        solver.set_rhs(second_rows[new], self._most_second[new])
        return True

    def free_the_ways(self, solver: Branching) -> None:
        """Let each pair that is enforced choose its way, after the bounds have been set anew."""
        solver.lp.bounds[1, solver.columns(self._name)[self._is_enforced]] = 1
