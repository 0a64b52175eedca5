"""Grid fees: what prosumers avoid, and who makes up for it.

A fee is paid on each MWh from the grid. A region's grid costs what its fees would raise if no
consumer had a supply of their own.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus_distiv.choice import Choice
from nexus_distiv.loads import Loads
from nexus_distiv.regions import Regions
from nexus_interfaces.arrays import share, to_year


@dataclass(frozen=True)
class Fees:
    """Money a year by region, at the fees as given."""

    needed: pd.Series
    due_from_prosumers: pd.Series  # if they bought all that they use
    paid_by_prosumers: pd.Series

    @classmethod
    def of(cls, regions: Regions, loads: Loads, choices: list[Choice]) -> "Fees":
        """Those outside the `choices` pay their region's fee."""
        fee = regions.tariffs.grid_fee
        used = [regions.demand_of(name).clip(0).sum() + loads.energy_in(name) for name in fee.index]
        needed = fee * used
        due = 0 * needed
        paid = 0 * needed
        for choice in choices:
            region = choice.meter.region
            needed[region] += (choice.meter.grid_fee - fee[region]) * choice.used
            due[region] += choice.meter.grid_fee * choice.used_by_prosumers
            paid[region] += choice.meter.grid_fee * choice.bought_by_prosumers
        scale = to_year(regions.demand.index)
        return cls(scale * needed, scale * due, scale * paid)

    def recovering_rise(self) -> pd.Series:
        """The share by which all of a region's fees must rise. 0 if no one is left to pay."""
        avoided = self.due_from_prosumers - self.paid_by_prosumers
        raised = np.maximum(self.needed - avoided, 0).where(avoided < (1 - 1e-9) * self.needed, 0)
        return pd.Series(share(avoided.to_numpy(), raised.to_numpy()), avoided.index)

    def changes(self, rise: pd.Series) -> pd.DataFrame:
        """By (region, payer): what each pays beyond a world without prosumers. They sum to 0."""
        prosumers = (1 + rise) * self.paid_by_prosumers - self.due_from_prosumers
        others = rise * (self.needed - self.due_from_prosumers)
        uncovered = -(prosumers + others)
        return pd.DataFrame({"prosumers": prosumers, "others": others, "grid operator": uncovered})
