"""The datasets of what could be built: centrally, and by consumers."""

import numpy as np
import pandas as pd

from nexus_interfaces import Candidates, Consumers, Fleet
from nexus_kit.investments import COSTS
from nexus_kit.options import euro_rate
from nexus_scenario.adequacy import outages_of
from nexus_scenario.datasets import columns_of, sorted_by
from nexus_scenario.scenario import Scenario
from nexus_scenario.sectors import balances_burnt, in_service

_BATTERY_HOURS = 2  # of a usual home battery: 10 kWh behind an inverter of 5 kW
_ENERGY_PRICE = 50  # EUR/MWh, at which tariffs are as given


def candidates(scenario: Scenario) -> Candidates:
    """What could be built centrally.

    One outside its years stays, with no potential, as earlier years may have built it.
    """
    table = sorted_by(scenario, "candidates", "candidate")
    buildable = (table.start_year <= scenario.year) & (scenario.year <= table.end_year)
    burnt = pd.Series(
        balances_burnt(scenario, "candidates"), scenario.records["candidates"]["candidate"]
    )[table.index]
    is_bought = table.fuel.isin(scenario.series["fuel_prices"].columns) & (burnt == "")
    enlargeable = _enlargeable(scenario)
    return Candidates.build(
        {"candidate": table.index, "enlargeable": enlargeable.index},
        **{f"enlargeable_{name}": values for name, values in enlargeable.items() if len(values)},
        block=table.block_mw if table.block_mw.any() else None,
        cyclic=table.cyclic > 0 if table.cyclic.any() else None,
        unit_balance=burnt if (burnt != "").any() else None,
        currency=scenario.settings.currency,
        given="candidates" in scenario.given,
        **columns_of(table, "technology", "kind", "lifetime", "cost", "fixed_cost", "efficiency"),
        **columns_of(table, "availability", "hedge_ratio", "storage_hours"),
        **columns_of(table, "charge_efficiency", "discharge_efficiency"),
        unit_bus=table.bus,
        potential=np.where(buildable, table.potential_mw, 0),
        overnight_cost=table.investment_cost.where(table.annual_cost.isna(), 0),
        annual_cost=table.annual_cost.fillna(0),
        unit_fuel=table.fuel.where(is_bought, ""),
        co2=table.co2_t_per_mwh,
        **outages_of(table),
    )


def _enlargeable(scenario: Scenario) -> pd.DataFrame:
    """The rows of other tables that have a cost of enlargement, labelled as in `links:DE-NO`."""
    borders = scenario.records["borders"].frame
    links = sorted_by(scenario, "links", "link")
    tables = {
        "borders": borders.set_axis(borders.from_zone + ">" + borders.to_zone).sort_index(),
        "converters": in_service(scenario, "converters"),
        "links": links.assign(is_two_way=links.reverse_rating_mw != 0),
        "stores": in_service(scenario, "stores").rename(columns={"potential_mwh": "potential_mw"}),
    }
    parts = []
    for name, table in tables.items():
        own = table[table.investment_cost.notna() | table.annual_cost.notna()]
        columns = {
            "table": name,
            "row": own.index,
            "potential": own.potential_mw,
            "overnight_cost": own.investment_cost.where(own.annual_cost.isna(), 0),
            "annual_cost": own.annual_cost.fillna(0),
            "lifetime": own.lifetime,
            "is_two_way": own.get("is_two_way", False),
        }
        if len(own):
            parts.append(pd.DataFrame(columns).set_axis(f"{name}:" + own.index))
    return pd.concat(parts) if parts else pd.DataFrame()


def consumers(scenario: Scenario, fleet: Fleet) -> Consumers:
    """Tariffs and rooftops. Blank costs are those of the kit's table for the year."""
    tariffs = sorted_by(scenario, "tariffs", "region")
    rooftops = sorted_by(scenario, "rooftops", "rooftop")

    def filled(column: pd.Series, euros: float, matters: np.ndarray | bool = True) -> pd.Series:
        used = (column.isna() & matters).any()
        rate = euro_rate(fleet, f"{column.name} {euros:,.0f}") if used else 1
        return column.fillna(euros * rate)

    buses = sorted_by(scenario, "buses", "bus")
    groups = buses.region[buses.region.isin(tariffs.index)]
    roof = COSTS["rooftop PV"]
    battery = COSTS["home battery"].investment(scenario.year)

    of_groups = rooftops.region[rooftops.battery_potential_mwh > 0]
    has_batteries = (tariffs.battery_potential_mwh > 0) | tariffs.index.isin(of_groups)
    labels = {"region": tariffs.index, "rooftop": rooftops.index, "grouped_bus": groups.index}
    loads = in_service(scenario, "loads")
    if loads.behind_meter.any():
        labels["sector_load"] = loads.index
    return Consumers.build(
        labels,
        **_of_roofs(rooftops, tariffs),
        is_behind_meter=loads.behind_meter > 0 if loads.behind_meter.any() else None,
        grid_fee=tariffs.grid_fee if tariffs.grid_fee.any() else None,
        bus_region=groups if len(groups) else None,
        currency=scenario.settings.currency,
        **columns_of(tariffs, "retail", "feed_in", "market_link"),
        energy_price=filled(tariffs.energy_price, _ENERGY_PRICE, tariffs.market_link > 0),
        **columns_of(tariffs, "prosumer_share", "flexible_share", "shift_cost"),
        battery_potential=tariffs.battery_potential_mwh,
        battery_cost=filled(tariffs.battery_cost, battery, has_batteries),
        rooftops_given="rooftops" in scenario.given,
        rooftop_region=rooftops.region,
        potential=rooftops.potential_mw,
        availability=rooftops.availability,
        yield_factor=rooftops.yield_factor,
        overnight_cost=filled(rooftops.investment_cost, roof.investment(scenario.year)),
        fixed_cost=filled(rooftops.fixed_cost, roof.fixed(scenario.year)),
    )


def _of_roofs(rooftops: pd.DataFrame, tariffs: pd.DataFrame) -> dict[str, pd.Series]:
    """The optional variables by rooftop, where the scenario uses them.

    What a customer group leaves blank is its region's. Batteries are shared out by roof.
    """
    values = {name: rooftops[name] for name in ("subsidy", "start_year") if rooftops[name].any()}
    if rooftops.pace.notna().any():
        values["pace"] = rooftops.pace.fillna(1)
    if not rooftops.demand_share.any():
        return values
    region = tariffs.loc[rooftops.region].set_axis(rooftops.index)
    for name in ("retail", "feed_in", "grid_fee"):
        values[f"group_{name}"] = rooftops[name].fillna(region[name])
    all_roofs = rooftops.groupby("region").potential_mw.transform("sum")
    batteries = region.battery_potential_mwh * (rooftops.potential_mw / all_roofs).fillna(0)
    return values | {
        **columns_of(rooftops, "demand_share", "demand_profile"),
        "loads_share": rooftops.loads_share.fillna(rooftops.demand_share),
        "group_battery_potential": rooftops.battery_potential_mwh.fillna(batteries),
        "battery_hours": rooftops.battery_hours.fillna(_BATTERY_HOURS),
    }
