"""Which branches get a circuit, and what that costs."""

import numpy as np

from nexus import warn
from nexus.errors import listing
from nexus_cascades.assessment import Assessment, Trials
from nexus_cascades.options import Options
from nexus_grid.topology import focus_branches
from nexus_interfaces import Grid, GridUpgrades

_TRIES = 3
_GAIN = 0.99  # upgrades must take at least 1 % off the risk
_EARTH_KM, _DETOUR, _UNKNOWN_KM = 6371, 1.2, 50


def upgraded(
    grid: Grid, added: np.ndarray, trials: Trials, now: Assessment, count: int
) -> tuple[np.ndarray, Assessment] | None:
    """One more circuit on the worst few branches; or, if that does not lower the risk, on the next worst."""
    harm = (now.started + now.spread).round(9)
    ranking = focus_branches(grid)[np.argsort(-harm, kind="stable")[: np.count_nonzero(harm)]]
    for start in range(0, min(len(ranking), _TRIES * count), count):
        trial = added.copy()
        trial[ranking[start : start + count]] += 1
        if (after := trials.assess(GridUpgrades.of(grid, trial).apply(grid))).risk < _GAIN * now.risk:
            return trial, after
    return None


def with_cost(grid: Grid, added: np.ndarray, options: Options) -> GridUpgrades:
    chosen = added > 0
    line, length = (grid.branch_kind == "line").values[chosen], _lengths(grid)[chosen]
    if (unknown := line & np.isnan(length)).any():
        warn(
            f"with no length or coordinates, {listing(grid.labels('branch')[chosen][unknown])} cost as {_UNKNOWN_KM} km"
        )
    if (unrated := grid.rating.values[chosen] == 0).any():
        warn(f"with no rating, the circuits of {listing(grid.labels('branch')[chosen][unrated])} have no cost")
    per_mw = np.where(line, options.line_cost * np.nan_to_num(length, nan=_UNKNOWN_KM), options.transformer_cost)
    return GridUpgrades.of(grid, added).replace(
        cost=per_mw * (added * grid.rating.values / grid.circuits.values)[chosen]
    )


def _lengths(grid: Grid) -> np.ndarray:
    """As given, or else from the coordinates."""
    place = np.radians(grid.data[["lon", "lat"]].to_dataframe())
    start, end = (place.reindex(grid.data[side].values).to_numpy().T for side in ("from_bus", "to_bus"))
    distance = _EARTH_KM * np.hypot((start[0] - end[0]) * np.cos((start[1] + end[1]) / 2), start[1] - end[1])
    return np.where(grid.length.values > 0, grid.length.values, np.maximum(_DETOUR * distance, 1))
