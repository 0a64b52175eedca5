"""Two flows of which only one may run at a time: the ways of a link, or charging and discharging.

With a loss, both at once would get rid of energy, and at negative prices that pays.
"""

from typing import Any

import numpy as np

from nexus_commitment.model.statement import Statement
from nexus_commitment.model.sums import Sum
from nexus_kit.lp import Branching

_NOISE_MW = 1e-5
_OPEN_MW = 1e9  # a right-hand side that never binds


class EitherOr:
    """first ≤ its most · way;  second ≤ its most · (1 − way);  and `way` is 0 or 1.

    Most windows have no negative price. So these rows stay open, and `way` stays 0, until a
    solution runs a pair both ways. Each of `first` and `second` is a flow by pair, with its most.

    Attributes:
        row_names: Its constraints.
    """

    def __init__(
        self, stated: Statement, name: str, first: tuple[Sum, Any], second: tuple[Sum, Any]
    ) -> None:
        self._name = name
        self._flows = (first[0], second[0])
        shape = first[0].labels.shape[:-1]  # (case, time, pair)
        self._most_second = np.broadcast_to(second[1], shape)
        self._is_enforced = np.zeros(shape[-1], bool)
        self.row_names: list[str] = []
        if shape[-1]:
            self.row_names = [f"{name}_first", f"{name}_second"]
            way = stated.variable(name, shape[-1], upper=0, integer=True)
            stated.require(self.row_names[0], first[0] - way * first[1], "<=", _OPEN_MW)
            stated.require(self.row_names[1], second[0] + way * second[1], "<=", _OPEN_MW)

    def enforce_where_broken(self, solver: Branching) -> bool:
        """For the pairs that the last solution runs both ways. Tells whether there were any."""
        values = solver.lp.values
        both_ways = np.minimum(*(flow.at(values) for flow in self._flows)) > _NOISE_MW
        new = both_ways.any(axis=(0, 1)) & ~self._is_enforced
        if not new.any():
            return False
        self._is_enforced |= new
        for name, most in zip(
            self.row_names, (0 * self._most_second, self._most_second), strict=True
        ):
            solver.set_rhs(solver.rows(name, ("case", "time", "item"))[..., new], most[..., new])
        return True

    def free_the_ways(self, solver: Branching) -> None:
        """Let each pair that is enforced choose its way, after the bounds have been set anew."""
        if self._is_enforced.any():
            solver.lp.bounds[1, solver.columns(self._name)[..., self._is_enforced]] = 1
