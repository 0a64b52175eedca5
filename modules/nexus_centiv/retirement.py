"""Plants that close early, as they do not earn their fixed cost."""

import numpy as np
import pandas as pd

from nexus_interfaces import Expansion, Investments
from nexus_interfaces.arrays import share

# What shrinks with a plant's size.
_EXTENSIVE = (
    *("capacity", "min_output", "stable_output", "ramp", "ramp_down", "start_limit", "stop_limit"),
    *("start_cost", "stop_cost", "no_load_cost", "cold_cost", "initial_output"),
)


def retirable(fleet: Investments, is_planned: np.ndarray) -> pd.Index:
    """The units that could save a fixed cost. `is_planned` is by unit. Reservoirs always stay."""
    saves = fleet.fixed_cost.values * fleet.capacity.values > 0
    generates = np.isin(fleet.kind.values, ("thermal", "variable"))
    return fleet.labels("unit")[is_planned & generates & saves]


def retired_earlier(earlier: Expansion | None) -> pd.Series:
    """MW by unit."""
    if earlier is None or "retired" not in earlier:
        return pd.Series(dtype=float)
    return earlier.retired.to_series()


def without(fleet: Investments, retired: pd.Series) -> Investments:
    """The fleet less these MW, by unit."""
    if retired.empty:
        return fleet
    closed = retired.reindex(fleet.labels("unit"), fill_value=0).to_numpy()
    kept = fleet.capacity.copy(data=1 - share(closed, fleet.capacity.values).clip(max=1))
    scaled = {}
    for name in filter(fleet.__contains__, _EXTENSIVE):
        values = fleet.data[name]
        own = kept.sel(unit=values[values.dims[0]].values).values
        scaled[name] = (values.values.T * own).T
    return fleet.replace(**scaled)
