"""The risk of a grid: which hours and outages are tried, and what they come to."""

from dataclasses import dataclass

import numpy as np

from nexus_cascades.area import Area
from nexus_cascades.cascade import cascade
from nexus_cascades.options import Options
from nexus_grid.network import Network
from nexus_grid.topology import focus_branches
from nexus_interfaces import Dispatch, Grid


@dataclass(frozen=True)
class Assessment:
    shed: np.ndarray  # (outage, hour)
    probability: np.ndarray  # the same; sums to 1
    started: np.ndarray  # the risk that each branch starts, and that it spreads
    spread: np.ndarray

    @property
    def risk(self) -> float:
        return float((self.shed * self.probability).sum())

    def exceedance(self, levels: np.ndarray) -> np.ndarray:
        return np.array([self.probability[self.shed > level + 1e-6].sum() for level in levels]).clip(max=1)


class Trials:
    """The same for every upgrade of the grid, so that their risks can be compared."""

    def __init__(self, grid: Grid, dispatch: Dispatch, options: Options) -> None:
        self._dispatch, self._options, branches = dispatch, options, focus_branches(grid)
        rating = np.where(grid.rating.values > 0, grid.rating.values, np.inf)[branches]
        stress = (np.abs(Network(grid).flows_of(dispatch, branches)) / rating).max(axis=1, initial=0)
        self.stressed = np.argsort(-stress.round(4), kind="stable")[: options.stressed_hours]
        demand = dispatch.load.values[:, grid.in_focus()].sum(axis=1, dtype=float)
        self.hours, self._hour_weights = _hours(demand, self.stressed, options.hours)
        self._outages, self._outage_weights = _outages(len(branches), options)

    def assess(self, grid: Grid) -> Assessment:
        area = Area(grid, self._dispatch, self.hours)
        probability = np.outer(self._outage_weights, self._hour_weights)
        shed, (started, spread) = np.zeros(probability.shape), np.zeros((2, len(area.branches)))
        for number, outage in enumerate(self._outages):
            for course in cascade(area, outage, self._options.trip_loading):
                shed[number, course.hours] = course.shed
                harm = probability[number, course.hours] @ course.shed
                started[outage] += harm / len(outage)
                blame = 0.5 ** np.arange(len(course.tripped))  # an early trip causes the later ones
                spread[list(course.tripped)] += harm * blame / max(blame.sum(), 1)
        return Assessment(shed, probability, started, spread)


def _hours(demand: np.ndarray, stressed: np.ndarray, wanted: int) -> tuple[np.ndarray, np.ndarray]:
    """Stressed hours stand for themselves. Each other one stands for a stretch of the horizon.

    They take their stretches' demand quantiles in turn, so that they cover seasons, days and nights.
    """
    rest = np.setdiff1d(np.arange(len(demand)), stressed)
    stretches = np.array_split(rest, min(wanted, len(rest))) if len(rest) else []
    quantiles = (0.5 + np.arange(len(stretches)) * 0.618) % 1
    picks = [
        hours[np.argsort(demand[hours].round(), kind="stable")[int(q * len(hours))]]
        for hours, q in zip(stretches, quantiles, strict=True)
    ]
    return np.array([*stressed, *picks], int), np.array([*np.ones(len(stressed)), *map(len, stretches)]) / len(demand)


def _outages(branches: int, options: Options) -> tuple[list[np.ndarray], np.ndarray]:
    """Every single one, and samples of two or, one time in four, three."""
    random = np.random.RandomState(options.seed)  # the legacy generator, whose stream NumPy has frozen
    count = options.samples if branches > 1 and options.multiple_share else 0
    sampled = [random.choice(branches, min(2 + (random.rand() < 0.25), branches), replace=False) for _ in range(count)]
    part = options.multiple_share if count else 0
    weights = [(1 - part) / max(branches, 1)] * branches + [part / max(count, 1)] * count
    return [*np.arange(branches)[:, None], *sampled], np.array(weights)
