"""What a scenario says of outages, and of the reserves against them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus_interfaces import Fleet
from nexus_interfaces.arrays import local
from nexus_interfaces.water import kept_water
from nexus_scenario.scenario import Scenario
from nexus_scenario.sectors import balances_burnt

_NOISE_MWH = 0.05


def faults(scenario: Scenario) -> Iterator[str]:
    """Outages that no hourly chances can give, and reserves that cannot be."""
    for table, key in (("units", "unit"), ("candidates", "candidate"), ("links", "link")):
        rows = scenario.records[table]
        rate = rows["forced_outage_rate"]
        # A block is up for at least an hour between two outages.
        is_too_often = (rate < 1) & (rate * (1 + rows["repair_h"]) > rows["repair_h"])
        message = "forced_outage_rate of {} cannot be reached with so short a repair_h"
        yield from rows.at(is_too_often, message, key)

    units = scenario.records["units"]
    is_reserve = units["strategic_reserve"] > 0
    message = "{} is a strategic_reserve, so its kind must be thermal. For dams, see hydro_reserves"
    yield from units.at(is_reserve & ~np.isin(units["kind"], ("thermal", "")), message, "unit")
    message = "{} is a strategic_reserve, so it must buy its fuel, and cannot burn a carrier"
    yield from units.at(is_reserve & (balances_burnt(scenario, "units") != ""), message, "unit")
    yield from scenario.records["hydro_reserves"].repeated("zone", "first_month")


def outages_of(rows: pd.DataFrame, prefix: str = "") -> dict[str, pd.Series]:
    """The variables of outages, if any of these rows can fail. Links' have a `prefix`."""
    if not rows.forced_outage_rate.any():
        return {}
    return {
        f"{prefix or 'forced_'}outage_rate": rows.forced_outage_rate,
        f"{prefix}repair_hours": rows.repair_h,
        f"{prefix}blocks": rows.blocks,
    }


def reserves_of(scenario: Scenario, units: pd.DataFrame) -> tuple[dict[str, Any], dict[str, Any]]:
    """The labels and the variables that both kinds of reserve add to the fleet."""
    is_reserve = units.strategic_reserve > 0
    values: dict[str, Any] = {"strategic_reserve": is_reserve} if is_reserve.any() else {}
    records = scenario.records["hydro_reserves"]
    rows = records.frame[records["reserve_mwh"] > 0]
    if rows.empty:
        return {}, values

    by_month = pd.DataFrame(0.0, range(1, 13), sorted(set(rows.zone)))
    for row in rows.itertuples():
        is_held = (by_month.index - row.first_month) % 12 <= (row.last_month - row.first_month) % 12
        by_month.loc[is_held, row.zone] += row.reserve_mwh
    zone = units.bus.map(scenario.records["buses"].frame.set_index("bus").zone)
    keeps = zone.where((units.kind == "dam") & zone.isin(by_month.columns), "")
    room = units.storage_mwh.groupby(keeps).sum().reindex(by_month.columns, fill_value=0)
    for name in room.index[by_month.max() > room]:
        raise InputError(
            f"{records.place}: {name} is to keep {by_month[name].max():,.0f} MWh, but its dams "
            f"hold only {room[name]:,.0f}"
        )
    month = local(scenario.hours, scenario.settings.timezone).month
    values |= {"hydro_reserve": by_month.loc[month].to_numpy(), "reserves_for": keeps}
    return {"reserving_zone": by_month.columns}, values


def warn_of_lacking_water(fleet: Fleet) -> None:
    """For a hydro reserve that the dams cannot fill in time."""
    if (kept := kept_water(fleet)) is None:
        return
    for zone, reserve in fleet.hydro_reserve.to_pandas().items():
        lack = reserve - kept @ (fleet.reserves_for.values[fleet.reservoirs()] == zone)
        if lack.max() > _NOISE_MWH:
            warn(
                f"even if they release nothing, the dams of {zone} lack {lack.max():,.0f} MWh of "
                f"their hydro reserve on {lack.idxmax():%Y-%m-%d}"
            )
