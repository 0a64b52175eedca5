"""Shows by simple rules that a week is safe, so that it need not be solved.

A week is *safe* if it can serve all demand and leave every level at its aim. The rules build one
dispatch that does so. Where they fail, the week may still be safe.
"""

import numpy as np

from nexus_adequacy.levels import Levels
from nexus_adequacy.system import NOISE_MW, Supply, System
from nexus_interfaces.arrays import membership, share
from nexus_interfaces.sector_data import ELECTRICITY

_HALVINGS = 12  # of the search for the hours in which a dam runs
_NOISE_MWH = 1e-6


class Screen:
    """Dams level out their zone's margin, zones help one another, and storage covers the rest."""

    def __init__(self, system: System, levels: Levels) -> None:
        self._system = system
        fleet = system.fleet
        units = system.reservoirs
        self._zone = system.zones.of_unit[units]
        self._to_zones = membership(self._zone, len(system.zones)).toarray()
        self._size = levels.size[: len(units)]
        self._dams = np.flatnonzero(~levels.refills[: len(units)])
        self._storage = np.flatnonzero(levels.refills)
        self._efficiency = fleet.discharge_efficiency.values[units]
        self._charge_efficiency = fleet.charge_efficiency.values[units]
        self._inflow = fleet.inflows(units=units) - fleet.unregulated_inflows(units=units)

    def is_safe(
        self, hours: slice, supply: Supply, start: np.ndarray, aim: np.ndarray
    ) -> np.ndarray:
        """By draw. `supply` is that of these hours, and the levels are by (draw, item)."""
        count = len(self._zone)
        sectors = self._of_sectors(hours, (aim - start)[:, count:].max(axis=0))
        if sectors is None:
            return np.zeros(len(start), bool)
        margin = np.ascontiguousarray(supply.margin - sectors)
        is_safe = self._run_dams(hours, supply, margin, start, aim)
        limits = supply.limits.copy()
        self._trade(margin, limits)

        storage = self._storage
        is_short = (margin < -NOISE_MW).any(axis=(1, 2))
        if not len(storage):
            return is_safe & ~is_short
        is_low = (start[:, storage] < aim[:, storage] - _NOISE_MWH).any(axis=1)
        if len(own := np.flatnonzero(is_safe & (is_short | is_low))):
            rest = Supply(margin[own], supply.power[own], supply.charging[own], limits[own])
            is_safe[own] = self._run_storage(hours, rest, start[own][:, storage])
        return is_safe

    def _trade(self, margin: np.ndarray, limits: np.ndarray) -> None:
        trade = self._system.trade
        if len(trade):
            trade.help_out(margin.reshape(-1, margin.shape[2]), limits.reshape(-1, len(trade)))

    def _run_dams(
        self, hours: slice, supply: Supply, margin: np.ndarray, start: np.ndarray, aim: np.ndarray
    ) -> np.ndarray:
        """Add their output to the `margin`. Tells by draw whether they reach their aims."""
        dams = self._dams
        if not len(dams):
            return np.ones(len(start), bool)
        inflow = self._inflow[hours][:, dams]
        efficiency = self._efficiency[dams]
        level = start[:, dams]
        aim = aim[:, dams]
        power = supply.power[..., dams]
        budget = ((level - aim).max(axis=0) + inflow.sum(axis=0)) * efficiency
        planned = self._levelled(margin.mean(axis=0), power.max(axis=0), budget)
        output = np.minimum(planned, power)

        still_to_come = inflow[::-1].cumsum(axis=0)[::-1] - inflow
        for hour, own in enumerate(inflow):
            level = level + own
            spare = np.maximum(level - np.maximum(aim - still_to_come[hour], 0), 0)
            np.minimum(output[:, hour], spare * efficiency, out=output[:, hour])
            level = np.minimum(level - output[:, hour] / efficiency, self._size[dams])
        margin += output @ self._to_zones[dams]
        return (level >= aim - _NOISE_MWH).all(axis=1)

    def _levelled(self, margin: np.ndarray, power: np.ndarray, budget: np.ndarray) -> np.ndarray:
        """MW by (time, dam): each spends its budget where its zone's margin is lowest."""
        zone = self._zone[self._dams]
        capacity = power.max(axis=0)
        of_zone = np.bincount(zone, capacity)[zone]
        own = margin[:, zone]
        low = own.min(axis=0)
        high = own.max(axis=0) + of_zone
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            output = np.clip((middle - own) * share(capacity, of_zone), 0, power)
            is_too_much = output.sum(axis=0) > budget
            high = np.where(is_too_much, middle, high)
            low = np.where(is_too_much, low, middle)
        return np.clip((low - own) * share(capacity, of_zone), 0, power)

    def _run_storage(self, hours: slice, supply: Supply, level: np.ndarray) -> np.ndarray:
        """Tells by draw whether it covers what still lacks, and ends full."""
        storage = self._storage
        to_zones = self._to_zones[storage]
        zone = self._zone[storage]
        size = self._size[storage]
        efficiency = self._efficiency[storage]
        charge_efficiency = self._charge_efficiency[storage]
        power = supply.power[..., storage]
        charging = supply.charging[..., storage]

        lacking = np.maximum(-supply.margin, 0)
        is_used = lacking.any(axis=1, keepdims=True) | ((level < size) @ to_zones > 0)[:, None]
        wanted = (charging @ to_zones) * (is_used & (lacking == 0))
        spare = np.maximum(supply.margin, 0) - wanted
        self._trade(spare, supply.limits)
        spare += wanted

        is_safe = np.ones(len(level), bool)
        inflow = self._inflow[hours][:, storage]
        for hour, own in enumerate(inflow):
            level = np.minimum(level + own, size)
            able = np.minimum(power[:, hour], level * efficiency)
            room = np.minimum(charging[:, hour], (size - level) / charge_efficiency)
            is_safe &= (able @ to_zones >= lacking[:, hour] - NOISE_MW).all(axis=1)
            given = able * np.minimum(share(lacking[:, hour], able @ to_zones), 1)[:, zone]
            taken = room * np.clip(share(spare[:, hour], room @ to_zones), 0, 1)[:, zone]
            level = level - given / efficiency + taken * charge_efficiency
        return is_safe & (level >= size - _NOISE_MWH).all(axis=1)

    def _of_sectors(self, hours: slice, rise: np.ndarray) -> np.ndarray | float | None:
        """The MW by (time, zone) that they take beyond their unmanaged loads; None if unknown.

        Stores `rise` evenly. Imports come first, and converters of electricity give the rest.
        """
        sectors = self._system.sectors
        if sectors is None:
            return 0.0
        shifts = sectors.shifts
        must_shift = ((shifts.least[hours] > 0) | (shifts.most[hours] < 0)).any(axis=0)
        shifted = np.maximum(shifts.most[hours], 0) * must_shift
        stores = sectors.stores
        rate = rise / len(shifted) + (stores.standing_loss * stores.capacity).to_numpy()
        filling, emptying = sectors.store_rates()
        least, most = np.array(sectors.converter_range(hours)) * sectors.converters.capacity.values
        is_electric = (sectors.converters.input == ELECTRICITY).to_numpy()
        if (rate > filling).any() or least[:, ~is_electric].any():
            return None

        demand = (sectors.fleet.unmanaged_demand(hours) + shifted) @ sectors.load_accounts
        demand += np.maximum(rate, -emptying) @ sectors.store_accounts
        lacking = np.maximum(demand - sectors.balances.import_capacity.to_numpy(), 0)
        gives = np.maximum(-sectors.converter_accounts, 0) * is_electric[:, None]
        if (lacking > most @ gives + NOISE_MW).any():
            return None
        converted = np.maximum(most * (share(lacking, most @ gives) @ (gives > 0).T), least)
        by_bus = shifted @ sectors.load_buses + converted @ sectors.converter_buses
        return by_bus @ self._system.zones.from_buses
