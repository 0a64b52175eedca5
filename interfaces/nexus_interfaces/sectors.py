"""The sectors' tables as arrays: what each load, converter and store takes, and from where."""

from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from nexus_interfaces.arrays import ALL, Nodal, membership, to_year
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.sector_data import ELECTRICITY
from nexus_interfaces.shifting import ShiftLimits


class Sectors:
    """Those of one fleet, with any CO2 cap.

    An *account* is a carrier's balance, in MWh; or, as the last one, the CO2 cap, in tonnes. A
    *draw* is what a MW takes from a bus or an account. It is negative for what is given.

    Attributes:
        loads: The fleet's `sector_table`.
        balances: Likewise.
        converters: Likewise, with each one's `zone`.
        stores: Likewise.
        allowance: The tonnes that the cap allows over the horizon, or None.
        load_buses: Draws by (load, bus).
        load_accounts: Draws by (load, account).
        converter_buses: Draws by (converter, bus), for a MW of input.
        converter_accounts: Likewise, by (converter, account).
        store_accounts: Draws by (store, account), for a MW that is stored.
    """

    def __init__(self, grid: Grid, fleet: Investments) -> None:
        self.grid = grid
        self.fleet = fleet
        self.loads = fleet.sector_table("sector_load")
        self.balances = fleet.sector_table("balance")
        self.stores = fleet.sector_table("store")
        converters = self.converters = fleet.sector_table("converter")
        converters["zone"] = grid.bus_zone.values[grid.buses_of(converters.bus)]
        self.allowance = None
        if "co2_cap" in fleet:
            self.allowance = fleet.co2_cap.item() / to_year(fleet.labels("time"))
        self.account_count = len(self.balances) + (self.allowance is not None)

        self.load_buses = fleet.load_buses(grid)
        self.load_accounts = self.in_accounts(self.loads.zone, self.loads.carrier)
        self.store_accounts = self.in_accounts(self.stores.zone, self.stores.carrier)
        efficiency = converters.efficiency.to_numpy()
        taken = (converters.input == ELECTRICITY) - efficiency * (converters.output == ELECTRICITY)
        buses = len(grid.labels("bus"))
        self.converter_buses = membership(grid.buses_of(converters.bus), buses, taken.to_numpy())
        given = self.in_accounts(converters.zone, converters.output) * efficiency[:, None]
        self.converter_accounts = self.in_accounts(converters.zone, converters.input) - given
        if self.allowance is not None:
            is_capped = fleet.capped_zone.to_series()[converters.zone].to_numpy()
            self.converter_accounts[:, -1] = converters.co2 * is_capped

    @classmethod
    def of(cls, grid: Grid, fleet: Investments) -> Self | None:
        """None if the fleet has none of these tables and no cap."""
        return cls(grid, fleet) if fleet.has_sectors() or "co2_cap" in fleet else None

    def in_accounts(self, zones: pd.Series, carriers: pd.Series) -> np.ndarray:
        """(row, account): 1 at the balance of its carrier in its zone, if there is one."""
        labels = [f"{zone}:{carrier}" for zone, carrier in zip(zones, carriers, strict=True)]
        return 1.0 * (self.balances.index.get_indexer(labels)[:, None] == range(self.account_count))

    @cached_property
    def shifts(self) -> ShiftLimits:
        """How far the loads may leave their unmanaged demand."""
        return ShiftLimits(self.fleet)

    def converter_range(self, hours: slice = ALL) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most input by (time, converter), as shares of capacity."""
        most = self.fleet.shapes(self.converters.availability, hours)
        return np.minimum(self.converters.min_load.to_numpy(), most), most

    def converter_cost(self, hours: slice = ALL) -> np.ndarray:
        """cost + the scenario's CO2 price × CO2, for a MWh of input by (time, converter)"""
        co2_cost = np.outer(self.fleet.co2_price.values[hours], self.converters.co2)
        return self.converters.cost.to_numpy() + co2_cost

    def converter_offer(self, hours: slice = ALL) -> np.ndarray:
        """The same with the price of the CO2 cap that the plan has handed on."""
        if "co2_cap_price" not in self.fleet:
            return self.converter_cost(hours)
        on_top = self.fleet.co2_cap_price.item() * self.converter_accounts[:, -1]
        return self.converter_cost(hours) + on_top

    def store_rates(self) -> np.ndarray:
        """The most MW by (2, store): to fill it, and to empty it. None is above its capacity."""
        hours = self.stores[["fill_hours", "empty_hours"]].to_numpy().T
        return self.stores.capacity.to_numpy() / np.maximum(hours, 1)

    def further_load(self, managed: np.ndarray, converted: np.ndarray, hours: slice = ALL) -> Nodal:
        """The MW by time and bus that the sectors draw beyond their unmanaged demand."""
        shift = Nodal(managed - self.fleet.unmanaged_demand(hours), self.load_buses)
        return shift + Nodal(converted, self.converter_buses)

    def most_forced_load(self, hours: slice = ALL) -> Nodal:
        """The most that they may have to draw beyond it. That too can be shed."""
        least_input = self.converter_range(hours)[0] * self.converters.capacity.to_numpy()
        taking = sparse.csr_array(self.converter_buses.maximum(0))
        catching_up = Nodal(np.maximum(self.shifts.most[hours], 0), self.load_buses)
        return catching_up + Nodal(least_input, taking)

    def costs(
        self, managed: np.ndarray, converted: np.ndarray, imported: np.ndarray, hours: slice = ALL
    ) -> np.ndarray:
        """Their production cost by (time, zone): shifting, conversion and the carriers' imports."""
        postponed = np.maximum(self.fleet.unmanaged_demand(hours) - managed, 0)
        return (
            postponed * self.loads.shift_cost.to_numpy() @ self.to_zones(self.loads)
            + converted * self.converter_cost(hours) @ self.to_zones(self.converters)
            + imported * self.balances.import_price.to_numpy() @ self.to_zones(self.balances)
        )

    def to_zones(self, table: pd.DataFrame) -> sparse.csr_array:
        """(row, zone), for one of its tables."""
        zones = self.grid.labels("zone")
        return membership(zones.get_indexer(table.zone), len(zones))
