"""Gathers the cleared months into the datasets `market`, `dispatch` and `generation_mix`."""

from collections import defaultdict

import numpy as np

from nexus_emark.indicators import generation_mix, nodal_indicators, zonal_indicators
from nexus_emark.positions import Schedule
from nexus_emark.procedure import Cleared
from nexus_emark.system import System
from nexus_grid.shift_keys import shift_keys
from nexus_interfaces import Dispatch, GenerationMix, Market
from nexus_interfaces.arrays import share

Parts = dict[str, np.ndarray]
_PERIODS = ("futures_period", "reserve_period", "domain_period")


class Results:
    def __init__(self, system: System) -> None:
        self._system, hours = system, len(system.zone_load)
        self._output = np.empty((hours, len(system.unit_zone)), "float32")
        self._load = np.empty((hours, len(system.bus_zone)), "float32")
        self._generated, self._cost = np.zeros((2, len(system.unit_zone)))
        self._parts: dict[str, list[np.ndarray]] = defaultdict(list)  # joined along their first axis in the end

    def add(self, cleared: Cleared) -> None:
        system, hours, schedule = self._system, cleared.month.hours, cleared.schedule
        cost, served = system.fleet.cost_of(schedule.output, hours), self._served(hours, schedule)
        self._generated += np.maximum(schedule.output, 0).sum(axis=0)
        self._cost += cost.sum(axis=0)
        self._output[hours], self._load[hours] = schedule.output, served
        parts = (nodal_indicators if system.nodal else zonal_indicators)(system, hours, schedule, served, cost)
        parts |= {
            "link_flow": schedule.link_flow,
            "storage_level": schedule.level,
            "spill": schedule.spill.astype("float32"),
        }
        for name, values in (parts | _forward_markets(cleared) | _domain(system, cleared)).items():
            self._parts[name].append(values)

    def _served(self, hours: slice, schedule: Schedule) -> np.ndarray:
        """Load at each bus, with what a zone sheds, dumps or does not buy spread over its buses by demand."""
        system = self._system
        load, change = system.load.at(hours), schedule.surplus - schedule.shed - schedule.unbought
        if system.nodal:
            return load + change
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
        coords |= {dim: fleet.labels(dim) for dim in ("time", "unit")} | {
            dim: joined.pop(dim) for dim in _PERIODS if dim in joined
        }
        coords |= {"border": system.borders.labels, "storage": fleet.labels("unit")[system.stored.units]}
        if system.domain and not system.nodal:
            coords |= {
                "critical": system.domain.names,
                "equivalent_line": getattr(system.domain.equivalent, "names", []),
            }
        if "bid_zone" not in system.design:
            del joined["unbought"]
        if not joined["link_flow"].size:
            del joined["link_flow"]
        own = {name: joined.pop(name) for name in list(joined) if name in Dispatch.variables}
        dispatch = Dispatch.build(coords, unit_bus=fleet.unit_bus.values, output=self._output, load=self._load, **own)
        mix = generation_mix(
            grid, fleet, self._generated, self._cost, joined["day_ahead_price"], joined["net_position"]
        )
        return Market.build(coords, currency=fleet.currency, **joined), dispatch, mix


def _forward_markets(cleared: Cleared) -> Parts:
    time, futures, parts = cleared.month.time.values, cleared.futures, Parts()
    if cleared.starts_futures:
        parts |= {"futures_period": time[:1], "futures": futures.sold[None]}
        parts |= {"futures_price": futures.price[None], "futures_shortfall": futures.shortfall[None]}
    if periods := list(cleared.reserves.values()):
        parts["reserve_period"] = time[list(cleared.reserves)]
        for product in periods[0]:
            for suffix, field in (("", "held"), ("_price", "price"), ("_shortfall", "shortfall")):
                if product + suffix in Market.variables | Dispatch.variables:
                    parts[product + suffix] = np.array([getattr(period[product], field) for period in periods])
    return parts


def _domain(system: System, cleared: Cleared) -> Parts:
    if not (domain := cleared.domain):
        return {}
    borders, schedule = system.borders, cleared.schedule
    shadow_price = np.zeros((len(cleared.month), len(domain.names)), "float32")
    shadow_price[:, domain.movable] = schedule.shadow_price
    positions = ((schedule.trade - cleared.futures.trade) * domain.counted) @ borders.exports[borders.path_border]
    parts = {
        "domain_period": cleared.month.time.values[:1],
        "zonal_ptdf": domain.zonal_ptdf[None],
        "shadow_price": shadow_price,
    }
    parts |= {
        "margin": domain.remaining(cleared.month.hours, cleared.futures).astype("float32"),
        "flow_based_position": positions,
    }
    if fitted := domain.equivalent:
        parts |= {"equivalent_susceptance": fitted.susceptance[None], "equivalent_error": fitted.error[None]}
    return parts


def with_flows(system: System, market: Market, dispatch: Dispatch) -> Market:
    flows = system.network.flows_of(dispatch)
    links = dispatch.link_flow.values if "link_flow" in dispatch else np.zeros((len(flows), 0))
    physical = system.borders.physical(flows, links)
    return market.replace(branch_flow=flows, border_flow=physical, **({"trade": physical} if system.nodal else {}))
