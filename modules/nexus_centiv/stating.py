"""What the constraint families share."""

from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from nexus_centiv.problem import Problem
from nexus_interfaces.arrays import membership
from nexus_lp import weighted_sums


def axis(name: str, size: int) -> pd.Index:
    return pd.RangeIndex(size, name=name)


def table(values: Any, *axes: pd.Index) -> xr.DataArray:
    return xr.DataArray(np.broadcast_to(np.asarray(values, float), tuple(map(len, axes))).copy(), list(axes))


class Statement:
    """The model as it grows: its costs, and what feeds each node."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, linopy.Model()
        self.snapshot, self.node = axis("snapshot", len(problem.days.hours)), axis("node", problem.nodes.count)
        self.costs: list[linopy.LinearExpression] = []
        self.supply: list[linopy.LinearExpression] = []
        # One more that cannot be built, so that the variable exists without any candidate.
        candidates, index = problem.candidates, axis("candidate", len(problem.candidates) + 1)
        self.build = self.model.add_variables(0, table([*candidates.potential, 0], index), name="build")
        annual = table([*(candidates.annuity + candidates.fixed_cost), 0], index)
        self.costs.append((self.build * (annual / problem.to_year)).sum())

    def built(self, candidate: Any, index: pd.Index) -> linopy.LinearExpression:
        """The MW built of each one's candidate; nothing for −1."""
        count = self.build.size
        return weighted_sums(self.build, membership(np.asarray(candidate) % count, count).T, index)

    def power(
        self, name: str, index: pd.Index, lower: Any, upper: Any, cost: Any, node: Any, sign: float = 1
    ) -> linopy.Variable:
        """A variable in MW for each snapshot, which costs `cost` for each MWh, and feeds `node`."""
        axes = self.snapshot, index
        variable = self.model.add_variables(table(lower, *axes), table(upper, *axes), name=name)
        self.costs.append((variable * table(self.problem.days.weights[:, None] * cost, *axes)).sum())
        self.supply.append(weighted_sums(variable, sign * membership(np.asarray(node), len(self.node)), self.node))
        return variable

    def slack(self, name: str, price: Any, *axes: pd.Index) -> linopy.Variable:
        variable = self.model.add_variables(0, coords=list(axes), name=name)
        self.costs.append((variable * table(price, *axes)).sum())
        return variable

    def within_built(self, variable: linopy.Variable, candidate: np.ndarray, share: Any) -> None:
        """power ≤ share · built, for the candidates' pools"""
        if (candidate >= 0).any():
            index = variable.indexes[variable.dims[-1]]
            limit = self.built(candidate, index) * table(share, self.snapshot, index)
            self.model.add_constraints(
                variable - limit <= 0,
                name=f"{variable.name}_limit",
                mask=table(candidate >= 0, self.snapshot, index) > 0,
            )


def total(expressions: list[linopy.LinearExpression]) -> linopy.LinearExpression:
    return sum(expressions[1:], expressions[0])
