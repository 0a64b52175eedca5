"""The balancing market: (15) for each week and product, in the procedure of algorithm 2."""

import numpy as np

from nexus_emark.clearing import Auction
from nexus_emark.positions import Futures, Reserve
from nexus_emark.system import Conditions, System


class BalancingMarket:
    def __init__(self, system: System) -> None:
        self._system = system
        self._auction = Auction("reserve", system.zones, system.offers.zone, system.options)

    def clear(self, now: Conditions, week: slice, futures: Futures) -> dict[str, Reserve]:
        """FCR, then FRR up, then FRR down, each from what the earlier ones have left."""
        top, sold, least = now.available[week].min(axis=0), futures.sold, self._system.fleet.min_output.values
        self._auction.lp.restart()
        self._auction.set_prices(now.prices[week].mean(axis=0))
        fcr = self._procure("fcr", now, week, np.minimum(top - sold, sold - least))
        up = self._procure("frr_up", now, week, top - np.maximum(sold, least) - fcr.held)
        down = self._procure("frr_down", now, week, sold - fcr.held - least)
        return {"fcr": fcr, "frr_up": up, "frr_down": down}

    def _procure(self, product: str, now: Conditions, week: slice, capability: np.ndarray) -> Reserve:
        system, auction, firm = self._system, self._auction, self._system.firm
        required = system.fleet.data[f"{product}_requirement"].values[now.month.hours][week].max(axis=0)
        held = np.zeros(len(capability))
        if not required.any():
            return Reserve(held, 0 * required, 0 * required)
        volumes = firm.volumes(held[firm.units], capability[firm.units])
        auction.lp.upper["shed"][:] = required
        values, shares = auction.clear(firm.pooled(volumes), required, now.month.time.values[week.start])
        held[firm.units] = firm.accepted(volumes, shares)
        shortfall = auction.part(values, "shed")
        return Reserve(held, np.where(shortfall > 0, system.options.price_cap, self._last_accepted(values)), shortfall)

    def _last_accepted(self, values: np.ndarray) -> np.ndarray:
        """Each zone's dearest accepted offer: of the valid duals, the one that a uniform auction pays."""
        taken = self._auction.part(values, "accepted") > 0
        price = np.full(self._system.zones, -np.inf)
        np.maximum.at(price, self._system.offers.zone[taken], self._auction.lp.cost["accepted"][taken])
        return np.where(np.isfinite(price), price, 0.0)
