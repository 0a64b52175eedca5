"""The tables `loads`, `carriers`, `converters` and `stores`, as variables of the fleet."""

from typing import Any

import numpy as np
import pandas as pd

from nexus_interfaces.arrays import local
from nexus_scenario.scenario import Scenario


def in_service(scenario: Scenario, table: str) -> pd.DataFrame:
    """Its rows of the year studied, each with its `zone`, sorted by its first column."""
    frame = scenario.records[table].frame.assign(zone=scenario.zones_of(table))
    return frame[scenario.in_service(table)].set_index(frame.columns[0], drop=False).sort_index()


def balances_of(scenario: Scenario) -> pd.DataFrame:
    """The rows of `carriers`, labelled as in `CH:hydrogen`."""
    carriers = in_service(scenario, "carriers")
    return carriers.set_axis(carriers.zone + ":" + carriers.carrier).sort_index()


def balances_burnt(scenario: Scenario, table: str) -> np.ndarray:
    """For each row of `units` or `candidates`, the balance that its fuel comes from, or ""."""
    records = scenario.records[table]
    labels = scenario.zones_of(table) + ":" + records["fuel"]
    burns = np.isin(labels, balances_of(scenario).index) & (records["kind"] == "thermal")
    return np.where(burns, labels, "")


def sectors_of(scenario: Scenario, units: pd.DataFrame) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fleet's labels and variables. A table without rows gives none."""
    tables = {
        "sector_load": _loads(scenario),
        "balance": _balances(scenario),
        "converter": _converters(scenario),
        "store": _stores(scenario),
    }
    tables = {dim: table for dim, table in tables.items() if len(table)}
    values: dict[str, Any] = {
        f"{dim.removeprefix('sector_')}_{name}": column
        for dim, table in tables.items()
        for name, column in table.items()
    }
    if "sector_load" in tables:
        clock = local(scenario.hours, scenario.settings.timezone)
        values["local_day"] = clock.values.astype("datetime64[D]").astype(int)
    burnt = pd.Series(balances_burnt(scenario, "units"), scenario.records["units"]["unit"])
    values["unit_fuel"] = units.fuel.mask(burnt[units.index] != "", "")
    if "balance" in tables:
        values["unit_balance"] = burnt[units.index]
    return {dim: table.index for dim, table in tables.items()}, values


def _loads(scenario: Scenario) -> pd.DataFrame:
    loads = in_service(scenario, "loads")
    return loads[["sector", "zone", "carrier", "profile", "max_shift", "shift_cost"]].assign(
        bus=loads.bus.where(loads.bus.isin(scenario.records["buses"]["bus"]), ""),
        size=loads.size_mw,
        min_profile=loads.min_profile.mask(loads.min_profile == "", loads.profile),
        max_profile=loads.max_profile.mask(loads.max_profile == "", loads.profile),
        window=loads.window_h,
        ahead=loads.ahead_h,
        behind=loads.behind_h,
    )


def _balances(scenario: Scenario) -> pd.DataFrame:
    balances = balances_of(scenario)
    return balances[["carrier", "zone", "import_price"]].assign(import_capacity=balances.import_mw)


def _converters(scenario: Scenario) -> pd.DataFrame:
    converters = in_service(scenario, "converters")
    as_they_are = ["bus", "technology", "input", "output", "cost", "min_load", "availability"]
    return converters[[*as_they_are, "fixed_cost"]].assign(
        efficiency=converters.efficiency.where(converters.output != "", 0.0),
        capacity=converters.capacity_mw,
        co2=converters.co2_t_per_mwh,
        investment_cost=0.0,
    )


def _stores(scenario: Scenario) -> pd.DataFrame:
    stores = in_service(scenario, "stores")
    initial_level = stores.initial_level.fillna(0)
    return stores[["zone", "carrier", "standing_loss"]].assign(
        capacity=stores.capacity_mwh,
        fill_hours=stores.fill_h,
        empty_hours=stores.empty_h,
        is_cyclic=stores.initial_level.isna(),
        initial_level=initial_level,
        final_level=stores.final_level.fillna(initial_level),
        investment_cost=0.0,
    )
