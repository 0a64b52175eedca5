"""The datasets of what could be built: centrally, and by consumers."""

import numpy as np

from nexus_interfaces import Candidates, Consumers
from nexus_kit.investments import COSTS
from nexus_scenario.datasets import columns_of, sorted_by
from nexus_scenario.parsing import Scenario


def candidates(scenario: Scenario) -> Candidates:
    """What could be built centrally.

    One outside its years stays, with no potential, as earlier years may have built it.
    """
    table = sorted_by(scenario, "candidates", "candidate")
    buildable = (table.start_year <= scenario.year) & (scenario.year <= table.end_year)
    return Candidates.build(
        {"candidate": table.index},
        currency=scenario.settings.currency,
        given="candidates" in scenario.given,
        **columns_of(table, "technology", "kind", "lifetime", "cost", "fixed_cost", "efficiency"),
        **columns_of(table, "availability", "hedge_ratio", "storage_hours"),
        **columns_of(table, "charge_efficiency", "discharge_efficiency"),
        unit_bus=table.bus,
        potential=np.where(buildable, table.potential_mw, 0),
        overnight_cost=table.investment_cost.where(table.annual_cost.isna(), 0),
        annual_cost=table.annual_cost.fillna(0),
        unit_fuel=table.fuel,
        co2=table.co2_t_per_mwh,
    )


def consumers(scenario: Scenario) -> Consumers:
    """Tariffs and rooftops. Blank costs are those of the kit's table for the year."""
    tariffs = sorted_by(scenario, "tariffs", "region")
    rooftops = sorted_by(scenario, "rooftops", "rooftop")

    return Consumers.build(
        {"region": tariffs.index, "rooftop": rooftops.index},
        currency=scenario.settings.currency,
        **columns_of(tariffs, "retail", "feed_in", "market_link", "energy_price"),
        **columns_of(tariffs, "prosumer_share", "flexible_share", "shift_cost"),
        battery_potential=tariffs.battery_potential_mwh,
        battery_cost=tariffs.battery_cost.fillna(COSTS["home battery"].investment(scenario.year)),
        rooftops_given="rooftops" in scenario.given,
        rooftop_region=rooftops.region,
        potential=rooftops.potential_mw,
        availability=rooftops.availability,
        yield_factor=rooftops.yield_factor,
        overnight_cost=rooftops.investment_cost.fillna(
            COSTS["rooftop PV"].investment(scenario.year)
        ),
        fixed_cost=rooftops.fixed_cost.fillna(COSTS["rooftop PV"].fixed(scenario.year)),
    )
