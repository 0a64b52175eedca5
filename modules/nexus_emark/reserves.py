"""The balancing market: (15) for each period and product, in the procedure of algorithm 2."""

import numpy as np

from nexus_emark.clearing import Auction, state_zonal
from nexus_emark.positions import Futures, Reserve
from nexus_emark.system import Conditions, System

_SECONDARY_HOURS, _TERTIARY_HOURS = 5 / 60, 15 / 60  # to deliver in
_STORAGE_SHARE = 0.45  # of its energy, that storage may promise for an hour in each direction


class BalancingMarket:
    def __init__(self, system: System) -> None:
        self._system, offers = system, system.at_cost
        self._auction = Auction("reserve", state_zonal(system.zones, offers.place), offers.place, system.options)
        self._storage = (system.fleet.kind.values == "storage") & system.options.storage_reserves
        self._steps = offers.of(np.union1d(system.firm.units, np.flatnonzero(self._storage)))

    def clear(self, now: Conditions, period: slice, futures: Futures) -> dict[str, Reserve]:
        """FCR, then FRR up, then FRR down, each from what the earlier ones have left."""
        fleet, top, sold = self._system.fleet, now.available[period].min(axis=0), futures.sold
        least, energy = fleet.min_output.values, _STORAGE_SHARE * fleet.storage_capacity.values
        top = np.where(self._storage, np.minimum(top, energy * fleet.discharge_efficiency.values), top)
        down = np.where(self._storage, np.minimum(fleet.charge_capacity.values, energy), sold - least)
        self._when, self._hours = (
            now.month.time.values[period.start],
            slice(now.month.hours.start + period.start, now.month.hours.start + period.stop),
        )
        self._auction.lp.restart()
        self._auction.set_prices(now.costs[period].mean(axis=0))
        fcr = self._procure(self._required("fcr"), np.minimum(top - sold, down))
        running = (np.maximum(sold, least) > 0) | (fleet.kind.values != "thermal")
        found = {"fcr": fcr} | self._restoration("up", top - np.maximum(sold, least) - fcr.held, running)
        return found | self._restoration("down", down - fcr.held, running)

    def _required(self, product: str) -> np.ndarray:
        return self._system.fleet.data[f"{product}_requirement"].values[self._hours].max(axis=0)

    def _restoration(self, way: str, room: np.ndarray, running: np.ndarray) -> dict[str, Reserve]:
        """If FRR is split, secondary reserve comes first: from units that are running, within five minutes' ramp."""
        required, part, ramp = self._required(f"frr_{way}"), self._system.options.secondary_share, self._system.ramp
        if not part:
            return {f"frr_{way}": self._procure(required, np.minimum(room, ramp * _TERTIARY_HOURS))}
        secondary = self._procure(part * required, np.minimum(room, ramp * _SECONDARY_HOURS) * running)
        tertiary = self._procure((1 - part) * required, np.minimum(room, ramp * _TERTIARY_HOURS) - secondary.held)
        both = Reserve(
            secondary.held + tertiary.held,
            part * secondary.price + (1 - part) * tertiary.price,
            secondary.shortfall + tertiary.shortfall,
        )
        return {f"frr_{way}": both, f"secondary_{way}": secondary, f"tertiary_{way}": tertiary}

    def _procure(self, required: np.ndarray, capability: np.ndarray) -> Reserve:
        auction, steps, held = self._auction, self._steps, np.zeros(len(capability))
        if not required.any():
            return Reserve(held, 0 * required, 0 * required)
        volumes = steps.volumes(held[steps.units], capability[steps.units])
        auction.lp.upper["shed"][:] = required
        values, shares = auction.clear(steps.pooled(volumes), required, self._when)
        held[steps.units] = steps.accepted(volumes, shares)
        shortfall = auction.part(values, "shed")
        return Reserve(
            held, np.where(shortfall > 0, self._system.options.price_cap, self._last_accepted(values)), shortfall
        )

    def _last_accepted(self, values: np.ndarray) -> np.ndarray:
        """Each zone's dearest accepted offer: of the valid duals, the one that a uniform auction pays."""
        taken = self._auction.part(values, "accepted") > 0
        price = np.full(self._system.zones, -np.inf)
        np.maximum.at(price, self._system.at_cost.place[taken], self._auction.lp.cost["accepted"][taken])
        return np.where(np.isfinite(price), price, 0.0)
