"""Demand that answers the cost of supply."""

import nexus
from nexus_interfaces import Economy, EconomyBase, GenerationMix


class Options(nexus.Options):
    """Set them as `economy.elasticity`."""

    elasticity: float = -0.3


@nexus.module(slot="economy")
def responsive(
    mix: GenerationMix, base: EconomyBase, last: Economy | None, options: Options
) -> Economy:
    """Scale the scenario's demand, and never the last iteration's."""
    cost = mix.supply_cost.item()
    reference = base.reference(mix, last)
    return Economy.build(
        demand_scale=(cost / reference) ** options.elasticity,
        variable_cost_index=1.0,
        fixed_cost_index=1.0,
        investment_cost_index=1.0,
        supply_cost=cost,
        reference_supply_cost=reference,
    )
