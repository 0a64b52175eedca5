"""The kit's problem, on representative days and with capacity as a variable."""

from typing import Any

import linopy
import numpy as np
import pandas as pd

from nexus_centiv.problem import PlanData
from nexus_kit.components import SectorModel
from nexus_kit.lp import axis, table
from nexus_kit.problem import Problem


class ExpansionModel(Problem):
    """Its costs are those over the horizon, and its places are the plan's nodes."""

    built: linopy.Variable

    def __init__(self, problem: PlanData) -> None:
        pools = problem.generators
        super().__init__(problem.days.time_axis(), pools.fleet, problem.node_of_bus)
        self.problem = problem
        self.candidate_of_unit = pools.units.candidate.to_numpy()

        # One more that cannot be built, so that the variable exists without any candidate.
        choices = problem.choices.table
        self.candidate = axis("candidate", len(choices) + 1)
        decided = problem.choices.decided
        limits = (0, [*choices.potential, 0]) if decided is None else (decided, decided)
        least, most = (table(own, self.candidate) for own in limits)
        self.built = self.model.add_variables(least, most, name="build")
        annual_cost = choices.annual_cost * (1 + choices.markup)
        self.charge_for(self.built, np.append(annual_cost, 0) / problem.to_year)
        if len(in_blocks := np.flatnonzero(choices.block)) and decided is None:
            self._add_blocks(in_blocks)
        self.sectors: SectorModel | None = None

    def _add_blocks(self, candidates: np.ndarray) -> None:
        """built = block · a whole number"""
        own = self.problem.choices.table.iloc[candidates]
        item = axis("in_blocks", len(own))
        most = table(np.floor(own.potential / own.block + 1e-9), item)
        count = self.model.add_variables(0, most, name="blocks", integer=True)
        rest = self.built_of(candidates, item) - count * table(own.block, item)
        self.model.add_constraints(rest == 0, name="blocks")

    def slack(self, name: str, price: Any, *axes: pd.Index) -> linopy.Variable:
        """A variable by which a constraint may be missed, at this price."""
        slack = self.model.add_variables(0, coords=list(axes), name=name)
        self.charge_for(slack, price)
        return slack
