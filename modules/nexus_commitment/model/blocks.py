"""The scenario's own block bids: (15) and (20)."""

import numpy as np
import pandas as pd

from nexus_commitment.setting import Window
from nexus_interfaces.arrays import membership
from nexus_kit.lp import axis, table, weighted_sums
from nexus_kit.markets import MarketProblem


class Blocks:
    """Those of the days that a window keeps. Each is taken whole, and at most one of a group.

    Attributes:
        positions: Among the scenario's blocks.
        volume: MW by (time, block).
        zone: By block.
        price: By block.
        group: By block, as a number.
    """

    def __init__(self, problem: MarketProblem, window: Window) -> None:
        design = problem.system.design
        self.positions = np.zeros(0, int)
        if "block_price" not in design:
            return
        hour = design.part_hour.values - window.hours.start
        is_own = (hour >= 0) & (hour < window.kept.stop)
        of_part = design.labels("block").get_indexer(design.part_block.values[is_own])
        self.positions, column = np.unique(of_part, return_inverse=True)
        self.volume = np.zeros((len(window), len(self)))
        self.volume[hour[is_own], column] = design.part_volume.values[is_own]
        self.zone = design.labels("zone").get_indexer(design.block_zone.values[self.positions])
        self.price = design.block_price.values[self.positions]
        self.group = pd.factorize(design.block_group.values[self.positions])[0]
        if len(self):
            self._state(problem)

    def __len__(self) -> int:
        return len(self.positions)

    def _state(self, problem: MarketProblem) -> None:
        model = problem.model
        block = axis("block", len(self))
        taken = model.add_variables(0, 1, [block], name="taken", integer=True)
        problem.charge_for(taken, self.price * self.volume.sum(axis=0))
        group = axis("group", self.group.max() + 1)
        in_group = weighted_sums(taken, membership(self.group, len(group)), group)
        model.add_constraints(in_group <= 1, name="exclusive")
        problem.feed(taken * table(self.volume, *problem.axes, block), self.zone)

    def gain(self, price: np.ndarray) -> np.ndarray:
        """Of each, if it is taken at these prices by (time, zone)."""
        return (self.volume * (price[:, self.zone] - self.price)).sum(axis=0)
