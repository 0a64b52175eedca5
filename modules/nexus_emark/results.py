"""Gathers the cleared months into the datasets `market`, `dispatch` and `generation_mix`."""

from collections import defaultdict

import numpy as np

from nexus_emark.indicators import generation_mix, welfare
from nexus_emark.positions import Schedule
from nexus_emark.procedure import Cleared
from nexus_emark.system import System
from nexus_grid.shift_keys import shift_keys
from nexus_interfaces import Dispatch, GenerationMix, Market
from nexus_interfaces.arrays import share


class Results:
    def __init__(self, system: System) -> None:
        self._system, hours = system, len(system.zone_load)
        self._output = np.empty((hours, len(system.unit_zone)), "float32")
        self._load = np.empty((hours, len(system.bus_zone)), "float32")
        self._generated, self._cost = np.zeros((2, len(system.unit_zone)))
        self._parts: dict[str, list[np.ndarray]] = defaultdict(list)  # joined along their first axis in the end

    def add(self, cleared: Cleared) -> None:
        system, month, schedule, futures = self._system, cleared.month, cleared.schedule, cleared.futures
        cost = system.fleet.cost_of(schedule.output, month.hours)
        self._generated += np.maximum(schedule.output, 0).sum(axis=0)
        self._cost += cost.sum(axis=0)
        self._output[month.hours], self._load[month.hours] = schedule.output, self._served(month.hours, schedule)

        trade = system.borders.netted(schedule.trade @ system.borders.to_borders)
        served = system.zone_load[month.hours] - schedule.shed + schedule.surplus
        zone_output, zone_cost = (values @ system.units_to_zones for values in (schedule.output, cost))
        parts = welfare(system.borders, schedule.price, served, zone_output, zone_cost, trade)
        parts |= {"day_ahead_price": schedule.price, "shed": schedule.shed, "surplus": schedule.surplus}
        parts |= {"trade": trade, "net_position": trade @ system.borders.exports}
        parts |= {"link_flow": schedule.trade @ system.borders.to_links}
        parts |= {"storage_level": schedule.level, "spill": schedule.spill.astype("float32")}
        parts |= {"futures_period": month.time.values[:1], "futures": futures.sold[None]}
        parts |= {"futures_price": futures.price[None], "futures_shortfall": futures.shortfall[None]}
        parts |= {"reserve_period": month.time.values[[week.start for week in month.weeks]]}
        for product in cleared.reserves[0]:
            for suffix, field in (("", "held"), ("_price", "price"), ("_shortfall", "shortfall")):
                parts[product + suffix] = np.array([getattr(week[product], field) for week in cleared.reserves])
        for name, values in parts.items():
            self._parts[name].append(values)

    def _served(self, hours: slice, schedule: Schedule) -> np.ndarray:
        """Load at each bus, with shed and surplus spread over the zone's buses by demand."""
        system = self._system
        load, change = system.load.at(hours), schedule.surplus - schedule.shed
        if len(rare := np.flatnonzero(change.any(axis=1))):
            demand = np.maximum(system.demand.at(rare + hours.start), 0)
            totals = (demand @ system.buses_to_zones)[:, system.bus_zone]
            shares = system.fleet.demand_share.values * system.live
            otherwise = shift_keys(system.bus_zone, shares, 1.0 * system.live).sum(axis=1)
            load[rare] += change[rare][:, system.bus_zone] * np.where(totals > 0, share(demand, totals), otherwise)
        return load

    def datasets(self) -> tuple[Market, Dispatch, GenerationMix]:
        """All but the flows, which `with_flows` adds."""
        system, grid, fleet = self._system, self._system.grid, self._system.fleet
        joined = {name: np.concatenate(self._parts.pop(name)) for name in list(self._parts)}
        coords = {dim: grid.labels(dim) for dim in ("zone", "bus", "branch", "link")}
        coords |= {dim: fleet.labels(dim) for dim in ("time", "unit")}
        coords |= {dim: joined.pop(dim) for dim in ("futures_period", "reserve_period")}
        coords |= {"border": system.borders.labels, "storage": fleet.labels("unit")[system.stored.units]}

        link_flow = joined.pop("link_flow")
        dispatch = Dispatch.build(
            coords,
            unit_bus=fleet.unit_bus.values,
            output=self._output,
            load=self._load,
            link_flow=link_flow if link_flow.size else None,
            **{name: joined.pop(name) for name in list(joined) if name in Dispatch.variables},
        )
        market = Market.build(coords, currency=fleet.currency, **joined)
        mix = generation_mix(
            grid, fleet, self._generated, self._cost, joined["day_ahead_price"], joined["net_position"]
        )
        return market, dispatch, mix


def with_flows(system: System, market: Market, dispatch: Dispatch) -> Market:
    flows = system.network.flows_of(dispatch)
    links = dispatch.link_flow.values if "link_flow" in dispatch else np.zeros((len(flows), 0))
    return market.replace(branch_flow=flows, border_flow=system.borders.physical(flows, links))
