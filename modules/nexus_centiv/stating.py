"""The kit's problem, on representative days and with capacity as a variable."""

from typing import Any

import linopy
import numpy as np
import pandas as pd

from nexus_centiv.problem import PlanData
from nexus_kit.lp import axis, table
from nexus_kit.problem import Problem

# Of equal candidates, each later one costs this share more. Else the solver's path picks the site.
_LATER_SITE = 1e-6


class ExpansionModel(Problem):
    """Its costs are those over the horizon, and its places are the plan's nodes."""

    built: linopy.Variable

    def __init__(self, problem: PlanData) -> None:
        pools = problem.generators
        super().__init__(problem.days.time_axis(), pools.fleet, problem.node_of_bus)
        self.problem = problem
        self.candidate_of_unit = pools.units.candidate.to_numpy()

        # One more that cannot be built, so that the variable exists without any candidate.
        candidates = problem.candidates
        self.candidate = axis("candidate", len(candidates) + 1)
        potential = table([*candidates.potential, 0], self.candidate)
        self.built = self.model.add_variables(0, potential, name="build")
        rank = candidates.groupby(["technology", "annuity"]).cumcount()
        annual_cost = (candidates.annuity + candidates.fixed_cost) * (1 + _LATER_SITE * rank)
        self.charge_for(self.built, np.append(annual_cost, 0) / problem.to_year)

    def slack(self, name: str, price: Any, *axes: pd.Index) -> linopy.Variable:
        """A variable by which a constraint may be missed, at this price."""
        slack = self.model.add_variables(0, coords=list(axes), name=name)
        self.charge_for(slack, price)
        return slack
