"""CentIv as a module."""

import nexus
from nexus_centiv.options import Options
from nexus_interfaces import (
    Candidates,
    Demand,
    Distributed,
    Economy,
    Expansion,
    Fleet,
    Grid,
    GridUpgrades,
    Investments,
    MarketDesign,
)
from nexus_kit.cores import serial_blas


@nexus.module(slot="investments")
@serial_blas()
def centiv(
    grid: Grid,
    fleet: Fleet,
    demand: Demand,
    design: MarketDesign,
    candidates: Candidates | None,
    economy: Economy | None,
    distributed: Distributed | None,
    earlier: nexus.PreviousYear[Expansion],
    upgrades: nexus.PreviousYear[GridUpgrades],
    options: Options,
    latest_upgrades: GridUpgrades | None = None,
    last: nexus.LastCall[Expansion] = None,
) -> tuple[Investments, Expansion]:
    """Build the gas, wind, PV and batteries that make the year cheapest, within the grid."""
    # Imported here, so that checking a config does not wait for linopy.
    import pandas as pd

    from nexus_centiv import results
    from nexus_centiv.candidates import candidate_table
    from nexus_centiv.days import representative_days
    from nexus_centiv.head_start import HeadStart
    from nexus_centiv.problem import PlanData
    from nexus_centiv.solving import solved
    from nexus_centiv.support import with_support
    from nexus_centiv.unseen import warn_of_unseen_data
    from nexus_centiv.vintages import still_open, still_standing, vintage, with_built

    options = options.in_currency_of(fleet)
    table = candidate_table(candidates, grid, fleet, demand, economy, options.discount_rate)
    standing = still_standing(earlier, table, fleet.year)
    start = Investments.from_scenario(grid, fleet, demand, design, economy)
    start = start.with_distributed(grid, distributed)
    rooftop_pv = float(distributed.pv_capacity.sum()) if distributed else 0.0

    def holding(built: pd.DataFrame) -> Investments:
        return options.grown(with_built(start, table, built), grid, rooftop_pv)

    warn_of_unseen_data(fleet, design)
    days = representative_days(grid, fleet, demand, options.days)
    upgrades = latest_upgrades or upgrades
    reinforced = upgrades.apply(grid) if upgrades else grid
    open_candidates = still_open(table, standing)
    problem = PlanData(reinforced, holding(standing), design, open_candidates, days, options)
    stated, model, head_start = solved(problem, HeadStart.of(last))
    new = vintage(table, results.built_capacity(problem, model), fleet.year)
    parts = [part for part in (standing, new) if len(part)]
    built = pd.concat(parts).sort_index() if parts else new
    investments = results.with_operation(holding(built), grid, problem, model)
    investments = with_support(investments, grid, problem, model)
    if problem.to_year > 1 and (len(new) or problem.targets):
        hours = len(fleet.labels("time"))
        nexus.warn(f"the plan takes the horizon's {hours:,} hours to repeat for a whole year")
    expansion = results.expansion(built, investments, grid, problem, model)
    expansion = results.with_components(expansion, stated, model)
    return investments, head_start.added_to(expansion)
