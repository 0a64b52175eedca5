"""What has been built: a table with a row for each candidate and year of building."""

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.messages import listing
from nexus_interfaces import Candidates, Expansion, Fleet, Investments
from nexus_interfaces.arrays import share

_COLUMNS = ["candidate", "technology", "capacity", "built_in", "last_year", "investment_cost"]
_TAKEN_FROM_CANDIDATE = [name for name in Candidates.variables if name in Fleet.variables]
_USED_UP_MW = 1e-6


def still_standing(earlier: Expansion | None, candidates: pd.DataFrame, year: int) -> pd.DataFrame:
    """What earlier years have built, less what has retired."""
    built = earlier.data[_COLUMNS].to_dataframe() if earlier else pd.DataFrame(columns=_COLUMNS)
    built = built[built.last_year >= year]
    lost = built.index[~built.candidate.isin(candidates.index)]
    if len(lost):
        raise InputError(
            f"{listing(lost)} still stand in {year}, "
            "but their candidates are gone from the scenario"
        )
    return built


def still_open(candidates: pd.DataFrame, standing: pd.DataFrame) -> pd.DataFrame:
    """The candidates of which more can be built, with the potential that is left."""
    used = standing.groupby("candidate").capacity.sum().astype(float)
    left = candidates.potential - used.reindex(candidates.index, fill_value=0)
    return candidates.assign(potential=left)[left > _USED_UP_MW]


def vintage(candidates: pd.DataFrame, capacity: pd.Series, year: int) -> pd.DataFrame:
    """The units that come of building these MW, by candidate, in this year."""
    chosen = candidates.loc[capacity.index]
    built = {
        "candidate": chosen.index,
        "technology": chosen.technology,
        "capacity": capacity,
        "built_in": year,
        "last_year": year + np.ceil(chosen.lifetime.astype(float)) - 1,
        "investment_cost": chosen.annuity * capacity,
    }
    return pd.DataFrame(built, chosen.index).rename(index=lambda name: f"{name} {year}")


def with_built(
    investments: Investments, candidates: pd.DataFrame, built: pd.DataFrame
) -> Investments:
    """With these units added to the fleet."""
    if built.empty:
        return investments
    taken = built.index.intersection(investments.labels("unit"))
    if len(taken):
        raise InputError(
            f"a new unit would be called {taken[0]!r}, like one of the scenario. "
            "Rename the candidate."
        )
    own = candidates.loc[built.candidate]
    capacity = built.capacity.to_numpy(float)
    units = {
        name: own[name].to_numpy(Candidates.variables[name].dtype) for name in _TAKEN_FROM_CANDIDATE
    }
    units["capacity"] = capacity
    units["investment_cost"] = built.investment_cost.to_numpy(float)
    units["storage_capacity"] = capacity * own.storage_hours.to_numpy(float)
    units["charge_capacity"] = capacity * (own.kind.to_numpy() == "storage")
    if units["cyclic"].any() and "cyclic" not in investments:
        investments = investments.replace(cyclic=False)
    in_blocks = share(capacity, own.block.to_numpy(float)).round()
    units["blocks"] = np.maximum(units["blocks"], in_blocks)
    if units["forced_outage_rate"].any() and "forced_outage_rate" not in investments:
        investments = investments.replace(forced_outage_rate=0.0, repair_hours=24.0, blocks=1.0)
    return investments.with_units(units, list(built.index))
