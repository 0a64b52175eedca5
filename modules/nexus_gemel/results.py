"""An equilibrium as the dataset `economy`."""

from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.messages import suggest
from nexus_gemel.accounts import Benchmark
from nexus_gemel.equilibrium import State
from nexus_gemel.households import Groups
from nexus_gemel.scaling import OTHER_UTILITIES
from nexus_interfaces import EconomyBase
from nexus_interfaces.arrays import share

_DIGITS = 12  # of what the loop watches, so that no shock gives exactly 1


def totals(state: State, unit: float) -> dict[str, float]:
    """Those of the whole economy. `unit` is what 1 in the accounts is worth."""
    return {
        "demand_scale": round(state.electricity_use, _DIGITS),
        "variable_cost_index": round(state.materials_price, _DIGITS),
        "fixed_cost_index": round(state.wage, _DIGITS),
        "investment_cost_index": round(state.investment_price, _DIGITS),
        "capital_price": state.rental,
        "gdp": state.gdp,
        "welfare": state.welfare,
        "welfare_change": state.equivalent_variation.sum() * unit,
    }


def of_sectors(state: State, benchmark: Benchmark) -> pd.DataFrame:
    """By sector."""
    columns = {"sector_output": state.output, "sector_price": state.user_prices}
    return pd.DataFrame(columns, benchmark.sectors).drop(OTHER_UTILITIES, errors="ignore")


def of_users(state: State, benchmark: Benchmark, intensity: pd.Series | None) -> pd.DataFrame:
    """By user. `intensity` is the CO2 in 1 of each one's fuels, if emissions are asked for."""
    before = benchmark.purchases("electricity")
    now = benchmark.is_sector("electricity") @ state.purchases
    table = pd.DataFrame(index=benchmark.users)
    table["user_demand_scale"] = np.where(before > 0, share(now, before), state.electricity_use)
    if intensity is not None:
        table["emissions"] = intensity * (benchmark.is_sector("fuels") @ state.purchases)
        table["reference_emissions"] = intensity * benchmark.purchases("fuels")
    return table.drop("electricity")


def of_loads(base: EconomyBase, users: pd.DataFrame) -> pd.DataFrame:
    """By the sector of the table `loads`: the scale of the user that it answers like."""
    like = base.answers_like.to_series()
    for sector, user in like[~like.isin(users.index)].items():
        raise InputError(
            f"scenario.yaml: answers_like gives {sector} the user {user!r}, which the social "
            f"accounting matrix lacks. {suggest(user, users.index)}"
        )
    return like.map(users.user_demand_scale).round(_DIGITS).to_frame("load_scale")


def of_groups(state: State, groups: Groups, unit: float) -> pd.DataFrame:
    """By group."""
    columns = {
        "group_welfare_change": state.equivalent_variation * unit,
        "group_welfare": 1 + state.equivalent_variation / groups.consumption,
    }
    return pd.DataFrame(columns, groups.names)


def as_arguments(tables: dict[str, pd.DataFrame]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The labels and the variables of these tables, which are by their dimension."""
    labels = {dim: table.index.to_numpy(str) for dim, table in tables.items()}
    values = {name: own.to_numpy() for table in tables.values() for name, own in table.items()}
    return labels, values
