"""Economy `elastic`: one equation."""

from pydantic import Field

import nexus
from nexus_interfaces import Economy, EconomyBase, GenerationMix


class Options(nexus.Options):
    """The options of `elastic`."""

    elasticity: float = Field(
        -0.3, le=0, description="The elasticity of demand to the cost of supply."
    )


@nexus.module(slot="economy")
def elastic(
    mix: GenerationMix, base: EconomyBase, last: Economy | None, options: Options
) -> Economy:
    """Scale demand by a constant elasticity: (cost of supply / reference) ^ elasticity."""
    cost = mix.supply_cost.item()
    reference = base.reference(mix, last)
    responds = cost != reference and options.elasticity != 0
    if responds and min(cost, reference) <= 0:
        raise nexus.ModuleError(
            f"a constant elasticity needs positive costs, but supply costs {cost:.2f} "
            f"against a reference of {reference:.2f} {mix.currency}/MWh"
        )
    return Economy.build(
        demand_scale=(cost / reference) ** options.elasticity if responds else 1.0,
        variable_cost_index=1.0,
        fixed_cost_index=1.0,
        investment_cost_index=1.0,
        supply_cost=cost,
        reference_supply_cost=reference,
    )
