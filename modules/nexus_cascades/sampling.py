"""Which hours and outages are tried. Neither depends on a name."""

from dataclasses import dataclass

import numpy as np

from nexus_cascades.losses import NO_BRANCH
from nexus_cascades.options import Options
from nexus_kit.grid import Network, focus_branches

_SINGLE_SHARE = 1 / 3  # of the strata
_NEARNESS_POWER = 8  # so that a loading of 90 % counts 0.4 times as much as a full one
_REFILLS = 5
_MOST_AT_ONCE = 3
_TRIPLE_SHARE = 0.25  # of the multiple outages


def in_physical_order(network: Network, flows: np.ndarray) -> np.ndarray:
    """The order of the focus zone's branches by what they are, from their flows (time, branch).

    It breaks ties and numbers the samples, which the order of their names must not do.
    """
    grid = network.grid
    branches = focus_branches(grid)
    own_share = np.diagonal(network.transfer(branches)[:, branches])  # of a transfer across it
    keys = [grid.data[name].values[branches] for name in ("length", "x_pu", "circuits", "rating")]
    mean_flow = np.abs(flows).mean(axis=0, dtype=float)
    return np.lexsort([mean_flow.round(2), own_share.round(8), *keys])


@dataclass(frozen=True)
class Hours:
    """A sample of the horizon, from the most stressed hour to the least."""

    positions: np.ndarray
    counts: np.ndarray  # how many hours each one stands for

    @property
    def weights(self) -> np.ndarray:
        """They sum to 1."""
        return self.counts / self.counts.sum()

    def variance(self, risk: np.ndarray) -> float:
        """Of the weighted mean of these values by hour.

        Each stratum has one sample, so its spread is judged by the step to the next.
        """
        if len(risk) < 2:
            return 0.0
        steps = np.diff(risk) ** 2 / 2
        spread = np.append(steps, steps[-1])
        return float(self.weights**2 * (1 - 1 / self.counts) @ spread)


def sampled_hours(stress: np.ndarray, options: Options) -> Hours:
    """The most stressed hours stand for themselves. Each other one is the middle of a stratum.

    Most of the risk lies in a few stressed hours, so the first strata are single hours. The rest
    widen evenly.
    """
    ranked = np.argsort(-stress.round(4), kind="stable")
    single = int(_SINGLE_SHARE * options.hours)
    top = min(options.stressed_hours + single, len(ranked))
    strata = min(options.hours - single, len(ranked) - top)
    spare = len(ranked) - top - strata  # beyond the one hour that each stratum has
    ends = np.arange(strata + 1) + (spare * np.linspace(0, 1, strata + 1) ** 2).round().astype(int)
    counts = np.append(np.ones(top, int), np.diff(ends))
    return Hours(ranked[np.cumsum(counts) - (counts + 1) // 2], counts)


def single_outages(branches: int) -> np.ndarray:
    """Each branch alone, by (outage, branch)."""
    outages = np.full((branches, _MOST_AT_ONCE), NO_BRANCH)
    outages[:, 0] = np.arange(branches)
    return outages


def multiple_outages(branches: int, count: int, stream: int) -> np.ndarray:
    """Samples of two or three branches that fail at once, by (outage, branch)."""
    random = np.random.RandomState(stream)  # the legacy generator, whose stream is frozen
    outages = np.full((count, _MOST_AT_ONCE), NO_BRANCH)
    for outage in outages:
        size = min(_MOST_AT_ONCE if random.rand() < _TRIPLE_SHARE else 2, branches)
        outage[:size] = random.choice(branches, size, replace=False)
    return outages


def staggered(outages: int, hours: int, stride: int) -> np.ndarray:
    """By (outage, hour): its share of the hour, if each hour tries every `stride`-th outage."""
    is_tried = np.add.outer(np.arange(outages), np.arange(hours)) % min(stride, outages or 1) == 0
    return is_tried / is_tried.sum(axis=0)


def chances(
    probability: np.ndarray, shed: np.ndarray, loading: np.ndarray, count: int
) -> np.ndarray:
    """By case: the chance that it is among about `count` that are followed in AC.

    A third of them go by the harm in DC, and a third by how near the DC flow comes to a trip. The
    last third go by probability alone, for the harm that DC gives no hint of.
    """
    if count >= len(probability):
        return np.ones(len(probability))
    nearness = np.minimum(loading, 1) ** _NEARNESS_POWER
    kinds = [probability * shed, probability * nearness, probability]
    interest = np.mean([own / own.sum() for own in kinds if own.any()], axis=0)
    chance = np.minimum(count * interest, 1)
    for _ in range(_REFILLS):  # what the certain cases do not need goes to the others
        if (is_open := chance < 1).any():
            spare = count - np.count_nonzero(~is_open)
            chance[is_open] = np.minimum(spare * interest[is_open] / interest[is_open].sum(), 1)
    return chance


def drawn(chance: np.ndarray) -> np.ndarray:
    """Whether each is taken. One is, each time that the sum of the chances passes a mark."""
    return (np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0) | (chance >= 1)
