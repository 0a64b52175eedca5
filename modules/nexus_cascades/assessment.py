"""The risk of a grid: what the outages come to in the sampled hours."""

from dataclasses import dataclass

import numpy as np

from nexus_cascades.area import Area
from nexus_cascades.cascade import cascade
from nexus_cascades.options import Options
from nexus_cascades.sampling import in_physical_order, multiple_outages, sampled_hours
from nexus_interfaces import Dispatch, Grid
from nexus_kit.grid import Network, focus_branches


@dataclass(frozen=True)
class Assessment:
    """What the trials came to on one grid. Branches are in the trials' order."""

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
    """Hours and outages: the same for every upgrade of the grid, so that risks can be compared.

    They are every single outage, and a fixed sample of multiple ones. The seed has no part in them,
    and so none in the upgrades.
    """

    def __init__(self, grid: Grid, dispatch: Dispatch, options: Options) -> None:
        self._dispatch = dispatch
        self._options = options
        network = Network(grid)
        flows = network.flows_of(dispatch, focus_branches(grid))
        order = in_physical_order(network, flows)
        self.branches = focus_branches(grid)[order]
        loading = np.abs(flows[:, order]) / grid.flow_limits()[self.branches]
        self.hours = sampled_hours(loading.max(axis=1, initial=0), options)
        self.stressed = self.hours.positions[: options.stressed_hours]

        count = len(self.branches)
        self._singles = list(np.arange(count)[:, None])
        self._samples = options.samples if count > 1 and options.multiple_share else 0
        self._multiple_share = options.multiple_share if self._samples else 0
        self._multiples = multiple_outages(count, self._samples, stream=0)
        self._weights = np.append(
            np.full(count, (1 - self._multiple_share) / max(count, 1)),
            np.full(self._samples, self._multiple_share / max(self._samples, 1)),
        )

    def assess(self, grid: Grid) -> Assessment:
        """Follow each outage in each hour to its end."""
        return self._assessed(grid, self._singles + self._multiples, self._weights)

    def checked_risk(self, grid: Grid, found: Assessment) -> float:
        """The risk with other multiple outages, to which no upgrade has been fitted."""
        count = len(self._singles)
        others = multiple_outages(count, self._samples, stream=self._options.seed + 1)
        of_singles = (found.shed * found.probability)[:count].sum()
        return float(of_singles + self._assessed(grid, others, self._weights[count:]).risk)

    def standard_error(self, found: Assessment) -> float:
        """Of the risk, from sampling both the hours and the multiple outages."""
        variance = self.hours.variance(self._weights @ found.shed)
        if self._samples > 1:
            by_sample = found.shed[len(self._singles) :] @ self.hours.weights
            variance += self._multiple_share**2 * by_sample.var(ddof=1) / self._samples
        return float(np.sqrt(variance))

    def _assessed(self, grid: Grid, outages: list[np.ndarray], weights: np.ndarray) -> Assessment:
        area = Area(grid, self._dispatch, self.hours.positions, self.branches)
        probability = np.outer(weights, self.hours.weights)
        shed = np.zeros(probability.shape)
        started = np.zeros(len(area.branches))
        spread = np.zeros(len(area.branches))
        for number, outage in enumerate(outages):
            for course in cascade(area, outage, self._options.trip_loading):
                shed[number, course.hours] = course.shed
                harm = probability[number, course.hours] @ course.shed
                started[outage] += harm / len(outage)
                blame = 0.5 ** np.arange(len(course.tripped))  # an early trip causes the later ones
                spread[list(course.tripped)] += harm * blame / max(blame.sum(), 1)
        return Assessment(shed, probability, started, spread)
