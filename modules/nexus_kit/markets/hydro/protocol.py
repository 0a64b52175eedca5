"""What a market asks of a way to run reservoirs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from nexus_interfaces import Market
from nexus_kit.components import SectorState
from nexus_kit.markets.auction import Bidder
from nexus_kit.markets.bidding.sector_bids import SectorPlan
from nexus_kit.markets.hydro.reservoirs import Reservoirs
from nexus_kit.markets.schedule import Conditions


@dataclass(frozen=True)
class HydroPlan:
    """A strategy's plan for one month. It can be cleared more than once, as eMark's pre-run does.

    Attributes:
        target: The MWh that each reservoir is to hold at the month's end.
        bidder: Makes the bidder for one clearing of the month, which runs the given reservoirs.
        borrowing_price: By place: what water asks that is given against shedding. By default,
            that is the scarcity price of a level.
        sectors: What flexible loads and stores are to do, if the fleet has any sectors.
    """

    target: np.ndarray
    bidder: Callable[[Reservoirs], Bidder]
    borrowing_price: np.ndarray | None = None
    sectors: SectorPlan | None = None


class HydroStrategy(Protocol):
    """A way to run dams and storage."""

    pool_place: np.ndarray
    """The place of each pool that it needs beyond the units' own. They are the auction's last."""

    def plan(
        self,
        conditions: Conditions,
        level: np.ndarray,
        target: np.ndarray,
        sectors: SectorState | None = None,
    ) -> HydroPlan:
        """For a month that starts at `level`. `target` is the scenario's. Both are MWh.

        `sectors` is where those stand, as the last month's `State` has it.
        """

    def added_to(self, market: Market) -> Market:
        """With any results of its own."""
