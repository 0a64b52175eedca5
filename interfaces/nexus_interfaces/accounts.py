"""One account of a year, from any market's datasets. All sums are scaled to a full year."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from nexus_interfaces.arrays import blocks, membership, share, to_year
from nexus_interfaces.dispatch import Dispatch
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.laws import BLOCK_HOURS
from nexus_interfaces.market_design import PRODUCTS
from nexus_interfaces.market_variables import MarketVariables
from nexus_interfaces.sector_data import ELECTRICITY
from nexus_interfaces.sectors import Sectors

_AMOUNTS = [
    "capacity",  # MW of output
    "generation",  # MWh of output
    "emissions",
    "fuel",  # bought from outside the model
    "co2",  # at the scenario's price
    "shifting",
    "variable_cost",  # with those three
    "fixed_cost",
    "investment_cost",
    "revenue",  # for its output, with any uplift
    "reserve_revenue",
    "purchases",  # within the model: electricity, other carriers, and the CO2 cap's price
]


class Accounts:
    """An *asset* is a unit, a converter, a store, a carrier's imports or a load's flexibility.

    A table of assets has each one's `zone`, `technology`, the `carrier` that it gives, and amounts.

    Attributes:
        managed: MW by (time, sector_load).
        converted: MW by (time, converter).
    """

    def __init__(
        self, grid: Grid, fleet: Investments, market: MarketVariables, dispatch: Dispatch
    ) -> None:
        self.grid = grid
        self.fleet = fleet
        self.market = market
        self.dispatch = dispatch
        self.scale = to_year(fleet.labels("time"))
        self.to_zones = membership(grid.zones_of(), len(grid.labels("zone")))  # (bus, zone)
        self.managed, self.converted = dispatch.sector_use(fleet)
        self._price = market.day_ahead_price.values

    @cached_property
    def sectors(self) -> Sectors:
        """Empty tables if the fleet has none."""
        return Sectors(self.grid, self.fleet)

    def yearly(self, hourly: object) -> np.ndarray:
        """The sum over the first axis."""
        return np.asarray(hourly).sum(axis=0, dtype=float) * self.scale

    def _price_at(self, buses: object, hours: slice) -> np.ndarray:
        if "nodal_price" in self.market:
            return self.market.nodal_price.values[hours][:, self.grid.buses_of(buses)]
        return self._price[hours][:, self.grid.zones_of(buses)]

    def units(self) -> pd.DataFrame:
        """Without the amounts of `earnings`, which take long to work out."""
        fleet = self.fleet
        fuel = fleet.labels("fuel").get_indexer(fleet.unit_fuel.values)
        # By (time, price): 1, that of CO2, the fuels', and 0 for a unit with no fuel.
        ones = np.ones((len(fleet.labels("time")), 1))
        prices = np.column_stack([ones, fleet.co2_price.values, fleet.fuel_price.values, 0 * ones])
        output = self.dispatch.output.values
        parts = blocks(len(output), BLOCK_HOURS)
        sums = sum(prices[part].T @ np.maximum(output[part], 0) for part in parts) * self.scale
        sums = np.asarray(sums)
        amounts = {
            "capacity": fleet.capacity.values,
            "generation": sums[0],
            "emissions": sums[0] * fleet.co2.values,
            "co2": sums[1] * fleet.co2.values,
            "fuel": sums[2:][fuel, np.arange(len(fuel))] / fleet.efficiency.values,
            "fixed_cost": fleet.fixed_cost.values * fleet.capacity.values,
            "investment_cost": fleet.investment_cost.values,
        }
        zone = self.grid.bus_zone.values[self.grid.buses_of(fleet.unit_bus)]
        assets = _assets(zone, fleet.technology.values, ELECTRICITY, amounts)
        return assets.set_axis(fleet.labels("unit"))

    def earnings(self, units: pd.Index) -> pd.DataFrame:
        """These units' `variable_cost`, `revenue`, `reserve_revenue` and `purchases`."""
        fleet = Investments(self.fleet.data.sel(unit=units))
        columns = self.fleet.labels("unit").get_indexer(units)
        account_prices = self.market.account_prices(self.sectors)
        cost, revenue, purchases = np.zeros((3, len(units)))
        for part in blocks(len(account_prices), BLOCK_HOURS):
            output = self.dispatch.output.values[part, columns].astype(float)
            given = np.maximum(output, 0)
            price = self._price_at(fleet.unit_bus, part)
            cost += self.yearly(fleet.cost_of(output, part))
            revenue += self.yearly(given * price)
            drawn = given * (account_prices[part] @ fleet.draws().T)
            purchases += self.yearly((given - output) * price + drawn)

        def of_committed(data: xr.Dataset, name: str) -> np.ndarray | float:
            if name not in data:
                return 0.0
            return self.yearly(data[name].to_pandas().reindex(columns=units, fill_value=0))

        amounts = {
            "variable_cost": cost + of_committed(self.dispatch.data, "cycling_cost"),
            "revenue": revenue + of_committed(self.market.data, "uplift"),
            "reserve_revenue": self._reserve_revenue(units) * self.scale,
            "purchases": purchases,
        }
        return pd.DataFrame(amounts, units)

    def _reserve_revenue(self, units: pd.Index) -> np.ndarray:
        """As they were paid; or else what they held, at the zone's price."""
        market = self.market
        dispatch = self.dispatch
        if "reserve_payment" in market:
            return market.reserve_payment.sel(unit=units).values.sum(axis=0)
        revenue = np.zeros(len(units))
        zone = self.grid.zones_of(dispatch.unit_bus.sel(unit=units))
        time = dispatch.labels("time")
        for name in (*PRODUCTS, "spinning"):
            if name in dispatch and f"{name}_price" in market:
                starts = time.searchsorted(dispatch.labels("reserve_period"))
                hours = np.diff(starts, append=len(time))
                price = market.data[f"{name}_price"].values[:, zone]
                revenue += hours @ (dispatch.data[name].sel(unit=units).values * price)
        return revenue

    def assets(self, units: pd.DataFrame) -> pd.DataFrame:
        """The table of `units`, and below it that of any sectors."""
        return pd.concat([units, self.sector_assets()]) if self.fleet.has_sectors() else units

    def sector_assets(self) -> pd.DataFrame:
        """All but the units."""
        prices = self.market.account_prices(self.sectors)
        parts = [
            self.converters(prices),
            self.stores(prices),
            self._imports(prices),
            self._shifts(),
        ]
        return pd.concat([part for part in parts if len(part)] or parts[:1])

    def converters(self, prices: np.ndarray) -> pd.DataFrame:
        """`prices` are the market's `account_prices`."""
        sectors = self.sectors
        table = sectors.converters
        converted = self.converted
        efficiency = table.efficiency.to_numpy()
        at_bus = self._price_at(table.bus, slice(None))
        taken = self.yearly(converted)
        net_cost = prices @ sectors.converter_accounts.T + at_bus * sectors.converter_buses.sum(
            axis=1
        )
        of_carrier = prices @ sectors.in_accounts(table.zone, table.output).T
        output_price = np.where(table.output == ELECTRICITY, at_bus, of_carrier)
        revenue = self.yearly(converted * output_price) * efficiency
        amounts = {
            "capacity": table.capacity * efficiency,
            "generation": taken * efficiency,
            "emissions": taken * table.co2,
            "co2": self.yearly(converted * self.fleet.co2_price.values[:, None]) * table.co2,
            "variable_cost": self.yearly(converted * sectors.converter_cost()),
            "fixed_cost": table.fixed_cost * table.capacity,
            "investment_cost": table.investment_cost,
            "revenue": revenue,
            "purchases": self.yearly(converted * net_cost) + revenue,
        }
        return _assets(table.zone, table.technology, table.output, amounts)

    def stores(self, prices: np.ndarray) -> pd.DataFrame:
        """Likewise."""
        table = self.sectors.stores
        stored = self.market.stored(self.sectors)
        price = prices @ self.sectors.store_accounts.T
        amounts = {
            "generation": self.yearly(np.maximum(-stored, 0)),
            "investment_cost": table.investment_cost,
            "revenue": self.yearly(np.maximum(-stored, 0) * price),
            "purchases": self.yearly(np.maximum(stored, 0) * price),
        }
        return _assets(table.zone, table.carrier + " store", table.carrier, amounts)

    def _imports(self, prices: np.ndarray) -> pd.DataFrame:
        table = self.sectors.balances
        imported = self.market.by_balance("carrier_import", self.sectors)
        cost = self.yearly(imported) * table.import_price
        amounts = {
            "capacity": table.import_capacity,
            "generation": self.yearly(imported),
            "fuel": cost,
            "variable_cost": cost,
            "revenue": self.yearly(imported * prices[:, : len(table)]),
        }
        assets = _assets(table.zone, table.carrier + " import", table.carrier, amounts)
        return assets[assets.capacity > 0]

    def _shifts(self) -> pd.DataFrame:
        table = self.sectors.loads
        postponed = np.maximum(self.fleet.unmanaged_demand() - self.managed, 0)
        cost = self.yearly(postponed) * table.shift_cost
        amounts = {"shifting": cost, "variable_cost": cost}
        return _assets(table.zone, "Load shifting", "", amounts)[table.shift_cost.to_numpy() > 0]

    # What follows is money by zone.

    def net_import_cost(self) -> np.ndarray:
        """Imports less exports, at the zone's own price."""
        return self.yearly(-self.market.net_position.values * self._price)

    def exchange_revenue(self) -> np.ndarray:
        """The fixed export out of the model, likewise."""
        exchange = self.fleet.nodal_exchange(self.grid).through(self.to_zones).at()
        return self.yearly(exchange * self._price)

    def congestion_rent(self) -> np.ndarray:
        """What importers pay beyond what exporters get. A border's rent goes to its exporter."""
        zones = self.grid.labels("zone")
        ends = [label.split(">") for label in self.market.labels("border").astype(str)]
        source, target = (zones.get_indexer([pair[end] for pair in ends]) for end in (0, 1))
        trade = self.market.trade.values
        to_exporters = membership(source, len(zones))
        rent = self.yearly(trade * (self._price[:, target] - self._price[:, source])) @ to_exporters
        exports = self.yearly(trade) @ to_exporters
        of_losses = self.net_import_cost().sum() - rent.sum()
        return rent + of_losses * share(exports, exports.sum())

    def lost_load(self) -> np.ndarray:
        """Demand that is shed or not bought, at the price of its hour and place."""
        market = self.market
        shed_price = self._price
        if "nodal_price" in market:  # load is shed where the price is highest
            by_bus = pd.DataFrame(market.nodal_price.values.T)
            shed_price = by_bus.groupby(self.grid.zones_of()).max().to_numpy().T
        unbought = np.asarray(market.data.get("unbought", 0))
        cost = self.yearly(market.shed.values * shed_price + unbought * self._price)
        if "carrier_shed" not in market:
            return cost
        of_carriers = self.yearly(market.carrier_shed.values * market.carrier_price.values)
        return cost + of_carriers @ self.sectors.to_zones(self.sectors.balances)


def energy_margin(assets: pd.DataFrame) -> pd.Series:
    """What their output has earned above its cost."""
    return assets.revenue - assets.purchases - assets.variable_cost


def _assets(zone: object, technology: object, carrier: object, amounts: dict) -> pd.DataFrame:
    columns = {"zone": zone, "technology": technology, "carrier": carrier} | amounts
    plain = {name: np.asarray(values) for name, values in columns.items()}
    count = len(plain["zone"])
    table = pd.DataFrame({name: np.broadcast_to(values, count) for name, values in plain.items()})
    return table.assign(**{name: 0.0 for name in _AMOUNTS if name not in table})
