"""What the families of constraints share."""

from typing import Any

import linopy
import numpy as np
import pandas as pd

from nexus_centiv.problem import Problem
from nexus_interfaces.arrays import membership
from nexus_kit.lp import axis, table, weighted_sums

# Of equal candidates, each later one costs this share more. Else the solver's path picks the site.
_LATER_SITE = 1e-6


class Statement:
    """The model as it grows: its costs over the horizon, and what feeds each node."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model = linopy.Model()
        self.snapshot = axis("snapshot", len(problem.days.hours))
        self.node = axis("node", problem.nodes.count)
        self.costs: list[tuple[linopy.Variable, Any]] = []  # each with its cost for a unit
        self.supply: list[linopy.LinearExpression] = []

        # One more that cannot be built, so that the variable exists without any candidate.
        candidates = problem.candidates
        self.candidate = axis("candidate", len(candidates) + 1)
        potential = table([*candidates.potential, 0], self.candidate)
        self.build = self.model.add_variables(0, potential, name="build")
        rank = candidates.groupby(["technology", "annuity"]).cumcount()
        annual_cost = (candidates.annuity + candidates.fixed_cost) * (1 + _LATER_SITE * rank)
        annual_cost = np.append(annual_cost, 0)
        self.costs.append((self.build, annual_cost / problem.to_year))

    def built(self, candidate: Any, index: pd.Index) -> linopy.LinearExpression:
        """The MW built of each one's candidate; nothing for −1."""
        count = len(self.candidate)
        return weighted_sums(self.build, membership(np.asarray(candidate) % count, count).T, index)

    def power(
        self,
        name: str,
        index: pd.Index,
        node: Any,
        *,
        lower: Any = 0,
        upper: Any = np.inf,
        cost: Any = 0,
        sign: Any = 1,
    ) -> linopy.Variable:
        """A variable in MW by snapshot, at `cost` a MWh.

        Each MW feeds `node` with `sign` MW, so with −1 it draws on it.
        """
        axes = (self.snapshot, index)
        power = self.model.add_variables(table(lower, *axes), table(upper, *axes), name=name)
        self.costs.append((power, self.problem.days.weights[:, None] * cost))
        to_nodes = membership(np.asarray(node), len(self.node), sign * np.ones(len(index)))
        self.supply.append(weighted_sums(power, to_nodes, self.node))
        return power

    def slack(self, name: str, price: Any, *axes: pd.Index) -> linopy.Variable:
        """A variable by which a constraint may be missed, at this price."""
        slack = self.model.add_variables(0, coords=list(axes), name=name)
        self.costs.append((slack, price))
        return slack

    def within_built(self, variable: linopy.Variable, candidate: np.ndarray, share: Any) -> None:
        """variable ≤ share · built, for the candidates' pools"""
        is_candidate = candidate >= 0
        if not is_candidate.any():
            return
        index = variable.indexes[variable.dims[-1]]
        own = index[is_candidate]
        shares = table(share, variable.indexes[variable.dims[0]], index).sel({index.name: own})
        limit = self.built(candidate[is_candidate], own) * -shares
        self.model.add_constraints(
            limit + variable.sel({index.name: own}) <= 0, name=f"{variable.name}_limit"
        )
