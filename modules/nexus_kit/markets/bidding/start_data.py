"""What it takes to start and run each unit: the scenario's data, or assumptions by technology."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import listing
from nexus_interfaces import Investments
from nexus_interfaces.arrays import blocks
from nexus_kit.investments import plant_type_of
from nexus_kit.options import euro_rate

_OF_A_COMMITTED_UNIT = """
    stable_output start_cost stop_cost no_load_cost min_up min_down initial_hours
    start_limit stop_limit
"""
_LEAST_MW = 100  # smaller units start freely: they would double the problem, and move no price
_LARGEST_PLANT_MW = 2500  # a larger unit is a whole fleet, which no one starts at once
_SET_MW = 1000  # so it counts as equal sets of at most this size
_NO_LOAD_SHARE = 0.1  # of the cost of an hour at the mean available output
_BLOCK_HOURS = 730


@dataclass(frozen=True)
class _Assumed:
    commitment: str
    stable: float = 0  # share of capacity
    least_hours: int = 1  # both on and off
    start_eur_per_mw: float = 0


# By plant type. Neither source paper prints any.
_ASSUMED = {
    "nuclear": _Assumed("fixed", 0.5),
    "lignite": _Assumed("slow", 0.5, 8, 60),
    "coal": _Assumed("slow", 0.4, 6, 50),
    "gas": _Assumed("slow", 0.4, 4, 40),
    "open-cycle gas": _Assumed("none"),
    "oil": _Assumed("none"),
}


def start_data(fleet: Investments, defaults: bool) -> pd.DataFrame:
    """A row for each unit, with the fleet's variables on cycling, and its number of equal `sets`.

    Costs are those of one set. With `defaults`, units without data get their technology's.
    """
    names = _OF_A_COMMITTED_UNIT.split()
    data = pd.DataFrame({name: fleet.by_unit(name) for name in [*names, "ramp_cost"]})
    data = data.assign(commitment=fleet.commitments().astype(object), sets=1.0)
    data.loc[data.commitment.isin(["none", ""]), names] = 0
    lacks = (fleet.kind.values == "thermal") & (fleet.commitments() == "")
    hint = "For our assumptions by technology, set the option defaults"
    if defaults:
        _assume(data, fleet, lacks & (fleet.capacity.values >= _LEAST_MW))
    elif "commitment" not in fleet and lacks.any():
        warn(f"no unit has commitment data, so all start freely. {hint}")
    elif len(added := fleet.labels("unit")[lacks & fleet.added.values]):
        warn(f"added units without commitment data start freely: {listing(added)}. {hint}")
    return data.assign(min_up=data.min_up.clip(1), min_down=data.min_down.clip(1))


def _assume(data: pd.DataFrame, fleet: Investments, lacks: np.ndarray) -> None:
    if not lacks.any():
        return
    technology = fleet.technology.values
    rate = euro_rate(fleet, "start costs")
    no_load_cost = _NO_LOAD_SHARE * np.maximum(_mean_hourly_cost(fleet), 0)
    types = {name: plant_type_of(name) for name in np.unique(technology[lacks])}
    for name, plant_type in types.items():
        if plant_type is None:
            continue
        own = _ASSUMED[plant_type]
        units = lacks & (technology == name)
        size = fleet.capacity.values[units]
        data.loc[units, "commitment"] = own.commitment
        data.loc[units, "stable_output"] = own.stable * size
        if own.commitment == "slow":
            sets = np.where(size > _LARGEST_PLANT_MW, np.ceil(size / _SET_MW), 1)
            data.loc[units, "sets"] = sets
            data.loc[units, ["min_up", "min_down"]] = own.least_hours
            data.loc[units, "start_cost"] = rate * own.start_eur_per_mw * size / sets
            data.loc[units, "no_load_cost"] = no_load_cost[units] / sets
    if assumed := [f"{name} as {own}" for name, own in types.items() if own]:
        warn(f"stable outputs, least times and start costs are assumed: {listing(assumed, 20)}")
    if unknown := [name for name, own in types.items() if not own]:
        warn(f"there are no default commitment data for {listing(unknown)}, which start freely")


def _mean_hourly_cost(fleet: Investments) -> np.ndarray:
    """Of each unit, if it gives all that it has available."""
    hours = len(fleet.labels("time"))
    parts = blocks(hours, _BLOCK_HOURS)
    sums = [fleet.cost_of(fleet.available(part), part).sum(axis=0) for part in parts]
    return np.sum(sums, axis=0) / hours
