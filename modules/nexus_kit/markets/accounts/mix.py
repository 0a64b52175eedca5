"""The focus zone's sums for the economy, scaled to a year: the eMark report's table 10."""

import numpy as np
import pandas as pd

from nexus_interfaces import Dispatch, GenerationMix, Grid, Investments, Market
from nexus_interfaces.accounts import Accounts
from nexus_interfaces.arrays import share, to_year

_OTHER_SUPPLY = "Other supply"
_NOISE_SHARE = 1e-9  # of the production cost


def generation_mix(
    grid: Grid, fleet: Investments, market: Market, dispatch: Dispatch, by_unit: pd.DataFrame
) -> GenerationMix:
    """`by_unit` has the horizon's `generation`, `variable_cost` and `charging`."""
    scale = to_year(fleet.labels("time"))
    accounts = Accounts(grid, fleet, market, dispatch)
    units = (by_unit * scale).assign(
        technology=fleet.technology.values,
        capacity=fleet.capacity.values,
        fixed_cost=fleet.fixed_cost.values * fleet.capacity.values,
        investment_cost=fleet.investment_cost.values,
    )[grid.in_focus(fleet.unit_bus)]
    rows = [units.drop(columns="charging")]
    if fleet.has_sectors():
        assets = accounts.sector_assets().query("zone == @grid.focus_zone")
        is_generator = assets.carrier == "electricity"
        own = assets.assign(
            generation=assets.generation * is_generator, capacity=assets.capacity * is_generator
        )
        rows.append(own[rows[0].columns])
    by_technology = pd.concat(rows).groupby("technology").sum()

    focus = {"zone": grid.focus_zone}
    production_cost = market.production_cost.sel(focus).values
    of_no_unit = production_cost.sum() * scale - by_technology.variable_cost.sum()
    if abs(of_no_unit) > _NOISE_SHARE * np.abs(production_cost).sum() * scale + 1e-6:
        other = pd.DataFrame({"variable_cost": [of_no_unit]}, [_OTHER_SUPPLY])  # blocks, components
        by_technology = by_technology.add(other, fill_value=0).fillna(0)

    at_home = grid.in_focus()[:, None] * 1.0
    loads = accounts.managed @ fleet.load_buses(grid) @ at_home if "load_size" in fleet else 0
    demand = (fleet.nodal_general_demand(grid).through(at_home).at() + loads)[:, 0]
    gross_demand = fleet.nodal_demand(grid).through(at_home).at() + loads
    price = market.day_ahead_price.sel(focus).values
    weights = np.maximum(demand, 0)
    zone = grid.labels("zone").get_loc(grid.focus_zone)
    return GenerationMix.build(
        {"technology": by_technology.index},
        currency=fleet.currency,
        **{name: sums.values for name, sums in by_technology.items()},
        demand=demand.sum() * scale,
        net_import=-market.net_position.sel(focus).values.sum() * scale,
        net_import_cost=accounts.net_import_cost()[zone],
        supply_cost=np.average(price, weights=weights if weights.any() else None),
        distributed_generation=fleet.data.get("distributed_generation"),
        distributed_cost=fleet.data.get("distributed_cost"),
        gross_demand=gross_demand.sum() * scale,
        demand_scale=_overall_scale(grid, fleet),
        charging=units.charging.sum(),
        unserved_cost=accounts.lost_load()[zone],
        exchange_revenue=accounts.exchange_revenue()[zone],
        grid_investment=float(grid.data.get("upgrade_cost", 0)),
        interconnector_cost=(
            fleet.interconnector_cost.values[zone] if "interconnector_cost" in fleet else None
        ),
    )


def _overall_scale(grid: Grid, fleet: Investments) -> float:
    """The focus zone's demand, as a multiple of the scenario's."""
    scale = fleet.demand_scale.item()
    if "scale_of_load" not in fleet:
        return scale
    at_home = grid.in_focus() * 1.0
    general = fleet.nodal_demand(grid).mean() @ at_home
    loads = fleet.unmanaged_demand().mean(axis=0) * (fleet.load_buses(grid) @ at_home)
    unscaled = general / scale + share(loads, fleet.scale_of_load.values).sum()
    return float((general + loads.sum()) / unscaled) if unscaled else scale
