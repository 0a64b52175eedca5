"""GemEl as a module."""

import numpy as np
import pandas as pd

import nexus
from nexus_gemel.options import Options
from nexus_interfaces import Economy, EconomyBase, GenerationMix, Grid
from nexus_kit.cores import serial_blas

_SWITZERLAND = ("ch", "che", "switzerland", "schweiz", "suisse", "svizzera")


@nexus.module(slot="economy")
@serial_blas()
def gemel(
    mix: GenerationMix,
    base: EconomyBase,
    last: Economy | None,
    options: Options,
    grid: Grid | None = None,
) -> Economy:
    """Find the whole economy's equilibrium at this cost and make-up of electricity supply."""
    from nexus_gemel.accounts import Benchmark, matrix_of
    from nexus_gemel.equilibrium import Model, Supply
    from nexus_gemel.scaling import OTHER_UTILITIES, scaled

    _warn_of_gaps(mix, base, grid)
    reference = base.reference(mix, last)
    before = _reference_parts(mix, base, last, reference)
    demand_scale = float(mix.data.get("demand_scale", 1)) or 1
    rise = _rise(mix.cost_parts(), before, demand_scale)
    if reference <= 0 and not np.allclose(rise, 0):
        raise nexus.ModuleError(
            f"the reference cost of supply is {reference:.2f}, but must be positive. "
            "Set reference_supply_cost."
        )

    sales = reference * mix.consumption() / demand_scale
    accounts = scaled(matrix_of(base), base, sales, options.generation_share)
    change = rise * (accounts.generation_share / reference if reference > 0 else 0)
    benchmark = Benchmark.of(accounts.sam)
    state = Model(benchmark, options).solve(Supply(**change))
    output = pd.Series(state.output, benchmark.sectors).drop(OTHER_UTILITIES, errors="ignore")
    return Economy.build(
        {"sector": output.index, "cost_part": before.index},
        demand_scale=round(state.electricity_use, 12),
        variable_cost_index=round(state.materials_price, 12),
        fixed_cost_index=round(state.wage, 12),
        investment_cost_index=round(state.investment_price, 12),
        supply_cost=mix.supply_cost.item(),
        reference_supply_cost=reference,
        reference_cost_parts=before.to_numpy(),
        gdp=state.gdp,
        welfare=state.welfare,
        welfare_change=(state.welfare - 1) * benchmark.consumption.sum() * accounts.unit,
        sector_output=output.to_numpy(),
    )


def _reference_parts(
    mix: GenerationMix, base: EconomyBase, last: Economy | None, reference: float
) -> pd.Series:
    """The reference's make-up, or without one the first iteration's, brought to this price."""
    known = [one for one in (base, last) if one is not None and "reference_cost_parts" in one]
    parts = known[0].data["reference_cost_parts"].to_series() if known else mix.cost_parts()
    if parts.sum() > 0:
        return parts * (reference / parts.sum())
    return parts + (reference - parts.sum()) * (parts.index == "rent")


def _rise(parts: pd.Series, before: pd.Series, demand_scale: float) -> pd.Series:
    """What a MWh takes of each part, beyond what the accounts have for it.

    The accounts hold the reference's whole price as a cost that grows with demand. Its rent does
    not, so that is put right here. Otherwise a fall in demand would seem to save it.
    """
    rise = parts - before
    not_a_cost = before["rent"] * (1 - 1 / demand_scale)
    rise["imports"] -= not_a_cost
    rise["rent"] += not_a_cost
    return rise


def _warn_of_gaps(mix: GenerationMix, base: EconomyBase, grid: Grid | None) -> None:
    if "sam" not in base and grid and grid.focus_zone.casefold() not in _SWITZERLAND:
        nexus.warn(
            f"the scenario has no table sam, so the Swiss economy stands in for {grid.focus_zone}. "
            "GDP and welfare are shares of Switzerland's"
        )
    if "gross_demand" not in mix:
        nexus.warn(
            "the market's generation_mix has no gross_demand, so rooftop PV, grid upgrades and "
            "lost load do not count as costs. nexus_kit.markets.market_results gives them all"
        )
