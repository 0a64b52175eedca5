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
    from nexus_gemel import results
    from nexus_gemel.accounts import Benchmark, matrix_of
    from nexus_gemel.equilibrium import Model, Supply
    from nexus_gemel.households import ONE_GROUP, Groups
    from nexus_gemel.scaling import scaled
    from nexus_gemel.taxes import Taxes, co2_intensity

    _warn_of_gaps(mix, base, grid)
    if options.refund == "labour_tax" and not options.labour_supply_elasticity:
        nexus.warn(
            "the supply of labour is fixed, so a lower tax on it changes only who gets the refund. "
            "With labour_supply_elasticity, it also changes how much is worked"
        )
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
    groups = Groups.of(benchmark, base.groups() if "group_population_share" in base else ONE_GROUP)
    intensity = None
    fuel_tax: np.ndarray | float = 0
    if options.co2_tax is not None or options.fuel_co2:
        intensity = co2_intensity(benchmark, base, options, accounts.unit)
        fuel_tax = (options.co2_tax or 0) * intensity.to_numpy() / (accounts.unit or np.inf)
    taxes = Taxes.of(benchmark, options, fuel_tax)
    state = Model(benchmark, options, groups).solve(Supply(**change), taxes=taxes)

    tables = {
        "cost_part": before.to_frame("reference_cost_parts"),
        "sector": results.of_sectors(state, benchmark),
        "user": results.of_users(state, benchmark, intensity),
    }
    if "answers_like" in base:
        tables["load_sector"] = results.of_loads(base, tables["user"])
    if "group_population_share" in base:
        tables["group"] = results.of_groups(state, groups, accounts.unit)
    labels, values = results.as_arguments(tables)
    return Economy.build(
        labels,
        **values,
        **results.totals(state, accounts.unit),
        supply_cost=mix.supply_cost.item(),
        reference_supply_cost=reference,
        tax_revenue=state.tax_revenue * accounts.unit if state.tax_revenue else None,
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
