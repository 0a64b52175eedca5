"""Who is served, who pays and who earns: the performance indicators of section 3.1.6.

In every hour, over all zones: consumer cost = production cost + producer surplus + congestion rent.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from nexus_interfaces import Grid, Investments
from nexus_interfaces.arrays import Nodal, membership, share
from nexus_kit.grid import Network, shift_keys
from nexus_kit.markets.load import Load
from nexus_kit.markets.network.borders import Borders
from nexus_kit.markets.places import Places
from nexus_kit.markets.schedule import Schedule

_TINY_MW = 1e-9  # gives the buses of a zone without demand equal weights


@dataclass(frozen=True)
class Settled:
    """Some hours of a schedule, settled."""

    served: np.ndarray  # MW by (time, bus): load, less what is shed or unbought, plus surplus
    variables: dict[str, np.ndarray]  # of the dataset `market`, with time as their first axis


class Settlement(Protocol):
    """A way to value a schedule."""

    def settle(self, hours: slice, schedule: Schedule, cost: np.ndarray) -> Settled:
        """`cost` is each zone's production cost, by (time, zone)."""


class ZonalSettlement:
    """Values all energy at its zone's price. A border's rent goes to the exporting zone."""

    def __init__(self, network: Network, fleet: Investments, load: Load, borders: Borders) -> None:
        self._network = network
        self._load = load
        self._borders = borders
        self._buses = Places.buses(network.grid, fleet)
        demand_share = fleet.demand_share.values * load.live
        keys = shift_keys(load.zones.of_bus, demand_share, fallback=1.0 * load.live)
        self._usual_share = keys.sum(axis=1)  # of each bus in its zone

    def settle(self, hours: slice, schedule: Schedule, cost: np.ndarray) -> Settled:
        """`cost` is each zone's production cost, by (time, zone)."""
        borders = self._borders
        zones = self._load.zones
        price = schedule.price
        served = self._served(hours, schedule)
        trade = schedule.transfers.trade
        if trade is None:
            injections = _injections(self._network, self._buses, schedule, served)
            trade = borders.physical(self._network.flows(injections), schedule.transfers.link_flow)

        bought = self._load.by_zone[hours] - schedule.shed - schedule.unbought + schedule.surplus
        if further := _further_load(self._load, hours, schedule):
            bought = bought + further.through(zones.from_buses).at()
        rent = trade * (price[:, borders.target] - price[:, borders.source])
        position = trade @ borders.exports
        zone_rent = rent @ membership(borders.source, len(zones))
        grid = self._network.grid
        if grid.link_losses().any():
            link_flow = schedule.transfers.link_flow
            position += grid.lost_on_links(link_flow) @ zones.from_buses
            zone_rent -= _worth_of_losses(grid, link_flow, price[:, zones.of_bus])
        variables = {
            "day_ahead_price": price,
            "shed": schedule.shed,
            "surplus": schedule.surplus,
            "unbought": schedule.unbought,
            "trade": trade,
            "net_position": position,
            "consumer_cost": bought * price,
            "producer_surplus": schedule.output @ zones.from_units * price - cost,
            "congestion_rent": zone_rent,
        }
        if schedule.block_supply is not None:
            variables["block_supply"] = schedule.block_supply
            variables["producer_surplus"] += schedule.block_supply * price
        if schedule.component_supply is not None:
            variables["component_supply"] = schedule.component_supply @ zones.from_buses
            variables["producer_surplus"] += variables["component_supply"] * price
        return Settled(served, variables)

    def _served(self, hours: slice, schedule: Schedule) -> np.ndarray:
        """What a zone sheds, dumps or does not buy is spread over its buses by their demand."""
        zones = self._load.zones
        served = self._load.total.at(hours)
        further = _further_load(self._load, hours, schedule)
        if further:
            served += further.at()
        change = schedule.surplus - schedule.shed - schedule.unbought  # MW by (time, zone)
        if schedule.block_supply is not None:  # a block has no bus
            change -= schedule.block_supply
        affected = np.flatnonzero(change.any(axis=1))
        if len(affected):
            demand = self._load.demand.at(affected + hours.start)
            demand = np.maximum(demand + further.at(affected) if further else demand, 0)
            zone_demand = (demand @ zones.from_buses)[:, zones.of_bus]
            shares = np.where(zone_demand > 0, share(demand, zone_demand), self._usual_share)
            served[affected] += change[affected][:, zones.of_bus] * shares
        if schedule.component_supply is not None:
            served -= schedule.component_supply
        return served


class NodalSettlement:
    """Values all energy at its bus's price. A branch's rent goes to the zone that its flow leaves.

    A zone's price is the mean of its buses', weighted by demand.
    """

    def __init__(self, network: Network, fleet: Investments, load: Load) -> None:
        self._network = network
        self._load = load
        self._buses = Places.buses(network.grid, fleet)

    def settle(self, hours: slice, schedule: Schedule, cost: np.ndarray) -> Settled:
        """`cost` is each zone's production cost, by (time, zone)."""
        to_zones = self._load.zones.from_buses
        price = schedule.price
        served = self._load.total.at(hours) + (schedule.surplus - schedule.shed - schedule.unbought)
        if further := _further_load(self._load, hours, schedule):
            served += further.at()
        output = schedule.output @ self._buses.from_units
        added = 0 * output if schedule.component_supply is None else schedule.component_supply
        weights = np.maximum(self._load.demand.at(hours), 0) + _TINY_MW * self._load.live
        variables = {
            "nodal_price": price.astype("float32"),
            "day_ahead_price": (price * weights) @ to_zones / (weights @ to_zones),
            "shed": schedule.shed @ to_zones,
            "surplus": schedule.surplus @ to_zones,
            "unbought": schedule.unbought @ to_zones,
            "net_position": (output + added - served) @ to_zones,
            "consumer_cost": (served * price) @ to_zones,
            "producer_surplus": ((output + added) * price) @ to_zones - cost,
            "congestion_rent": self._rent(schedule, served - added),
        }
        if schedule.component_supply is not None:
            variables["component_supply"] = added @ to_zones
        return Settled(served - added, variables)

    def _rent(self, schedule: Schedule, served: np.ndarray) -> np.ndarray:
        network = self._network
        grid = network.grid
        to_zones = self._load.zones.from_buses
        branch_flow = network.flows(_injections(network, self._buses, schedule, served))

        # Branches and links, side by side.
        flow = np.hstack([branch_flow, schedule.transfers.link_flow])
        starts = np.append(network.starts, grid.buses_of(grid.link_from))
        ends = np.append(network.ends, grid.buses_of(grid.link_to))
        spread = schedule.price[:, ends] - schedule.price[:, starts]
        forward = (np.maximum(flow, 0) * spread) @ to_zones[starts]
        backward = (np.minimum(flow, 0) * spread) @ to_zones[ends]
        lost = _worth_of_losses(grid, schedule.transfers.link_flow, schedule.price)
        return forward + backward - lost


def _further_load(load: Load, hours: slice, schedule: Schedule) -> Nodal | None:
    """What the sectors draw beyond their unmanaged demand."""
    if load.sectors is None or schedule.sectors is None:
        return None
    return load.sectors.further_load(schedule.sectors.managed, schedule.sectors.converted, hours)


def _worth_of_losses(grid: Grid, flow: np.ndarray, bus_price: np.ndarray) -> np.ndarray:
    """By (time, zone that sends): what its links do not deliver, at the price where it is due."""
    starts = grid.buses_of(grid.link_from)
    ends = grid.buses_of(grid.link_to)
    to_zones = membership(grid.zones_of(), len(grid.labels("zone")))
    there = np.maximum(flow, 0) * grid.link_losses() * bus_price[:, ends]
    back = np.maximum(-flow, 0) * grid.link_losses() * bus_price[:, starts]
    return there @ to_zones[starts] + back @ to_zones[ends]


def _injections(
    network: Network, buses: Places, schedule: Schedule, served: np.ndarray
) -> np.ndarray:
    """MW into the AC grid, by (time, bus)."""
    over_links = network.grid.over_links(schedule.transfers.link_flow)
    return schedule.output @ buses.from_units - served + over_links
