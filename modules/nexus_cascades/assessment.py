"""The risk of a grid: what the outages come to in the sampled hours."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nexus import progress, warn
from nexus_cascades.area import Area
from nexus_cascades.cascade import Endings, Tripping, cascades
from nexus_cascades.losses import NO_BRANCH
from nexus_cascades.options import Options
from nexus_cascades.sampling import (
    chances,
    drawn,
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

if TYPE_CHECKING:
    from nexus_cascades.ac_area import AcArea

_VALUES_AT_ONCE = 250_000  # cases × branches: enough to keep numpy busy, and few enough for a cache
_AC_CASES_AT_ONCE = 100  # between two moves of the progress bar
_PILOT_CASES = 300  # which tell how long cascades are


@dataclass(frozen=True)
class Assessment:
    """What the trials came to on one grid. Branches are in the trials' order."""

    shed: np.ndarray  # MW by (outage, hour)
    probability: np.ndarray  # by (outage, hour); it sums to 1
    started: np.ndarray  # by branch, the MW of risk that start with its outage
    spread: np.ndarray  # and those that it spreads by tripping
    first_loading: np.ndarray  # by (outage, hour)
    diverged: float  # the probability of losing load to an AC flow that does not converge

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
    and so none in the upgrades. For AC, a DC assessment chooses a weighted sample of these cases.
    `capacity` is by unit of the dispatch.
    """

    def __init__(
        self, grid: Grid, dispatch: Dispatch, capacity: np.ndarray, options: Options
    ) -> None:
        self._dispatch = dispatch
        self._capacity = capacity
        self._is_ac = options.cascade_flow == "ac"
        self._options = options
        self._tripping = Tripping(options.trip_loading, options.trip == "all")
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
        self._chances = np.ones(self._weights.shape)
        self._grid = grid
        if self._is_ac:
            self._chances = self._screened(self._outages, self._weights, options.ac_cases)

    def _screened(self, outages: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
        """By (outage, hour): the chance with which a case was drawn; infinite if it was not."""
        in_dc = self._assessed(self._grid, outages, weights, in_ac=False)
        is_case = in_dc.probability > 0
        figures = (in_dc.probability, in_dc.shed, in_dc.first_loading / self._tripping.above)
        probability, shed, loading = (own[is_case] for own in figures)
        chance = chances(probability, shed.round(3), loading.round(6), count)
        found = np.full(weights.shape, np.inf)
        found[is_case] = np.where(drawn(chance), chance, np.inf)
        return found

    def _stride_within_effort(self, grid: Grid) -> int:
        """1, unless cascades are so long that each hour can try only every so many-th outage."""
        shape = (len(self._outages), len(self.hours.positions))
        cases = shape[0] * shape[1]
        if not cases:
            return 1
        pilot = np.random.RandomState(0).choice(cases, min(cases, _PILOT_CASES), replace=False)
        outage, hour = np.unravel_index(pilot, shape)
        tripped = cascades(self._area(grid), self._outages[outage], hour, self._tripping).tripped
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
        return self._assessed(grid, self._outages, self._weights / self._chances, self._is_ac)

    def dc_risk(self, grid: Grid) -> float:
        """That of all cases."""
        return self._assessed(grid, self._outages, self._weights, in_ac=False).risk

    def ac_area(self, grid: Grid, hours: np.ndarray) -> "AcArea":
        """In these hours of the horizon."""
        from nexus_cascades.ac_area import AcArea  # only this needs an AC solver

        area = Area(grid, self._dispatch, hours, self.branches)
        return AcArea(area, grid, self._dispatch, self._capacity, self._options)

    def follower(
        self, grid: Grid, hours: np.ndarray, in_ac: bool
    ) -> Callable[[np.ndarray, np.ndarray], Endings]:
        """From outages and positions in these `hours` to their endings."""
        if in_ac:
            from nexus_cascades.ac_cascade import ac_cascades

            return partial(ac_cascades, self.ac_area(grid, hours), tripping=self._tripping)
        area = Area(grid, self._dispatch, hours, self.branches)
        return partial(cascades, area, tripping=self._tripping)

    def checked_risk(self, grid: Grid, found: Assessment) -> float:
        """The risk with other multiple outages, to which no upgrade has been fitted."""
        count = len(self._singles)
        others = multiple_outages(count, self._samples, stream=self._options.seed + 1)
        of_singles = (found.shed * found.probability)[:count].sum()
        weights = self._weights[count:]
        if self._is_ac and weights.any():
            as_many = int(np.isfinite(self._chances[count:]).sum())
            weights = weights / self._screened(others, weights, max(as_many, 1))
        return float(of_singles + self._assessed(grid, others, weights, self._is_ac).risk)

    def standard_error(self, grid: Grid, found: Assessment) -> float:
        """Of the risk, from sampling the hours, the outages, and the cases that go to AC."""
        if not self._is_ac:
            return self._dc_error(found)
        in_dc = self._assessed(grid, self._outages, self._weights, in_ac=False)
        of_hours_and_outages = self._dc_error(in_dc) * found.risk / (in_dc.risk or np.inf)
        harm = found.probability * found.shed
        of_cases = (np.maximum(1 - self._chances, 0) * harm**2).sum()  # Horvitz and Thompson's
        return float(np.sqrt(of_hours_and_outages**2 + of_cases))

    def _dc_error(self, found: Assessment) -> float:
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

    def _assessed(
        self, grid: Grid, outages: np.ndarray, weights: np.ndarray, in_ac: bool
    ) -> Assessment:
        follow = self.follower(grid, self.hours.positions, in_ac)
        count = len(self.branches)
        probability = weights * self.hours.weights
        outage, hour = np.nonzero(probability)  # of each case
        at_once = _AC_CASES_AT_ONCE if in_ac else max(_VALUES_AT_ONCE // max(count, 1), 1)
        parts = blocks(len(outage), at_once)

        def followed(part: slice) -> Endings:
            return follow(outages[outage[part]], hour[part])

        shed, first_loading = np.zeros((2, *probability.shape))
        started, spread = np.zeros((2, count))
        diverged = 0.0
        # An AC case is mostly Python's time, which threads do not share out.
        endings_of = map(followed, progress(parts)) if in_ac else on_all_cores(followed, parts)
        for part, endings in zip(parts, endings_of, strict=True):
            cases = (outage[part], hour[part])
            shed[cases] = endings.shed
            first_loading[cases] = endings.first_loading
            diverged += probability[cases] @ endings.has_diverged
            harm = probability[cases] * endings.shed
            started += _shared_out(harm, outages[outage[part]], 1.0, count)
            blame = 0.5**endings.step  # an early trip causes the later ones
            spread += _shared_out(harm, endings.tripped, blame, count)
        return Assessment(shed, probability, started, spread, first_loading, diverged)


def _shared_out(
    harm: np.ndarray, branches: np.ndarray, weight: np.ndarray | float, count: int
) -> np.ndarray:
    """Each case's harm goes to its `branches` (case, position), by the weight of their position."""
    has_branch = branches != NO_BRANCH
    weights = has_branch * weight
    parts = harm[:, None] * share(weights, weights.sum(axis=1, keepdims=True))
    return np.bincount(branches[has_branch], parts[has_branch], count)
