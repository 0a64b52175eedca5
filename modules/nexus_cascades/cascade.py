"""Cascades, many side by side: each *case* is one outage in one hour."""

from dataclasses import dataclass

import numpy as np

from nexus_cascades.area import Area, rebalanced
from nexus_cascades.losses import NO_BRANCH, Losses
from nexus_kit.grid import OVERLOAD_SLACK, components


@dataclass(frozen=True)
class Endings:
    """What the cases have come to."""

    shed: np.ndarray  # MW by case
    tripped: np.ndarray  # by (case, turn): the branch that tripped, or NO_BRANCH
    step: np.ndarray  # likewise, from 0; those of one step trip together
    first_loading: np.ndarray  # by case: the highest, right after the outage
    has_diverged: np.ndarray  # by case: whether load was lost to a flow that did not converge


@dataclass(frozen=True)
class Tripping:
    """Which branches trip, from their loading by (case, branch)."""

    above: float
    all_at_once: bool = False

    def goes_on(self, loading: np.ndarray) -> np.ndarray:
        """Whether any trips, by case."""
        return loading.max(axis=1, initial=0) > self.above + OVERLOAD_SLACK

    def branches(self, loading: np.ndarray) -> np.ndarray:
        """By (case, turn), filled up with NO_BRANCH. Every case must go on."""
        if not self.all_at_once:
            # Rounded, so that equally loaded branches trip in the area's order on any machine.
            return loading.round(9).argmax(axis=1)[:, None]
        trips = loading > self.above + OVERLOAD_SLACK
        first = np.argsort(~trips, axis=1, kind="stable")[:, : trips.sum(axis=1).max()]
        return np.where(np.take_along_axis(trips, first, axis=1), first, NO_BRANCH)


def cascades(area: Area, outages: np.ndarray, hours: np.ndarray, tripping: Tripping) -> Endings:
    """Each branch of an outage loses a circuit. Then overloaded ones trip, until none is left.

    `outages` is by (case, branch), filled up with NO_BRANCH. `hours` are positions in the area's.
    """
    cases = Cases(area, hours)
    for branches in outages.T:
        cases.lose(branches, share=1 / area.circuits[branches])
    loading = cases.loading()
    first_loading = loading.max(axis=1, initial=0)
    tripped = np.zeros((len(hours), 0), int)
    sizes = []  # of each step, in turns
    while (goes_on := tripping.goes_on(loading)).any():
        together = tripping.branches(loading[goes_on])
        cases.keep(goes_on)
        for branches in together.T:
            cases.lose(branches, share=cases.share_left(branches))
            tripped = np.column_stack([tripped, np.full(len(hours), NO_BRANCH)])
            tripped[cases.going, -1] = branches
        sizes.append(together.shape[1])
        loading = cases.loading()
    step = np.broadcast_to(np.repeat(np.arange(len(sizes)), sizes), tripped.shape)
    return Endings(cases.shed, tripped, step, first_loading, np.zeros(len(hours), bool))


class Cases:
    """The state of some cases, of which fewer and fewer go on.

    Attributes:
        shed: MW so far, for all cases.
        injections: As the islands have balanced, likewise.
        going: The positions of those that go on. All else is for these alone.
        per_rating: By (case, branch): 1 / the MW that its circuits left can carry; 0 without any.
    """

    def __init__(self, area: Area, hours: np.ndarray) -> None:
        self._area = area
        self.shed = np.zeros(len(hours))
        self.injections = area.injections[hours]
        self.going = np.arange(len(hours))
        self.per_rating = np.tile(1 / area.rating, (len(hours), 1))
        self._left = np.ones(self.per_rating.shape)  # the share of each branch that is in service
        self._intact_flows = area.flows[hours]  # as the injections would cause them with no loss
        self._losses = Losses(area.transfer, len(hours))
        self._is_unbalanced = np.zeros(len(hours), bool)

    def keep(self, chosen: np.ndarray) -> None:
        """All others have ended."""
        if chosen.all():
            return
        self.going = self.going[chosen]
        self.per_rating = self.per_rating[chosen]
        self._left = self._left[chosen]
        self._intact_flows = self._intact_flows[chosen]
        self._is_unbalanced = self._is_unbalanced[chosen]
        self._losses.keep(chosen)

    def share_left(self, branches: np.ndarray) -> np.ndarray:
        """Of one branch in each case."""
        return self._left[np.arange(len(branches)), branches]

    def lose(self, branches: np.ndarray, share: np.ndarray) -> None:
        """A share of one branch in each case, or nothing for NO_BRANCH."""
        share = np.where(branches == NO_BRANCH, 0, share)
        if not share.any():
            return
        case = np.arange(len(branches))
        left = self._left[case, branches] - share
        self._left[case, branches] = left
        rating = self._area.rating[branches] * np.where(left > 0, left, np.inf)
        self.per_rating[case, branches] = 1 / rating
        self._is_unbalanced |= self._losses.add(branches, share)

    def loading(self) -> np.ndarray:
        """By (case, branch), once every new island has balanced."""
        loading = np.abs(self.settled_flows())
        loading *= self.per_rating
        return loading

    def settled_flows(self) -> np.ndarray:
        """MW by (case, branch), once every new island has balanced."""
        split = np.flatnonzero(self._is_unbalanced)
        if len(split):
            before = self.injections[self.going[split]]
            after, shed = rebalanced(before, self._islands(split), self._area.abroad)
            self.injections[self.going[split]] = after
            self.shed[self.going[split]] += shed
            self._intact_flows[split] += (after.net - before.net) @ self._area.ptdf
            self._is_unbalanced[split] = False
        return self._losses.flows(self._intact_flows)

    def _islands(self, chosen: np.ndarray) -> np.ndarray:
        """By (chosen case, node). No two cases share a number."""
        area = self._area
        case, branch = np.nonzero(self._left[chosen])
        first_node = case * area.node_count
        starts = first_node + area.starts[branch]
        ends = first_node + area.ends[branch]
        return components(len(chosen) * area.node_count, starts, ends).reshape(len(chosen), -1)
