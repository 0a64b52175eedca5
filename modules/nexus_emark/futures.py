"""The futures market: (12) to (14) for each period, in the procedure of algorithm 1."""

import numpy as np

from nexus_emark.clearing import Auction, state_zonal
from nexus_emark.dams import deliverable
from nexus_emark.positions import Futures
from nexus_emark.system import Conditions, System

_ONE_MORE = 1e-3  # MW: small enough to stay on the step that the next MW comes from


class FuturesMarket:
    def __init__(self, system: System) -> None:
        self._system = system
        model = state_zonal(system.zones, system.at_cost.place, system.borders)
        self._auction = Auction("futures", model, system.at_cost.place, system.options, system.borders)

    def clear(self, now: Conditions, spot: np.ndarray, spot_price: np.ndarray, level: np.ndarray) -> Futures:
        """From the pre-run's mean output and mean price."""
        system, auction, firm, hours = self._system, self._auction, self._system.firm, now.month.hours
        supply = self._supply(now, spot, level)[firm.units]
        volumes = firm.volumes(0 * supply, supply)
        hedged = system.design.load_hedge_ratio.values * system.demand.mean(hours)  # (13)
        demand = np.maximum(hedged @ system.buses_to_zones, 0)

        auction.lp.restart()
        auction.set_prices(now.costs.mean(axis=0))
        auction.set_limits(system.borders.futures_limits(hours))
        values, shares = self._clear(now, firm.pooled(volumes), demand)
        sold = np.zeros(len(system.unit_zone))
        sold[firm.units] = firm.accepted(volumes, shares)
        shortfall = auction.part(values, "shed")

        price = self._price_of_one_more(now, firm.pooled(volumes), demand)
        price = np.where(price < system.options.price_cap - 1e-3, price, spot_price)
        return Futures(sold, demand - shortfall, auction.part(values, "trade"), price, shortfall)

    def _supply(self, now: Conditions, spot: np.ndarray, level: np.ndarray) -> np.ndarray:
        """(12): hedge ratio × mean spot output, as far as capacity and water allow in every hour."""
        fleet, stored = self._system.fleet, self._system.stored.units
        supply = np.clip(fleet.hedge_ratio.values * spot, 0, now.available.min(axis=0))
        efficiency, size = fleet.discharge_efficiency.values[stored], fleet.storage_capacity.values[stored]
        wanted = supply[stored] * (fleet.kind.values[stored] == "dam") / efficiency
        supply[stored] = deliverable(wanted, level, now.inflow, size) * efficiency
        return supply

    def _clear(self, now: Conditions, offered: np.ndarray, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self._auction.lp.upper["shed"][:] = demand
        return self._auction.clear(offered, demand, now.month.time.values[0])

    def _price_of_one_more(self, now: Conditions, offered: np.ndarray, demand: np.ndarray) -> np.ndarray:
        """Futures often end exactly on a step, where the dual alone does not tell whether more could be bought."""
        prices = []
        for zone, more in enumerate(np.eye(len(demand)) * _ONE_MORE):
            self._clear(now, offered, demand + more)
            prices.append(self._auction.prices()[zone])
        return np.array(prices)
