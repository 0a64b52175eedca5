"""The risk of a grid: what the outages come to in the sampled hours."""

import math
from dataclasses import dataclass

import numpy as np

from nexus import warn
from nexus_cascades.area import Area
from nexus_cascades.cascade import Endings, cascades
from nexus_cascades.losses import NO_BRANCH
from nexus_cascades.options import Options
from nexus_cascades.sampling import (
    in_physical_order,
    multiple_outages,
    sampled_hours,
    single_outages,
    staggered,
)
from nexus_interfaces import Dispatch, Grid
from nexus_interfaces.arrays import blocks, share
from nexus_kit.cores import on_all_cores
from nexus_kit.grid import Network, focus_branches

_VALUES_AT_ONCE = 250_000  # cases × branches: enough to keep numpy busy, and few enough for a cache
_PILOT_CASES = 300  # which tell how long cascades are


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
        self._trip_loading = options.trip_loading
        network = Network(grid)
        flows = network.flows_of(dispatch, focus_branches(grid))
        order = in_physical_order(network, flows)
        self.branches = focus_branches(grid)[order]
        loading = np.abs(flows[:, order]) / grid.flow_limits()[self.branches]
        self.hours = sampled_hours(loading.max(axis=1, initial=0), options)
        self.stressed = self.hours.positions[: options.stressed_hours]

        count = len(self.branches)
        self._singles = single_outages(count)
        self._samples = options.samples if count > 1 and options.multiple_share else 0
        self._multiple_share = options.multiple_share if self._samples else 0
        self._multiples = multiple_outages(count, self._samples, stream=0)
        self._outages = np.vstack([self._singles, self._multiples])

        self._stride = self._stride_within_effort(grid)
        hours = len(self.hours.positions)
        of_singles = (1 - self._multiple_share) * staggered(count, hours, self._stride)
        of_multiples = self._multiple_share * staggered(self._samples, hours, self._stride)
        self._weights = np.vstack([of_singles, of_multiples])  # by (outage, hour)

    def _stride_within_effort(self, grid: Grid) -> int:
        """1, unless cascades are so long that each hour can try only every so many-th outage."""
        shape = (len(self._outages), len(self.hours.positions))
        cases = shape[0] * shape[1]
        if not cases:
            return 1
        pilot = np.random.RandomState(0).choice(cases, min(cases, _PILOT_CASES), replace=False)
        outage, hour = np.unravel_index(pilot, shape)
        tripped = cascades(
            self._area(grid), self._outages[outage], hour, self._trip_loading
        ).tripped
        trips = np.count_nonzero(tripped != NO_BRANCH) / len(pilot)
        effort = trips * cases * len(self.branches) / 1e6
        # A power of two, so that the reference and the run share as many cases as they can.
        stride = 1
        while effort / stride > self._options.effort:
            stride *= 2
        if stride > 1:
            warn(
                f"an outage trips {trips:.3g} branches on average, so each hour tries only one "
                f"outage in {stride}. The standard error covers that, but the harm that a branch "
                f"starts is rough. effort={math.ceil(effort)} tries all"
            )
        return stride

    def _area(self, grid: Grid) -> Area:
        return Area(grid, self._dispatch, self.hours.positions, self.branches)

    def assess(self, grid: Grid) -> Assessment:
        """Follow each outage in each hour to its end."""
        return self._assessed(grid, self._outages, self._weights)

    def checked_risk(self, grid: Grid, found: Assessment) -> float:
        """The risk with other multiple outages, to which no upgrade has been fitted."""
        count = len(self._singles)
        others = multiple_outages(count, self._samples, stream=self._options.seed + 1)
        of_singles = (found.shed * found.probability)[:count].sum()
        return float(of_singles + self._assessed(grid, others, self._weights[count:]).risk)

    def standard_error(self, found: Assessment) -> float:
        """Of the risk, from sampling both the hours and the outages."""
        variance = self.hours.variance((self._weights * found.shed).sum(axis=0))
        if self._stride > 1:
            for kind in np.split(np.arange(len(self._outages)), [len(self._singles)]):
                weights = self._weights[kind]
                mean = share((weights * found.shed[kind]).sum(axis=0), weights.sum(axis=0))
                variance += ((found.probability[kind] * (found.shed[kind] - mean)) ** 2).sum()
        elif self._samples > 1:
            by_sample = found.shed[len(self._singles) :] @ self.hours.weights
            variance += self._multiple_share**2 * by_sample.var(ddof=1) / self._samples
        return float(np.sqrt(variance))

    def _assessed(self, grid: Grid, outages: np.ndarray, weights: np.ndarray) -> Assessment:
        area = self._area(grid)
        count = len(area.branches)
        probability = weights * self.hours.weights
        outage, hour = np.nonzero(probability)  # of each case
        parts = blocks(len(outage), max(_VALUES_AT_ONCE // max(count, 1), 1))

        def followed(part: slice) -> Endings:
            return cascades(area, outages[outage[part]], hour[part], self._trip_loading)

        shed = np.zeros(probability.shape)
        started = np.zeros(count)
        spread = np.zeros(count)
        for part, endings in zip(parts, on_all_cores(followed, parts), strict=True):
            shed[outage[part], hour[part]] = endings.shed
            harm = probability[outage[part], hour[part]] * endings.shed
            started += _shared_out(harm, outages[outage[part]], 1.0, count)
            # An early trip causes the later ones.
            blame = 0.5 ** np.arange(endings.tripped.shape[1])
            spread += _shared_out(harm, endings.tripped, blame, count)
        return Assessment(shed, probability, started, spread)


def _shared_out(
    harm: np.ndarray, branches: np.ndarray, weight: np.ndarray | float, count: int
) -> np.ndarray:
    """Each case's harm goes to its `branches` (case, position), by the weight of their position."""
    has_branch = branches != NO_BRANCH
    weights = has_branch * weight
    parts = harm[:, None] * share(weights, weights.sum(axis=1, keepdims=True))
    return np.bincount(branches[has_branch], parts[has_branch], count)
