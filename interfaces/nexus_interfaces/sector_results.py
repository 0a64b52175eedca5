"""What a market comes to for the other carriers, and the laws that the sectors obey."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nexus import Interface, Variable
from nexus.messages import listing
from nexus_interfaces.arrays import Nodal
from nexus_interfaces.dispatch import Dispatch
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.laws import Law
from nexus_interfaces.sector_data import SectorData
from nexus_interfaces.sectors import Sectors

_NOISE_MWH = 0.05
_NOISE_SHARE = 1e-4  # of a store
_OF_THE_CAP = ("co2_cap", "co2_cap_price", "capped_zone", "is_capped")


class SectorResults(
    Interface,
    name="sector_results",
    same_labels={"balance": "investments.balance", "store": "investments.store"},
):
    """The part of a market that the tables `carriers` and `stores`, and a CO2 cap, add."""

    carrier_price = Variable("time balance", "{currency}/MWh", "Of each carrier", optional=True)
    carrier_import = Variable("time balance", "MW", "From outside the model", low=0, optional=True)
    carrier_shed = Variable("time balance", "MW", "Demand not served", low=0, optional=True)
    carrier_surplus = Variable("time balance", "MW", "Let go unused", low=0, optional=True)
    store_level = Variable("time store", "MWh", "At the hour's end", low=0, optional=True)
    store_start_level = Variable("store", "MWh", "At the horizon's start", low=0, optional=True)
    cap_price = Variable(
        "time", "{currency}/t", "Of the CO2 cap, on top of the scenario's price", optional=True
    )

    def by_balance(self, name: str, sectors: Sectors) -> np.ndarray:
        """One of the variables by (time, balance), and 0 if the market has not given it."""
        nothing = np.zeros((len(self.labels("time")), len(sectors.balances)))
        return np.asarray(self.data.get(name, nothing))

    def account_prices(self, sectors: Sectors) -> np.ndarray:
        """By (time, account): the carriers' prices, and then that of any CO2 cap."""
        prices = self.by_balance("carrier_price", sectors)
        if sectors.allowance is None:
            return prices
        of_cap = self.data.get("cap_price", sectors.fleet.data.get("co2_cap_price", 0))
        return np.column_stack([prices, np.broadcast_to(of_cap, len(prices))])

    def stored(self, sectors: Sectors) -> np.ndarray:
        """The MW into each store, less those out of it, by (time, store)."""
        if "store_level" not in self:
            return np.zeros((len(self.labels("time")), len(sectors.stores)))
        level = self.store_level.values
        before = np.vstack([self.store_start_level.values, level[:-1]])
        return level - before * (1 - sectors.stores.standing_loss.to_numpy())

    def as_operated(self, grid: Grid, fleet: Investments, dispatch: Dispatch) -> Investments:
        """A fleet without sectors, for a stage that takes them as this market has run them.

        Managed loads are demand, converters are a fixed exchange, and carriers are fuels at the
        market's prices. The mean price of a CO2 cap is part of the units' cost.
        """
        sectors = Sectors.of(grid, fleet)
        if not sectors:
            return fleet
        managed, converted = dispatch.sector_use(fleet)
        dropped = [name for name in (*SectorData.variables, *_OF_THE_CAP) if name in fleet]
        plain = Investments(fleet.data.drop_vars(dropped))
        plain = plain.with_more(grid, "demand", Nodal(managed, sectors.load_buses))
        plain = plain.with_more(grid, "exchange", Nodal(converted, sectors.converter_buses))
        if "residual_demand" in fleet:
            sites = grid.buses_of(fleet.labels("site"))
            at_sites = managed @ sectors.load_buses[:, sites]
            plain = plain.replace(residual_demand=fleet.residual_demand.values + at_sites)

        prices = self.account_prices(sectors)
        if sectors.allowance is not None:
            tonnes = fleet.draws()[:, -1]
            handed_on = float(fleet.data.get("co2_cap_price", 0))
            plain = plain.replace(
                cost=fleet.cost.values + prices[:, -1].mean() * tonnes,
                premium=fleet.by_unit("premium") + handed_on * tonnes,
            )
        if "unit_balance" not in fleet:
            return plain
        fuels = np.append(fleet.labels("fuel"), sectors.balances.index).astype(str)
        burnt = fleet.unit_balance.values
        return Investments(plain.data.drop_dims("fuel").assign_coords(fuel=fuels)).replace(
            fuel_price=np.hstack([fleet.fuel_price.values, prices[:, : len(sectors.balances)]]),
            unit_fuel=np.where(burnt == "", fleet.unit_fuel.values, burnt),
        )

    def _broken_in_sectors(self, sectors: Sectors, dispatch: Dispatch) -> Iterator[str]:
        """Each carrier balances, and each load, converter and store keeps to its limits."""
        fleet = sectors.fleet
        time = self.labels("time")
        managed, converted = dispatch.sector_use(fleet)
        stored = self.stored(sectors)
        drawn = [
            managed @ sectors.load_accounts,
            converted @ sectors.converter_accounts,
            stored @ sectors.store_accounts,
            np.maximum(dispatch.output.values, 0) @ fleet.draws(),
        ]
        uses = np.array(drawn)[..., : len(sectors.balances)]
        imported, shed, surplus = (
            self.by_balance(f"carrier_{name}", sectors) for name in ("import", "shed", "surplus")
        )
        excess = imported + shed - surplus - uses.sum(axis=0)
        law = Law("{} does not balance: supply less use is {} MW", time, sectors.balances.index)
        yield from law.check(excess, np.abs(uses).sum(axis=0)).breach()

        def within(text: str, table: pd.DataFrame, values: np.ndarray, *ends: object) -> Law:
            beyond = values - np.clip(values, *map(np.asarray, ends))
            return Law(text, time, table.index).check(beyond, np.abs(values))

        shifts = sectors.shifts
        shift = managed - fleet.unmanaged_demand()
        lead = shift.cumsum(axis=0)
        is_open = ~shifts.is_last
        moved = shifts.window_sums(np.maximum(-shift, 0))
        capacity = sectors.converters.capacity.to_numpy()
        least, most = sectors.converter_range()
        loads = sectors.loads
        stores = sectors.stores
        level = np.asarray(self.data.get("store_level", 0 * stored))
        fastest = (-sectors.store_rates()[1], sectors.store_rates()[0])
        laws = [
            within(
                "the load {} is {} MW beyond its range", loads, shift, shifts.least, shifts.most
            ),
            within(
                "the load {} leads by {} MWh more than it may",
                loads,
                lead,
                -shifts.behind * is_open,
                shifts.ahead * is_open,
            ),
            within("the load {} moves {} MWh too many", loads, moved, 0, shifts.budget),
            within(
                "the converter {} is {} MW beyond its range",
                sectors.converters,
                converted,
                least * capacity,
                most * capacity,
            ),
            within("the store {} holds {} MWh too many", stores, level, 0, stores.capacity),
            within("the store {} fills {} MW beyond its rate", stores, stored, *fastest),
        ]
        for law in laws:
            yield from law.breach()

    def _sector_warnings(self, sectors: Sectors, dispatch: Dispatch) -> Iterator[str]:
        """Sectors that the market has not run, and stores that end too low."""
        has_run = "carrier_price" in self or "managed_demand" in dispatch or "converted" in dispatch
        if not has_run:
            yield (
                "this market knows no sectors: it serves the loads unmanaged, runs no converter or "
                "store, and gives other carriers away for free"
            )
        if "store_level" in self:
            stores = sectors.stores
            given = (stores.final_level * stores.capacity).to_numpy()
            wanted = np.where(stores.is_cyclic, self.store_start_level.values, given)
            short = pd.Series(wanted - self.store_level.values[-1], stores.index)
            short = short[short > _NOISE_MWH + _NOISE_SHARE * stores.capacity]
            if len(short):
                names = listing(f"{name} ({mwh:,.1f} MWh)" for name, mwh in short.items())
                yield f"these stores end below their level, which no cost counts: {names}"
