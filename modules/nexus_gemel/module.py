"""GemEl as a module."""

import numpy as np

import nexus
from nexus_gemel.options import Options
from nexus_interfaces import Economy, EconomyBase, GenerationMix

PARTS = ("fuels", "labour", "investment", "imports", "rent")


def cost_parts(mix: GenerationMix) -> np.ndarray:
    """Where the price of a MWh goes. What no cost takes is rent, which may be negative."""
    sums = [
        mix.variable_cost.sum(),
        mix.fixed_cost.sum(),
        mix.investment_cost.sum(),
        mix.net_import_cost,
    ]
    costs = np.array(sums, float) / mix.demand.item() if mix.demand > 0 else np.zeros(len(sums))
    return np.append(costs, mix.supply_cost.item() - costs.sum())


def _reference_parts(mix: GenerationMix, reference: float, last: Economy | None) -> np.ndarray:
    """The reference is only a price, so it takes the first iteration's make-up."""
    if last is not None and "reference_cost_parts" in last:
        return last.reference_cost_parts.values
    cost = mix.supply_cost.item()
    if cost > 0:
        return cost_parts(mix) * (reference / cost)
    return cost_parts(mix) + (reference - cost) * (np.array(PARTS) == "rent")


@nexus.module(slot="economy")
def gemel(mix: GenerationMix, base: EconomyBase, last: Economy | None, options: Options) -> Economy:
    """Find the whole economy's equilibrium at this cost and make-up of electricity supply."""
    from nexus_gemel.accounts import Benchmark, matrix_of
    from nexus_gemel.equilibrium import Model, Supply

    cost = mix.supply_cost.item()
    reference = base.reference(mix, last)
    parts = cost_parts(mix)
    before = _reference_parts(mix, reference, last)
    if reference <= 0 and not np.allclose(parts, before):
        raise nexus.ModuleError(
            f"the reference cost of supply is {reference:.2f}, but must be positive. "
            "Set reference_supply_cost."
        )
    change = options.generation_share * (parts - before) / reference if reference > 0 else 0 * parts
    benchmark = Benchmark.of(matrix_of(base))
    state = Model(benchmark, options).solve(Supply(**dict(zip(PARTS, change, strict=True))))
    return Economy.build(
        {"sector": benchmark.sectors, "cost_part": PARTS},
        demand_scale=round(state.electricity_use, 12),
        variable_cost_index=round(state.materials_price, 12),
        fixed_cost_index=round(state.wage, 12),
        investment_cost_index=round(state.investment_price, 12),
        supply_cost=cost,
        reference_supply_cost=reference,
        reference_cost_parts=before,
        gdp=state.gdp,
        welfare=state.welfare,
        sector_output=state.output,
    )
