"""One outage's cascades, for all hours at once as long as they take the same course."""

from dataclasses import dataclass, replace

import numpy as np

from nexus_cascades.area import Area, Injections, rebalanced
from nexus_kit.grid import OVERLOAD_SLACK, components, flows_after

_NO_TRIP = -1


@dataclass(frozen=True)
class Course:
    """The state of some hours, after the same trips."""

    hours: np.ndarray  # positions among the area's
    lost: np.ndarray  # the share of each branch that is out
    tripped: tuple[int, ...]
    injections: Injections
    intact_flows: np.ndarray  # what these injections would cause with every branch in service
    shed: np.ndarray  # MW by hour
    splits: int = 0  # how many islands have broken off

    def only(self, chosen: np.ndarray) -> "Course":
        """Some of its hours."""
        return replace(
            self,
            hours=self.hours[chosen],
            injections=self.injections[chosen],
            intact_flows=self.intact_flows[chosen],
            shed=self.shed[chosen],
        )

    def after_trip(self, branch: int) -> "Course":
        """With all circuits of this branch out."""
        lost = self.lost.copy()
        lost[branch] = 1
        return replace(self, lost=lost, tripped=(*self.tripped, branch))


def cascade(area: Area, outage: np.ndarray, trip_loading: float) -> list[Course]:
    """Each branch of `outage` loses a circuit.

    Then the most overloaded trips, until none is left.
    """
    lost = np.zeros(len(area.branches))
    lost[outage] = 1 / area.circuits[outage]
    count = len(area.flows)
    going = [Course(np.arange(count), lost, (), area.injections, area.flows, np.zeros(count))]
    ended: list[Course] = []
    while going:
        course, flows = settled(area, going.pop())
        rating = np.where(course.lost < 1, area.rating * np.maximum(1 - course.lost, 1e-9), np.inf)
        loading = np.abs(flows) / rating
        overloaded = loading.max(axis=1) > trip_loading + OVERLOAD_SLACK
        # Rounded, so that equally loaded branches trip in the area's order on any machine.
        next_trip = np.where(overloaded, loading.round(9).argmax(axis=1), _NO_TRIP)
        for branch in np.unique(next_trip):
            same_course = course.only(next_trip == branch)
            if branch == _NO_TRIP:
                ended.append(same_course)
            else:
                going.append(same_course.after_trip(branch))
    return ended


def settled(area: Area, course: Course) -> tuple[Course, np.ndarray]:
    """With every new island balanced; and the flows, by (hour, branch)."""
    flows, splits = flows_after(course.intact_flows, area.transfer, course.lost)
    if splits == course.splits:
        return course, flows
    closed = course.lost < 1
    island = components(area.node_count, area.starts[closed], area.ends[closed])
    injections, shed = rebalanced(course.injections, island, area.abroad)
    intact_flows = course.intact_flows + (injections.net - course.injections.net) @ area.ptdf
    flows, _ = flows_after(intact_flows, area.transfer, course.lost)
    balanced = replace(
        course,
        injections=injections,
        intact_flows=intact_flows,
        shed=course.shed + shed,
        splits=splits,
    )
    return balanced, flows
