"""One outage's cascades, for all hours at once as long as they take the same course."""

from dataclasses import dataclass

import numpy as np

from nexus_cascades.area import Area, Injections, rebalanced
from nexus_grid.outages import flows_after
from nexus_grid.topology import components

_SLACK = 1e-5  # a schedule in single precision may pass a rating that the market only reached


@dataclass(frozen=True)
class Course:
    """The state of some hours, after the same trips."""

    hours: np.ndarray
    lost: np.ndarray  # the share of each branch that is out
    tripped: tuple[int, ...]
    injections: Injections
    intact_flows: np.ndarray  # what these injections would cause with every branch in service
    shed: np.ndarray
    splits: int = 0


def cascade(area: Area, outage: np.ndarray, trip_loading: float) -> list[Course]:
    """Each branch of `outage` loses a circuit. Then the most overloaded branch trips, until none is overloaded."""
    lost, count = np.zeros(len(area.branches)), len(area.flows)
    lost[outage] = 1 / area.circuits[outage]
    ended: list[Course] = []
    going = [Course(np.arange(count), lost, (), area.injections, area.flows, np.zeros(count))]
    while going:
        course, flows = settled(area, going.pop())
        loading = np.abs(flows) / np.where(course.lost < 1, area.rating * np.maximum(1 - course.lost, 1e-9), np.inf)
        # Rounded, so that equally loaded branches trip in the order of their names on every machine.
        worst = np.where(loading.max(axis=1) > trip_loading + _SLACK, loading.round(9).argmax(axis=1), -1)
        for branch in np.unique(worst):
            own, lost = worst == branch, course.lost.copy()
            if branch >= 0:
                lost[branch] = 1
            tripped = (*course.tripped, branch) if branch >= 0 else course.tripped
            state = course.injections[own], course.intact_flows[own], course.shed[own]
            (going if branch >= 0 else ended).append(Course(course.hours[own], lost, tripped, *state, course.splits))
    return ended


def settled(area: Area, course: Course) -> tuple[Course, np.ndarray]:
    """With every new island balanced, and the flows."""
    flows, splits = flows_after(course.intact_flows, area.transfer, course.lost)
    if splits == course.splits:
        return course, flows
    closed = course.lost < 1
    after, shed = rebalanced(
        course.injections, components(area.count, area.starts[closed], area.ends[closed]), area.abroad
    )
    intact = course.intact_flows + (after.net - course.injections.net) @ area.ptdf
    course = Course(course.hours, course.lost, course.tripped, after, intact, course.shed + shed, splits)
    return course, flows_after(intact, area.transfer, course.lost)[0]
