"""The day-ahead market: (16) for each hour, in the procedure of algorithm 3."""

import numpy as np

from nexus_emark.clearing import Auction
from nexus_emark.dams import peak_hours
from nexus_emark.positions import Futures, Schedule
from nexus_emark.reservoirs import Reservoirs
from nexus_emark.system import Conditions, System
from nexus_interfaces.arrays import membership


class DayAhead:
    def __init__(self, system: System) -> None:
        self._system = system
        ptdf = system.domain.ptdf if system.domain else None
        self._auction = Auction("day-ahead", system.zones, system.offers.zone, system.options, system.borders, ptdf)
        self._auction.lp.upper["surplus"][:] = np.inf
        self._peak = peak_hours(system.residual_demand, system.options.peak_share)

    def clear(
        self, now: Conditions, level: np.ndarray, target: np.ndarray, futures: Futures, withheld: np.ndarray | float
    ) -> Schedule:
        """One month. A unit offers what is available, less its futures and the capacity `withheld` for reserves."""
        system, stored, unstored = self._system, self._system.stored, self._system.unstored
        top = now.available - withheld
        must_run = np.minimum(system.fleet.min_output.values[unstored.units], now.available[:, unstored.units])
        floor = np.maximum(must_run, futures.sold[unstored.units])
        volumes = unstored.volumes(floor, top[:, unstored.units])
        remaining = system.zone_load[now.month.hours] - floor @ system.units_to_zones[unstored.units]
        reservoirs = Reservoirs(
            system, now, self._peak, level, target, futures.sold[stored.units], top[:, stored.units]
        )

        values, shares, price, released = self._hours(now, futures, unstored.pooled(volumes), remaining, reservoirs)

        output = np.empty(top.shape)
        output[:, unstored.units] = floor + unstored.accepted(volumes, shares)
        output[:, stored.units] = released
        shed, surplus, trade = (self._auction.part(values, name) for name in ("shed", "surplus", "trade"))
        return Schedule(output, price + 0.0, shed, surplus, trade, np.maximum(reservoirs.level, 0), reservoirs.spill)

    def _hours(
        self, now: Conditions, futures: Futures, offered: np.ndarray, remaining: np.ndarray, reservoirs: Reservoirs
    ) -> tuple[np.ndarray, ...]:
        """The hours in turn, as each one's water depends on the last. All else has been worked out for the month."""
        system, auction, lp, month = self._system, self._auction, self._auction.lp, now.month
        stored, zone, time = system.stored, reservoirs.zone, month.time.values
        limits, sheddable = system.borders.day_ahead_limits(month.hours), np.maximum(system.zone_load[month.hours], 0)
        margins = system.domain.margins(month.hours, futures, time) if system.domain else None
        new_prices, new_limits = _changes(now.prices), _changes(limits)
        to_zones = membership(zone, system.zones).toarray()
        values, shares, prices, released = [], [], [], []
        lp.restart()
        for day in month.days:
            reservoirs.plan(day)
            for hour, charge_bid in enumerate(reservoirs.charge_bid[day] @ to_zones, day.start):
                if new_prices[hour]:
                    auction.set_prices(now.prices[hour])
                if new_limits[hour]:
                    auction.set_limits(limits[hour])
                if margins is not None and margins.size:
                    lp.rhs["critical_branch"][:] = margins[hour]
                lp.upper["shed"][:], lp.upper["charge"][:] = sheddable[hour], charge_bid

                floor, ceiling = reservoirs.bounds(hour)
                volumes = stored.volumes(floor, ceiling)
                demand = remaining[hour] - floor @ to_zones
                value, share = auction.clear(offered[hour] + stored.pooled(volumes), demand, time[hour])

                output, charge = floor + stored.accepted(volumes, share), None
                if charge_bid.any():
                    filled = np.minimum(np.maximum(value[lp.columns["charge"]], 0) / (charge_bid + 1e-300), 1)
                    charge = reservoirs.charge_bid[hour] * filled[zone]
                reservoirs.settle(hour, output, charge)
                values.append(value)
                shares.append(share)
                prices.append(auction.prices())
                released.append(output if charge is None else output - charge)
        return tuple(np.array(rows) for rows in (values, shares, prices, released))


def _changes(table: np.ndarray) -> list[bool]:
    """Whether each row differs from the one before."""
    return [True, *(table[1:] != table[:-1]).any(axis=1).tolist()]
