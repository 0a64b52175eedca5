"""What gives way in scarcity, and in which order. Every model takes these prices from here.

First all plants run, however dear. Then reservoirs go below their levels. Then a duty is missed: a
least release, a dam's must-run output, or a plan's reserves. Then the strategic reserve runs. Only
then is load shed, at the cap.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nexus_interfaces import Fleet
from nexus_kit.components import LastResorts

# As shares of the price cap.
_LEVEL_SHARE = 1 / 3
_DUTY_SHARE = 1 / 2
AT_THE_CAP = 1 - 2e-5
"""From this share on, a price stands for shedding."""


@dataclass(frozen=True)
class ScarcityPrices:
    """Both are for a MWh of output. For a stored MWh, multiply by the discharge efficiency.

    Attributes:
        level: Of water that a reservoir was to keep.
        duty: Of a least release, must-run output or reserve that is missed.
    """

    level: float
    duty: float

    @classmethod
    def above(cls, offers: np.ndarray, price_cap: float) -> Self:
        """Between the dearest of these offers and the cap. Dearer ones only stand for shedding."""
        dearest = float(offers[offers < AT_THE_CAP * price_cap].max(initial=0))

        def price(share: float) -> float:
            return max(share * price_cap, dearest + share * (price_cap - dearest) / 2)

        return cls(level=price(_LEVEL_SHARE), duty=price(_DUTY_SHARE))

    def for_sectors(self, fleet: Fleet, price_cap: float) -> LastResorts:
        """A CO2 cap gives way before load does, unless the plan has put it above that."""
        dirtiest = max(fleet.co2.values.max(), 1)  # t/MWh
        emission = max(
            (price_cap - self.duty) / dirtiest, float(fleet.data.get("co2_cap_price", 0))
        )
        return LastResorts(shed=price_cap, level=self.level, emission=emission)
