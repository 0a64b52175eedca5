"""The risk of a grid: which hours and outages are tried, and what they come to."""

from dataclasses import dataclass

import numpy as np

from nexus_cascades.area import Area
from nexus_cascades.cascade import cascade
from nexus_cascades.options import Options
from nexus_interfaces import Dispatch, Grid
from nexus_kit.grid import Network, focus_branches

_GOLDEN_SECTION = 0.618  # steps of this size cover 0 to 1 evenly, however many there are
_TRIPLE_SHARE = 0.25  # of the multiple outages


@dataclass(frozen=True)
class Assessment:
    """What the trials came to on one grid."""

    shed: np.ndarray  # MW by (outage, hour)
    probability: np.ndarray  # by (outage, hour); it sums to 1
    started: np.ndarray  # by branch, the MW of risk that start with its outage
    spread: np.ndarray  # and those that it spreads by tripping

    @property
    def risk(self) -> float:
        """The expected MW not served after an outage."""
        return float((self.shed * self.probability).sum())

    def exceedance(self, levels: np.ndarray) -> np.ndarray:
        """The probability of losing more than each of these MW."""
        above = [self.probability[self.shed > level + 1e-6].sum() for level in levels]
        return np.minimum(above, 1)


class Trials:
    """Hours and outages: the same for every upgrade of the grid, so that risks can be compared."""

    def __init__(self, grid: Grid, dispatch: Dispatch, options: Options) -> None:
        self._dispatch = dispatch
        self._options = options
        branches = focus_branches(grid)
        flows = Network(grid).flows_of(dispatch, branches)
        stress = (np.abs(flows) / grid.flow_limits()[branches]).max(axis=1, initial=0)
        self.stressed = np.argsort(-stress.round(4), kind="stable")[: options.stressed_hours]
        demand = dispatch.load.values[:, grid.in_focus()].sum(axis=1, dtype=float)
        self.hours, self._hour_weights = _hours(demand, self.stressed, options.hours)
        self._outages, self._outage_weights = _outages(len(branches), options)

    def assess(self, grid: Grid) -> Assessment:
        """Follow each outage in each hour to its end."""
        area = Area(grid, self._dispatch, self.hours)
        probability = np.outer(self._outage_weights, self._hour_weights)
        shed = np.zeros(probability.shape)
        started = np.zeros(len(area.branches))
        spread = np.zeros(len(area.branches))
        for number, outage in enumerate(self._outages):
            for course in cascade(area, outage, self._options.trip_loading):
                shed[number, course.hours] = course.shed
                harm = probability[number, course.hours] @ course.shed
                started[outage] += harm / len(outage)
                blame = 0.5 ** np.arange(len(course.tripped))  # an early trip causes the later ones
                spread[list(course.tripped)] += harm * blame / max(blame.sum(), 1)
        return Assessment(shed, probability, started, spread)


def _hours(demand: np.ndarray, stressed: np.ndarray, wanted: int) -> tuple[np.ndarray, np.ndarray]:
    """The hours to try, and their weights.

    Stressed hours stand for themselves, and each other one for a stretch of the horizon. They take
    their stretches' demand quantiles in turn, so that they cover seasons, days and nights.
    """
    hours = list(stressed)
    weights = [1] * len(stressed)
    rest = np.setdiff1d(np.arange(len(demand)), stressed)
    stretches = np.array_split(rest, min(wanted, len(rest))) if len(rest) else []
    for number, stretch in enumerate(stretches):
        quantile = (0.5 + number * _GOLDEN_SECTION) % 1
        by_demand = stretch[np.argsort(demand[stretch].round(), kind="stable")]
        hours.append(by_demand[int(quantile * len(stretch))])
        weights.append(len(stretch))
    return np.array(hours, int), np.array(weights) / len(demand)


def _outages(branches: int, options: Options) -> tuple[list[np.ndarray], np.ndarray]:
    """Every single outage, and samples of two or three at once; and their weights."""
    outages = list(np.arange(branches)[:, None])
    samples = options.samples if branches > 1 and options.multiple_share else 0
    multiple_share = options.multiple_share if samples else 0
    weights = [(1 - multiple_share) / branches for _ in outages]
    random = np.random.RandomState(options.seed)  # the legacy generator, whose stream is frozen
    for _ in range(samples):
        size = 3 if random.rand() < _TRIPLE_SHARE else 2
        outages.append(random.choice(branches, min(size, branches), replace=False))
        weights.append(multiple_share / samples)
    return outages, np.array(weights)
