"""The futures market: (12) to (14) for each period, in the procedure of algorithm 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nexus_emark.options import Options
from nexus_interfaces import MarketDesign
from nexus_kit.markets import (
    Auction,
    Conditions,
    Load,
    Offers,
    Orders,
    Positions,
    Schedule,
    ZonalTransmission,
    water_needed,
)

_ONE_MORE_MW = 1e-3  # small enough to stay on the step that the next MW comes from
_AT_THE_CAP = 1e-3  # a price this near to the cap means that nothing could be bought
_BISECTIONS = 40


@dataclass(frozen=True)
class Futures(Positions):
    """One period's futures."""

    price: np.ndarray  # (zone)
    shortfall: np.ndarray  # MW by zone: demand that is left to the day-ahead market
    water_for_later: list[np.ndarray]  # by month: the MWh by reservoir that the rest needs


class FuturesMarket:
    """Thermal units and dams sell at their mean cost. Every border is ATC-coupled here."""

    def __init__(
        self,
        offers: Offers,
        load: Load,
        design: MarketDesign,
        day_ahead: ZonalTransmission,
        options: Options,
    ) -> None:
        self._fleet = offers.fleet
        self._offers = offers
        self._load = load
        self._load_hedge_ratio = design.load_hedge_ratio.values  # (bus)
        self._options = options
        self._sellers = offers.of(np.flatnonzero(np.isin(self._fleet.kind, ("thermal", "dam"))))
        self._transmission = ZonalTransmission(day_ahead.paths, domain=None)

    @cached_property
    def _auction(self) -> Auction:
        """Stated on first use, as in many scenarios no unit hedges."""
        offers = self._offers
        return Auction(
            "futures", offers.places, offers.pool_place, self._options, self._transmission
        )

    def clear(
        self, period: list[Conditions], pre_run: list[Schedule], level: np.ndarray
    ) -> Futures:
        """The months of one period, from their pre-run and the reservoirs' level at its start."""
        hours = slice(period[0].month.hours.start, period[-1].month.hours.stop)
        when = period[0].month.time.values[0]
        inflow = np.vstack([conditions.inflow for conditions in period])
        inflow -= self._fleet.unregulated_inflows(hours, self._fleet.reservoirs())  # never stored
        sellers = self._sellers

        supply = self._supply(period, pre_run, level, inflow)[sellers.units]
        volumes = sellers.volumes(np.zeros(len(supply)), supply)
        hedged = self._load_hedge_ratio * self._load.demand.mean(hours)  # (13), MW by bus
        demand = np.maximum(hedged @ self._load.zones.from_buses, 0)
        mean_cost = self._offers.prices(hours).mean(axis=0)
        orders = Orders(sellers.pooled(volumes), mean_cost, demand, sheddable=demand)

        sold = np.zeros(len(self._fleet.capacity))
        spot_price = np.vstack([schedule.price for schedule in pre_run]).mean(axis=0)
        if not volumes.any():
            return Futures(
                sold=sold,
                bought=0 * demand,
                trade=np.zeros(len(self._transmission.paths)),
                price=spot_price,
                shortfall=demand,
                water_for_later=self._water_for_later(period, sold, inflow),
            )

        lp = self._auction.lp
        lp.restart()
        lp.set_limits(self._transmission.within(self._transmission.paths.futures_limits(hours)))
        clearing = self._auction.clear(orders, when)
        sold[sellers.units] = sellers.accepted(volumes, clearing.shares)
        shortfall = lp.amounts_of("shed", clearing.solution)

        price = self._price_of_one_more(orders, when)
        return Futures(
            sold=sold,
            bought=demand - shortfall,
            trade=lp.amounts_of("trade", clearing.solution),
            price=np.where(price < self._options.price_cap - _AT_THE_CAP, price, spot_price),
            shortfall=shortfall,
            water_for_later=self._water_for_later(period, sold, inflow),
        )

    def _supply(
        self,
        period: list[Conditions],
        pre_run: list[Schedule],
        level: np.ndarray,
        inflow: np.ndarray,
    ) -> np.ndarray:
        """(12): hedge ratio × mean spot output, as far as every hour's capacity and water go."""
        fleet = self._fleet
        spot_output = sum(schedule.output.sum(axis=0) for schedule in pre_run) / len(inflow)
        lowest = np.min([conditions.available.min(axis=0) for conditions in period], axis=0)
        supply = np.clip(fleet.hedge_ratio.values * spot_output, 0, lowest)  # MW by unit

        stored = fleet.reservoirs()
        efficiency = fleet.discharge_efficiency.values[stored]
        release = supply[stored] * (fleet.kind.values[stored] == "dam") / efficiency
        size = fleet.storage_capacity.values[stored]
        supply[stored] = _deliverable(release, level, inflow, size) * efficiency
        return supply

    def _price_of_one_more(self, orders: Orders, when: np.datetime64) -> np.ndarray:
        """Futures often end exactly on a step, where a dual does not tell if more could be had."""
        prices = []
        for zone in range(len(orders.demand)):
            demand = orders.demand.copy()
            demand[zone] += _ONE_MORE_MW
            self._auction.clear(Orders(orders.volume, orders.price, demand, demand), when)
            prices.append(self._auction.prices()[zone])
        return np.array(prices)

    def _water_for_later(
        self, period: list[Conditions], sold: np.ndarray, inflow: np.ndarray
    ) -> list[np.ndarray]:
        stored = self._fleet.reservoirs()
        if len(period) == 1:
            return [np.zeros(len(stored))]
        release = sold[stored] / self._fleet.discharge_efficiency.values[stored]
        needed = water_needed(0.0, release, inflow, self._fleet.storage_capacity.values[stored])
        last_hours = np.cumsum([len(conditions.month) for conditions in period]) - 1
        return list(needed[last_hours])


def _deliverable(
    wanted: np.ndarray, level: np.ndarray, inflow: np.ndarray, size: np.ndarray
) -> np.ndarray:
    """The largest constant release, up to `wanted`, that never empties each reservoir."""

    def lasts(release: np.ndarray, dams: np.ndarray) -> np.ndarray:
        gained = np.cumsum(inflow[:, dams] - release, axis=0)
        # What overflows is lost, as if the reservoir had started lower by that much.
        start = np.minimum(level[dams], size[dams] - np.maximum.accumulate(gained))
        return (gained + start).min(axis=0) >= 0

    short = np.flatnonzero(~lasts(wanted, np.arange(len(wanted))))
    if not len(short):
        return wanted
    low = np.zeros(len(short))
    high = wanted[short]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        possible = lasts(middle, short)
        low = np.where(possible, middle, low)
        high = np.where(possible, high, middle)
    release = wanted.copy()
    release[short] = low
    return release
