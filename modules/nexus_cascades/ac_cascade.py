"""Cascades in AC, one case after another."""

from dataclasses import replace

import numpy as np

from nexus_cascades.ac_area import AcArea
from nexus_cascades.area import Injections, rebalanced
from nexus_cascades.cascade import Endings, Tripping
from nexus_cascades.losses import NO_BRANCH
from nexus_kit.grid import components

# Both after AC-CFM (Noebels, Preece and Panteli, 2022).
_SHED_STEP = 0.05  # of a bus's demand before the outage
_STEPS_AT_LOW_VOLTAGE = 5  # after which all the rest goes


def ac_cascades(ac: AcArea, outages: np.ndarray, hours: np.ndarray, tripping: Tripping) -> Endings:
    """With the arguments of `cascades`."""
    cases = [_Case(ac, hour) for hour in hours]
    traces = [case.follow(outage, tripping) for case, outage in zip(cases, outages, strict=True)]
    turns = max((sum(map(len, trace)) for trace in traces), default=0)
    tripped = np.full((len(cases), turns), NO_BRANCH)
    step = np.zeros(tripped.shape, int)
    for case, trace in enumerate(traces):
        sizes = list(map(len, trace))
        tripped[case, : sum(sizes)] = np.concatenate([np.zeros(0, int), *trace])
        step[case, : sum(sizes)] = np.repeat(np.arange(len(trace)), sizes)
    return Endings(
        shed=np.array([case.shed for case in cases]),
        tripped=tripped,
        step=step,
        first_loading=np.array([case.first_loading for case in cases]),
        has_diverged=np.array([case.has_diverged for case in cases]),
    )


class _Case:
    """One outage in one hour."""

    def __init__(self, ac: AcArea, hour: int) -> None:
        self._ac = ac
        self._area = ac.area
        self._hour = hour
        self._state = ac.area.injections[np.array([hour])]
        self._demand = self._state.demand[0].copy()  # by node, before the outage
        self._left = np.ones(len(ac.admittances.starts))  # by branch of the grid
        self._voltage = ac.first_guess(hour)  # by bus; 0 where it is dark
        self._island = ac.area.network.island  # by bus
        self._steps_shed = np.zeros(len(self._demand), int)  # by node
        self.first_loading = 0.0
        self.has_diverged = False

    @property
    def shed(self) -> float:
        """The MW so far."""
        return float((self._demand - self._state.demand[0]).sum())

    def follow(self, outage: np.ndarray, tripping: Tripping) -> list[np.ndarray]:
        """To its end. Gives the branches that trip in each step."""
        area = self._area
        outage = outage[outage != NO_BRANCH]
        self._lose(outage, 1 / area.circuits[outage])
        trace: list[np.ndarray] = []
        while True:
            for number in np.unique(self._island[self._ac.at_home & (self._voltage != 0)]):
                self._settle(np.flatnonzero(self._island == number))
            left = self._left[area.branches]
            loading = self._ac.loading(self._voltage) * (left > 0)
            if not trace:
                self.first_loading = loading.max(initial=0)
            if not tripping.goes_on(loading[None]).any():
                return trace
            (branches,) = tripping.branches(loading[None])
            trace.append(branches)
            self._lose(branches, left[branches])

    def _lose(self, branches: np.ndarray, shares: np.ndarray) -> None:
        """Each new island then balances as in a DC cascade."""
        lost = self._area.branches[branches]
        self._left[lost] -= shares
        if self._left[lost].all():
            return
        ends = self._ac.admittances
        is_on = self._left > 0
        self._island = components(len(self._voltage), ends.starts[is_on], ends.ends[is_on])
        self._state = self._balanced(self._state)

    def _balanced(self, state: Injections) -> Injections:
        island = np.zeros((1, self._area.node_count), int)
        island[0, self._area.node] = self._island
        return rebalanced(state, island, self._area.abroad)[0]

    def _settle(self, buses: np.ndarray) -> None:
        """Shed load in one island, until its flow converges with no voltage too low."""
        while True:
            voltage = self._flow(self._state, buses)
            if voltage is None:
                voltage = self._cut_until_it_converges(buses)
            self._voltage[buses] = voltage
            is_low = (np.abs(voltage) < self._ac.min_voltage[buses]) & self._ac.at_home[buses]
            nodes = self._area.node[buses[is_low]]
            nodes = nodes[self._state.demand[0, nodes] > 0]
            if not len(nodes):
                return
            self._steps_shed[nodes] += 1
            has_steps = self._steps_shed[nodes] <= _STEPS_AT_LOW_VOLTAGE
            demand = self._state.demand.copy()
            lowered = np.maximum(demand[0, nodes] - _SHED_STEP * self._demand[nodes], 0)
            demand[0, nodes] = lowered * has_steps
            self._state = self._balanced(replace(self._state, demand=demand))

    def _flow(self, state: Injections, buses: np.ndarray) -> np.ndarray | None:
        """From the last voltages; or where those mislead, from a flat start."""
        for start in (self._voltage[buses], np.ones(len(buses), complex)):
            voltage = self._ac.flow(self._hour, state, self._left, buses, start)
            if voltage is not None:
                break
        return voltage

    def _cut_until_it_converges(self, buses: np.ndarray) -> np.ndarray:
        """Cut the island's load and generation at home, by the fewest steps that give a solution.

        If none does, it goes dark, and its voltages are 0.
        """
        nodes = self._area.node[buses[self._ac.at_home[buses]]]
        self.has_diverged |= bool(self._state.demand[0, nodes].any())

        def cut(steps: int) -> Injections:
            kept = np.ones(self._area.node_count)
            kept[nodes] = max(1 - steps * _SHED_STEP, 0)
            return self._balanced(Injections(*(own * kept for own in vars(self._state).values())))

        all_steps = round(1 / _SHED_STEP)
        for steps in range(1, all_steps if self._state.demand[0, nodes].any() else 0):
            state = cut(steps)
            if (voltage := self._flow(state, buses)) is not None:
                self._state = state
                return voltage
        self._state = cut(all_steps)
        return np.zeros(len(buses), complex)
