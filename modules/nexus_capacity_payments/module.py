"""Investment by adequacy rules, as a module."""

import pandas as pd

import nexus
from nexus_capacity_payments.building import (
    COLUMNS,
    Builder,
    as_units,
    planned_zones,
    without_the_aged,
)
from nexus_capacity_payments.options import Options
from nexus_interfaces import (
    Balancing,
    CapacityPlan,
    Demand,
    Dispatch,
    Distributed,
    Economy,
    Fleet,
    Grid,
    Investments,
    Market,
    MarketDesign,
)
from nexus_kit.investments import investment_results


@nexus.module(slot="investments")
def capacity_payments(
    grid: Grid,
    fleet: Fleet,
    demand: Demand,
    design: MarketDesign,
    economy: Economy | None,
    distributed: Distributed | None,
    earlier: nexus.PreviousYear[CapacityPlan],
    earlier_fleet: nexus.PreviousYear[Investments],
    earlier_market: nexus.PreviousYear[Market],
    earlier_dispatch: nexus.PreviousYear[Dispatch],
    earlier_balancing: nexus.PreviousYear[Balancing],
    options: Options,
) -> tuple[Investments, CapacityPlan]:
    """Build gas and coal until each zone could stand alone, and work out what they must be paid."""
    zones = planned_zones(grid, options)
    fleet = without_the_aged(fleet, grid, zones, options.fossil_lifetime)
    scaled = Investments.from_scenario(grid, fleet, demand, design, economy)
    builder = Builder(grid, fleet, scaled, design, options)

    def standing(plants: pd.DataFrame) -> pd.DataFrame:
        return plants[plants.built_in + options.fossil_lifetime > fleet.year]

    plants = earlier.data[COLUMNS].to_dataframe() if earlier else pd.DataFrame(columns=COLUMNS)
    rooftop_pv = float(distributed.pv_capacity.sum()) if distributed else 0.0
    adequacy = {}
    for zone in zones:
        roofs = rooftop_pv if zone == grid.focus_zone else 0.0
        new, adequacy[zone] = builder.built(zone, standing(plants), roofs)
        if len(new):
            plants = pd.concat([plants, new]) if len(plants) else new

    plan = CapacityPlan.build(
        {"plant": plants.index.to_numpy(str), "planned_zone": zones},
        currency=fleet.currency,
        year=fleet.year,
        payback=options.payback_years,
        lifetime=options.fossil_lifetime,
        **{name: plants[name].to_numpy(CapacityPlan.variables[name].dtype) for name in COLUMNS},
        **{name: by_zone.to_numpy() for name, by_zone in pd.DataFrame(adequacy).iterrows()},
    )
    if earlier and earlier_fleet and earlier_market and earlier_dispatch:
        last_year = (earlier_fleet, earlier_market, earlier_dispatch, earlier_balancing)
        margin = earlier.margins(grid, *last_year)
        plan = plan.replace(margin=margin.reindex(plant=plan.labels("plant"), fill_value=0))

    units = as_units(standing(plants), min(options.payback_years, options.fossil_lifetime))
    results = investment_results(units, grid, fleet, demand, design, economy, distributed, options)
    return results, plan
