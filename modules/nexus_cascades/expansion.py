"""Which branches get a circuit, and what that costs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nexus import warn
from nexus.messages import listing
from nexus_cascades.assessment import Assessment, Trials
from nexus_cascades.options import Options
from nexus_interfaces import Grid, GridUpgrades

_BATCH = 4  # the most harmful branches, which get a circuit each in one round
_GAIN = 0.99  # a round counts if it takes 1 % off the risk
_ROUNDS_WITHOUT_GAIN = 3  # parallel lines may need several before any overload ends
_EARTH_KM = 6371
_DETOUR = 1.2  # a route's length, over the straight distance
_UNKNOWN_KM = 50


@dataclass(frozen=True)
class Design:
    """Added circuits for every branch of the grid, and the risk with them."""

    added: np.ndarray
    assessment: Assessment


Assess = Callable[[np.ndarray], Design]


def is_within(risk: float, reference: float) -> bool:
    """Whether a risk is at most the reference, but for rounding."""
    return risk <= reference * (1 + 1e-6) + 1e-9


def upgraded(
    grid: Grid,
    added: np.ndarray,
    trials: Trials,
    current: Assessment,
    reference: float,
    room: int,
    options: Options,
) -> Design:
    """Add up to `room` circuits until the risk is at the reference, and keep those that it needs.

    If it cannot be reached, those stay that the lowest risk needs.
    """

    def assessed(circuits: np.ndarray) -> Design:
        return Design(circuits, trials.assess(GridUpgrades.of(grid, circuits).apply(grid)))

    start = Design(added, current)
    best = _grown(start, assessed, trials.branches, reference, room)
    dearest_first = np.argsort(-_circuit_costs(grid, options)[trials.branches], kind="stable")
    aim = max(reference, best.assessment.risk)
    return _pruned(best, start, assessed, trials.branches[dearest_first], aim)


def _grown(
    start: Design, assessed: Assess, branches: np.ndarray, reference: float, room: int
) -> Design:
    """In rounds, each of which gives the most harmful branches a circuit."""
    best = trial = start
    rounds_without_gain = 0
    while not is_within(best.assessment.risk, reference):
        harm = (trial.assessment.started + trial.assessment.spread).round(9)
        room_left = room - int((trial.added - start.added).sum())
        count = min(_BATCH, int(np.count_nonzero(harm)), room_left)
        if count <= 0 or rounds_without_gain == _ROUNDS_WITHOUT_GAIN:
            break
        added = trial.added.copy()
        added[branches[np.argsort(-harm, kind="stable")[:count]]] += 1
        trial = assessed(added)
        rounds_without_gain += 1
        risk = trial.assessment.risk
        if risk < _GAIN * best.assessment.risk or is_within(risk, reference):
            best = trial
            rounds_without_gain = 0
    return best


def _pruned(
    best: Design, start: Design, assessed: Assess, branches: np.ndarray, aim: float
) -> Design:
    """Take out each new circuit in turn, until the risk needs all that are left to meet `aim`."""
    needed: set[int] = set()
    while True:
        new = branches[(best.added > start.added)[branches]]
        doubtful = next((branch for branch in new if branch not in needed), None)
        if doubtful is None:
            return best
        added = best.added.copy()
        added[doubtful] -= 1
        trial = assessed(added) if (added != start.added).any() else start
        if is_within(trial.assessment.risk, aim):
            best = trial
            needed.clear()  # in a meshed grid, one circuit may have made another necessary
        else:
            needed.add(doubtful)


def with_cost(grid: Grid, added: np.ndarray, options: Options) -> GridUpgrades:
    """From a count of added circuits for every branch."""
    labels = grid.labels("branch")
    chosen = added > 0
    is_line = grid.branch_kind.values == "line"
    length = _lengths(grid)
    unmeasured = labels[chosen & is_line & np.isnan(length)]
    if len(unmeasured):
        warn(f"with no length or coordinates, {listing(unmeasured)} cost as {_UNKNOWN_KM} km")
    unrated = labels[chosen & (grid.rating.values == 0)]
    if len(unrated):
        warn(f"with no rating, the circuits of {listing(unrated)} have no cost")

    cost = added * _circuit_costs(grid, options)
    return GridUpgrades.of(grid, added).replace(cost=cost[chosen])


def _circuit_costs(grid: Grid, options: Options) -> np.ndarray:
    """Of one more circuit, by branch."""
    line_cost = options.line_cost * np.nan_to_num(_lengths(grid), nan=_UNKNOWN_KM)
    cost_per_mw = np.where(grid.branch_kind.values == "line", line_cost, options.transformer_cost)
    return cost_per_mw * grid.rating.values / grid.circuits.values


def _lengths(grid: Grid) -> np.ndarray:
    """km by branch: as given, or else from the coordinates, or else NaN."""
    place = np.radians(grid.data[["lon", "lat"]].to_dataframe())
    start_lon, start_lat = place.reindex(grid.from_bus.values).to_numpy().T
    end_lon, end_lat = place.reindex(grid.to_bus.values).to_numpy().T
    eastward = (start_lon - end_lon) * np.cos((start_lat + end_lat) / 2)
    distance = _EARTH_KM * np.hypot(eastward, start_lat - end_lat)
    return np.where(grid.length.values > 0, grid.length.values, np.maximum(_DETOUR * distance, 1))
