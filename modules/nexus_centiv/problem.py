"""All the numbers of one expansion problem."""

import numpy as np
import pandas as pd

from nexus_centiv.candidates import vintage, with_built
from nexus_centiv.days import Days
from nexus_centiv.nodes import Nodes
from nexus_centiv.options import Options
from nexus_centiv.plants import Sampled
from nexus_interfaces import Grid, Investments, MarketDesign
from nexus_interfaces.arrays import local, to_year

_WINTER = (10, 11, 12, 1, 2, 3)


class Problem:
    def __init__(
        self,
        grid: Grid,
        fleet: Investments,
        design: MarketDesign,
        candidates: pd.DataFrame,
        days: Days,
        options: Options,
    ) -> None:
        self.days, self.options, self.candidates, self.year = days, options, candidates, fleet.year
        demand, time = fleet.nodal_market_demand(grid), fleet.labels("time")
        self.nodes = nodes = Nodes(grid, design, int(np.argmax(np.where(grid.in_focus(), demand.mean(), -np.inf))))
        self.to_year, self.month = to_year(time), local(time, design.timezone).month.to_numpy()
        self.month_position = np.cumsum(np.diff(self.month, prepend=self.month[0]) != 0)
        self.month_ends = np.flatnonzero(np.diff(self.month, append=0))  # the last hour of each
        beyond = local(pd.date_range(time[-1], periods=32 * 24, freq="h")[1:], design.timezone)
        covered = (self.month_position == self.month_position[-1]).sum()
        self.last_month_progress = covered / (covered + (beyond.month == self.month[-1]).sum())

        trial = vintage(candidates, pd.Series(1.0, candidates.index), fleet.year)
        sampled = Sampled(with_built(fleet, candidates, trial), trial.index, grid, nodes, days, options)
        self.generators, self.reservoirs = sampled.generators(), sampled.reservoirs()

        # Hourly, by node.
        self.original = fleet.nodal_demand(grid).through(nodes.from_buses).at()
        self.residual = demand.through(nodes.from_buses).at()
        self.rooftop = np.maximum(self.original - self.residual, 0) * (self.original - self.residual > 1e-3)
        gross = days.sample(self.original)
        own = days.sample(np.maximum(self.original - self.residual, 0)) - days.sample(
            np.maximum(self.residual - self.original, 0)
        )
        self.load = gross - own + days.sample(fleet.nodal_exchange(grid).through(nodes.from_buses).at())
        self.demand, self.curtailable = np.maximum(gross, 0), np.maximum(own, 0) * self.rooftop.any(axis=0)
        self.rooftop_generation = fleet.distributed_generation.item() if "distributed_generation" in fleet else 0.0

        self.ntc = days.mean(design.ntc.values)
        self.winter = np.bincount(days.snapshot, np.isin(self.month, _WINTER))
        at_home = fleet.data.sel(zone=grid.focus_zone)
        self.reserve = {
            way: days.mean(at_home.fcr_requirement.values + at_home[f"frr_{way}_requirement"].values)
            for way in ("up", "down")
        }
        variable = (candidates.kind == "variable").to_numpy()
        self.reserve_growth = {way: np.zeros(len(candidates)) for way in self.reserve}
        for way, growth in self.reserve_growth.items():
            growth[variable] = options.per_mw(way, candidates.technology.to_numpy()[variable])
