"""Which branches get a circuit, and what that costs."""

import numpy as np

from nexus import warn
from nexus.messages import listing
from nexus_cascades.assessment import Assessment, Trials
from nexus_cascades.options import Options
from nexus_interfaces import Grid, GridUpgrades
from nexus_kit.grid import focus_branches

_TRIES = 3
_GAIN = 0.99  # upgrades must take at least 1 % off the risk
_EARTH_KM = 6371
_DETOUR = 1.2  # a route's length, over the straight distance
_UNKNOWN_KM = 50


def upgraded(
    grid: Grid, added: np.ndarray, trials: Trials, current: Assessment, count: int
) -> tuple[np.ndarray, Assessment] | None:
    """One more circuit on the worst few branches; if that does not lower the risk, on the next."""
    harm = (current.started + current.spread).round(9)
    worst_first = np.argsort(-harm, kind="stable")[: np.count_nonzero(harm)]
    ranking = focus_branches(grid)[worst_first]
    for start in range(0, min(len(ranking), _TRIES * count), count):
        trial = added.copy()
        trial[ranking[start : start + count]] += 1
        after = trials.assess(GridUpgrades.of(grid, trial).apply(grid))
        if after.risk < _GAIN * current.risk:
            return trial, after
    return None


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

    line_cost = options.line_cost * np.nan_to_num(length, nan=_UNKNOWN_KM)
    cost_per_mw = np.where(is_line, line_cost, options.transformer_cost)
    added_mw = added * grid.rating.values / grid.circuits.values
    return GridUpgrades.of(grid, added).replace(cost=(cost_per_mw * added_mw)[chosen])


def _lengths(grid: Grid) -> np.ndarray:
    """km by branch: as given, or else from the coordinates, or else NaN."""
    place = np.radians(grid.data[["lon", "lat"]].to_dataframe())
    start_lon, start_lat = place.reindex(grid.from_bus.values).to_numpy().T
    end_lon, end_lat = place.reindex(grid.to_bus.values).to_numpy().T
    eastward = (start_lon - end_lon) * np.cos((start_lat + end_lat) / 2)
    distance = _EARTH_KM * np.hypot(eastward, start_lat - end_lat)
    return np.where(grid.length.values > 0, grid.length.values, np.maximum(_DETOUR * distance, 1))
