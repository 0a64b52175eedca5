"""The datasets of what could be built: centrally, and by consumers."""

import numpy as np

from nexus_interfaces import Candidates, Consumers
from nexus_interfaces.technologies import COSTS
from nexus_scenario.datasets import sorted_by
from nexus_scenario.parsing import Scenario


def candidates(scenario: Scenario) -> Candidates:
    """One outside its years stays, with no potential, as earlier years may have built it."""
    table = sorted_by(scenario, "candidates", "candidate")
    same = ("technology", "kind", "lifetime", "cost", "fixed_cost", "efficiency", "availability", "hedge_ratio")
    return Candidates.build(
        {"candidate": table.index},
        currency=scenario.settings.currency,
        given="candidates" in scenario.given,
        **{name: table[name] for name in (*same, "storage_hours", "charge_efficiency", "discharge_efficiency")},
        unit_bus=table.bus,
        potential=np.where(
            (table.start_year <= scenario.year) & (scenario.year <= table.end_year), table.potential_mw, 0
        ),
        overnight_cost=table.investment_cost.where(table.annual_cost.isna(), 0),
        annual_cost=table.annual_cost.fillna(0),
        unit_fuel=table.fuel,
        co2=table.co2_t_per_mwh,
    )


def consumers(scenario: Scenario) -> Consumers:
    tariffs, rooftops = sorted_by(scenario, "tariffs", "region"), sorted_by(scenario, "rooftops", "rooftop")
    same = ("retail", "feed_in", "market_link", "energy_price", "prosumer_share", "flexible_share", "shift_cost")
    return Consumers.build(
        {"region": tariffs.index, "rooftop": rooftops.index},
        currency=scenario.settings.currency,
        **{name: tariffs[name] for name in same},
        battery_potential=tariffs.battery_potential_mwh,
        battery_cost=tariffs.battery_cost.fillna(COSTS["home battery"].investment(scenario.year)),
        rooftops_given="rooftops" in scenario.given,
        rooftop_region=rooftops.region,
        potential=rooftops.potential_mw,
        availability=rooftops.availability,
        yield_factor=rooftops.yield_factor,
        overnight_cost=rooftops.investment_cost.fillna(COSTS["rooftop PV"].investment(scenario.year)),
        fixed_cost=rooftops.fixed_cost.fillna(COSTS["rooftop PV"].fixed(scenario.year)),
    )
