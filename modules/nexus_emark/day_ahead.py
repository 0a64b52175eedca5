"""The day-ahead market: (16) for each hour, in the procedure of algorithm 3."""

import numpy as np

from nexus_emark.clearing import Auction, state_nodal, state_zonal
from nexus_emark.demand_bids import DemandBids
from nexus_emark.flow_based import Domain
from nexus_emark.foresight import Foresighted, water_pools
from nexus_emark.positions import Commitments, Schedule, State
from nexus_emark.ramps import Ramps
from nexus_emark.reservoirs import Reservoirs
from nexus_emark.system import Conditions, System
from nexus_emark.water_values import WaterPlan
from nexus_grid.dc_lp import set_grid_limits


class DayAhead:
    """Its pools are the units' offers, then the demand bids, then any water values."""

    def __init__(self, system: System, domain: Domain | None) -> None:
        self._system, self.domain, self._bids = system, domain, DemandBids(system)
        places = np.concatenate([system.offers.place, self._bids.place])
        self._priced = len(places)
        if system.options.hydro == "optimal":
            places = np.concatenate([places, np.tile(water_pools(system)[0], 2)])
        if system.nodal:
            self._auction = Auction("nodal", state_nodal(places, system.network), places, system.options)
            set_grid_limits(self._auction.lp, system.network, system.network.loop_flow)
        else:
            model = state_zonal(system.zones, places, system.borders, domain.ptdf if domain else None)
            self._auction = Auction("day-ahead", model, places, system.options, system.borders)
        self._auction.lp.upper["surplus"][:] = np.inf

    def clear(
        self, now: Conditions, start: State, target: np.ndarray, held: Commitments, plan: WaterPlan | None
    ) -> Schedule:
        """One month. A unit offers what is available, less its futures and the capacity that it holds for reserves."""
        system, auction, free, hours = self._system, self._auction, self._system.unstored, now.month.hours
        top = now.available - held.upward
        floor = np.maximum(np.minimum(system.fleet.min_output.values, now.available), held.futures.sold)
        volumes = free.volumes(floor[:, free.units], top[:, free.units], now.available[:, free.units])
        load, bids, offers = system.by_place(system.load, hours), self._bids.volumes(hours), len(system.offers.place)
        offered = np.zeros((len(load), len(auction.lp.upper["accepted"])))
        offered[:, :offers], offered[:, offers : self._priced] = free.pooled(volumes), bids
        remaining = load - floor[:, free.units] @ system.units_to_places[free.units]
        water = system, now, start.level, target, held
        reservoirs = Foresighted(*water, plan, self._priced) if plan else Reservoirs(*water)
        ramps = Ramps(system, now.available, floor, top, start.output) if len(system.ramped.units) else None

        sheddable = np.maximum(load - bids @ self._bids.to_places, 0)
        values, shares, duals, released = self._hours(now, held, offered, remaining, sheddable, reservoirs, ramps)

        output = floor
        output[:, free.units] += free.accepted(volumes, shares)
        output[:, system.stored.units] = released
        if ramps:
            output[:, system.ramped.units] = ramps.output
        shed, surplus, trade = (auction.part(values, name) for name in ("shed", "surplus", "trade"))
        unbought = (bids * shares[:, offers : self._priced]) @ self._bids.to_places
        links = values[:, auction.lp.columns.get("link", slice(0))] if system.nodal else trade @ system.borders.to_links
        price, shadow_price = (
            duals[:, auction.lp.rows["balance"]] + 0.0,
            -duals[:, auction.lp.rows.get("critical_branch", slice(0))],
        )
        level = np.maximum(reservoirs.level, 0)
        return Schedule(
            output, price, shed, surplus, unbought, trade, links, level, reservoirs.spill, np.maximum(shadow_price, 0)
        )

    def _hours(
        self,
        now: Conditions,
        held: Commitments,
        offered: np.ndarray,
        remaining: np.ndarray,
        sheddable: np.ndarray,
        reservoirs: Reservoirs,
        ramps: Ramps | None,
    ) -> tuple[np.ndarray, ...]:
        """The hours in turn, as each one's water depends on the last. All else has been worked out for the month."""
        auction, lp, month, time = self._auction, self._auction.lp, now.month, now.month.time.values
        limits = self._system.borders.day_ahead_limits(month.hours)
        margins = self.domain.margins(month.hours, held.futures, time) if self.domain else None
        new_prices, new_limits, rows = _changes(now.prices), _changes(limits), []
        lp.restart()
        for day in month.days:
            reservoirs.plan(day, auction)
            for hour in range(day.start, day.stop):
                if new_prices[hour]:
                    auction.set_prices(np.concatenate([now.prices[hour], self._bids.price]))
                if new_limits[hour]:
                    auction.set_limits(limits[hour])
                if margins is not None and margins.size:
                    lp.rhs["critical_branch"][:] = margins[hour]
                reservoirs.offer(hour, offered[hour], remaining[hour])
                if ramps:
                    ramps.offer(hour, offered[hour], remaining[hour])
                lp.upper["shed"][:], lp.upper["charge"][:] = sheddable[hour], reservoirs.charge_bid[hour]

                values, shares = auction.clear(offered[hour], remaining[hour], time[hour])

                if ramps:
                    ramps.settle(hour, shares)
                rows.append((values, shares, lp.duals(), reservoirs.settle(hour, shares, values[lp.columns["charge"]])))
        return tuple(np.array(part) for part in zip(*rows, strict=True))


def _changes(table: np.ndarray) -> list[bool]:
    """Whether each row differs from the one before."""
    return [True, *(table[1:] != table[:-1]).any(axis=1).tolist()]
