"""The performance indicators (section 3.1.6), and the year's sums for the economy (table 10)."""

import numpy as np
import pandas as pd

from nexus_emark.borders import Borders
from nexus_interfaces import GenerationMix, Grid, Investments
from nexus_interfaces.arrays import membership, to_year


def welfare(
    borders: Borders, price: np.ndarray, served: np.ndarray, output: np.ndarray, cost: np.ndarray, trade: np.ndarray
) -> dict[str, np.ndarray]:
    """Over all zones: consumer cost = production cost + producer surplus + congestion rent."""
    rent = trade * (price[:, borders.target] - price[:, borders.source])
    return {
        "production_cost": cost,
        "consumer_cost": served * price,
        "producer_surplus": output * price - cost,
        "congestion_rent": rent @ membership(borders.source, price.shape[1]),
    }


def generation_mix(
    grid: Grid, fleet: Investments, generated: np.ndarray, cost: np.ndarray, price: np.ndarray, net_position: np.ndarray
) -> GenerationMix:
    """From each unit's sums over the horizon, and the hourly price and net position of each zone."""
    time, focus = fleet.labels("time"), grid.labels("zone").get_loc(grid.focus_zone)
    scale = to_year(time)
    per_unit = {
        "generation": generated * scale,
        "capacity": fleet.capacity.values,
        "variable_cost": cost * scale,
        "fixed_cost": fleet.fixed_cost.values * fleet.capacity.values,
        "investment_cost": fleet.investment_cost.values,
    }
    sums = pd.DataFrame(per_unit, fleet.technology.values)[grid.in_focus(fleet.unit_bus)].groupby(level=0).sum()
    demand, price, imported = fleet.market_demand(grid).values[:, focus], price[:, focus], -net_position[:, focus]
    weights = np.maximum(demand, 0)
    return GenerationMix.build(
        {"technology": sums.index},
        **{name: sums[name].values for name in per_unit},
        demand=demand.sum() * scale,
        net_import=imported.sum() * scale,
        net_import_cost=imported @ price * scale,
        supply_cost=np.average(price, weights=weights if weights.any() else None),
        currency=fleet.currency,
        distributed_generation=fleet.data.get("distributed_generation"),
    )
