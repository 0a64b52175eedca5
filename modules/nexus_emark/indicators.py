"""The performance indicators (section 3.1.6), and the year's sums for the economy (table 10)."""

import numpy as np
import pandas as pd

from nexus_emark.positions import Schedule
from nexus_emark.system import System
from nexus_interfaces import GenerationMix, Grid, Investments
from nexus_interfaces.arrays import membership, to_year

Parts = dict[str, np.ndarray]


def zonal_indicators(system: System, hours: slice, schedule: Schedule, served: np.ndarray, cost: np.ndarray) -> Parts:
    """Over all zones: consumer cost = production cost + producer surplus + congestion rent."""
    borders, price, zone_cost = system.borders, schedule.price, cost @ system.units_to_zones
    trade = borders.netted(schedule.trade @ borders.to_borders)
    rent = trade * (price[:, borders.target] - price[:, borders.source])
    return {name: getattr(schedule, name) for name in ("shed", "surplus", "unbought")} | {
        "day_ahead_price": price,
        "trade": trade,
        "net_position": trade @ borders.exports,
        "production_cost": zone_cost,
        "consumer_cost": (system.zone_load[hours] - schedule.shed - schedule.unbought + schedule.surplus) * price,
        "producer_surplus": schedule.output @ system.units_to_zones * price - zone_cost,
        "congestion_rent": rent @ membership(borders.source, system.zones),
    }


def nodal_indicators(system: System, hours: slice, schedule: Schedule, served: np.ndarray, cost: np.ndarray) -> Parts:
    """The same at the buses' own prices. A zone's price is their mean by demand, and a branch's rent its exporter's."""
    grid, network, price, to_zones = system.grid, system.network, schedule.price, system.buses_to_zones
    output, zone_cost = schedule.output @ system.units_to_places, cost @ system.units_to_zones
    link_from, link_to, buses = grid.buses_of(grid.link_from), grid.buses_of(grid.link_to), system.places
    injections = output - served + schedule.link_flow @ (membership(link_to, buses) - membership(link_from, buses))
    flows = np.hstack([network.flows(injections), schedule.link_flow])
    starts, ends = np.append(network.starts, link_from), np.append(network.ends, link_to)
    gain, weights = price[:, ends] - price[:, starts], np.maximum(system.demand.at(hours), 0) + 1e-9 * system.live
    rents = ((np.maximum(flows, 0), starts), (np.minimum(flows, 0), ends))
    return {name: getattr(schedule, name) @ to_zones for name in ("shed", "surplus", "unbought")} | {
        "nodal_price": price.astype("float32"),
        "day_ahead_price": (price * weights) @ to_zones / (weights @ to_zones),
        "net_position": (output - served) @ to_zones,
        "production_cost": zone_cost,
        "consumer_cost": (served * price) @ to_zones,
        "producer_surplus": (output * price) @ to_zones - zone_cost,
        "congestion_rent": np.add(*((flow * gain) @ to_zones[exporter] for flow, exporter in rents)),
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
